/** Non-negative matrix factorization A ≈ W·H: from anchor columns after one pass (Gittens et al., 2016), or by HALS. */

import { InputError } from '../base/errors.ts';
import type { DistributedMatrix, RowVisitor } from '../matrix/distributed.ts';
import { onRoot } from '../matrix/on-root.ts';
import { entriesOf, isSparse, type NumericArray, type Panel } from '../matrix/panel.ts';
import { pickColumns } from '../matrix/select.ts';
import type { Totals } from '../matrix/survey.ts';
import { firstPass } from './first-pass.ts';
import { type HalsResult, hals } from './hals.ts';
import { narrowPays } from './precision.ts';
import { separate } from './separable.ts';
import { checkRank, type SolverOptions } from './solver.ts';
import { subspaceWidth } from './subspace.ts';
import { tsqr, tsqrBytes } from './tsqr.ts';

export const NMF_METHODS = ['xray', 'spa', 'hals'] as const;

export interface NmfOptions extends SolverOptions {
  method?: (typeof NMF_METHODS)[number];
  negative?: 'error' | 'clip';
}

export interface Nmf extends Omit<HalsResult, 'history'>, Partial<Pick<HalsResult, 'history'>> {
  /** The columns of A that make W. HALS has none. */
  selectedColumns: number[];
}

/** Beyond this many entries in R, forming it takes far longer than HALS does. */
const LARGEST_R = 2 ** 25;

/** The anchors and the error depend on R only through RᵀR, so R may lose six digits to a Gram matrix. */
const GRAM_LEAF_LOSS = 1e6;

function storedValues(panel: Panel): NumericArray {
  const first = isSparse(panel) ? panel.offsets[0] : 0;
  return panel.values.subarray(first, first + entriesOf(panel));
}

/** A with its negative readings raised to zero. */
export function clipped(a: DistributedMatrix): DistributedMatrix {
  let room = new Float64Array(0);
  return a.mapped((panel) => {
    const stored = storedValues(panel);
    if (room.length < stored.length) room = new Float64Array(2 * stored.length);
    for (let at = 0; at < stored.length; at++) room[at] = stored[at] < 0 && stored[at] > -Infinity ? 0 : stored[at];
    const values = room.subarray(0, stored.length);
    if (!isSparse(panel)) return { rows: panel.rows, cols: panel.cols, values };
    const [first] = panel.offsets;
    return {
      ...panel,
      values,
      offsets: panel.offsets.map((offset) => offset - first),
      indices: panel.indices.subarray(first),
    };
  });
}

export async function refuseNegatives(a: DistributedMatrix, { lows }: Pick<Totals, 'lows'>): Promise<void> {
  const lowest = lows.reduce((least, low) => Math.min(least, low), 0);
  if (lowest === 0) return;
  let own = 0;
  a.pass(a.panelRows(8), (panel) => {
    for (const value of storedValues(panel)) if (value < 0) own++;
  });
  const count = await a.comm.allreduce(own);
  throw new InputError(
    `NMF needs non-negative values, but ${count} ${count === 1 ? 'is' : 'are'} negative (the lowest is ${lowest}, in column ${lows.indexOf(lowest)}, counting from 0). Use --negative clip to read them as zero.`,
  );
}

/** The rows of W are given to `visitW`. */
export async function nmf(input: DistributedMatrix, options: NmfOptions, visitW?: RowVisitor): Promise<Nmf> {
  checkRank(input, options.k);
  const a = options.negative === 'clip' ? clipped(input) : input;
  if (options.method === 'hals') {
    a.context.budget.require(8 * 8 * a.cols * options.k, `HALS on ${a.cols} columns`, 'Lower k.');
    const plan = { width: subspaceWidth(a.cols, { k: options.k }), narrow: narrowPays(a, options.precision) };
    const known = await firstPass(a, { center: false, random: options.random }, plan);
    await refuseNegatives(a, known);
    return { ...(await hals(known, options, visitW)), selectedColumns: [] };
  }

  const what = `The ${options.method ?? 'xray'} method on a ${a.rows} × ${a.cols} matrix`;
  if (Math.min(a.rows, a.cols) * a.cols > LARGEST_R) {
    throw new InputError(
      `${what} needs its triangular factor R, and the matrix is too wide for that. Use --method hals.`,
    );
  }
  a.context.budget.require(tsqrBytes(a), what, 'Use --method hals.');
  const { r, totals } = await tsqr(a, undefined, GRAM_LEAF_LOSS);
  await refuseNegatives(a, totals);
  const result = await onRoot(a.comm, () => separate(r, totals.sums, options));
  if (visitW) pickColumns(a, result.selectedColumns, visitW);
  return { ...result, converged: true };
}

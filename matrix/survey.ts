/** The first pass over a matrix: each column's mean, variation and range, a check that all values are usable. */
import { InputError } from '../comm/errors.ts';
import { constant, Dense } from './dense.ts';
import type { DistributedMatrix } from './distributed.ts';
import { kernels } from './kernels/index.ts';
import { isSparse, type SparsePanel } from './panel.ts';
import { dominantColumns, unchanged, widen } from './standardize.ts';

/** Squares of values beyond this, or beyond its reciprocal, would lose digits to the exponent's range. */
const LARGEST_MAGNITUDE = 1e130;

/** The first entry that is NaN or infinite. A job rewords it with the file's own names. */
export class NonFiniteError extends InputError {
  constructor(
    readonly row: number,
    readonly col: number,
    readonly value: number,
  ) {
    super(`Row ${row}, column ${col} is ${value}.`);
  }
}

export interface Totals {
  sums: Float64Array;
  squares: Float64Array;
  lows: Float64Array;
  highs: Float64Array;
}

export interface Survey {
  /** Zeros, unless the columns are centred. */
  mean: Float64Array;
  /** Each column's sum of squares about `mean`: exactly zero for a constant. */
  squares: Float64Array;
  /** The Gram matrix about `mean`, if it was asked for. */
  gram?: Dense;
}

function firstNonFinite(a: DistributedMatrix): [number, number, number] | null {
  let start = a.shape.firstRow;
  for (const panel of a.block.panels(a.panelRows(8))) {
    for (let i = 0; i < panel.rows; i++) {
      const sparse = isSparse(panel);
      const [from, to] = sparse ? [panel.offsets[i], panel.offsets[i + 1]] : [i * a.cols, (i + 1) * a.cols];
      for (let e = from; e < to; e++) {
        if (!Number.isFinite(panel.values[e]))
          return [start + i, sparse ? panel.indices[e] : e - from, panel.values[e]];
      }
    }
    start += panel.rows;
  }
  return null;
}

async function merge(a: DistributedMatrix, local: Dense): Promise<Totals> {
  await a.comm.allreduce(local.slice(0, 2).values);
  await a.comm.allreduce(local.row(2), { op: 'min' });
  await a.comm.allreduce(local.row(3), { op: 'max' });
  const [sums, squares, lows, highs] = [0, 1, 2, 3].map((i) => local.row(i));
  if (!squares.every(Number.isFinite)) {
    const found = (await a.comm.allgather(firstNonFinite(a))).find((place) => place !== null);
    if (found) throw new NonFiniteError(...found);
  }
  const peak = highs.reduce((most, high, j) => Math.max(most, high, -lows[j]), 0);
  if (peak !== 0 && !(peak < LARGEST_MAGNITUDE && peak > 1 / LARGEST_MAGNITUDE)) {
    const allowed = `between ${(1 / LARGEST_MAGNITUDE).toPrecision(1)} and ${LARGEST_MAGNITUDE}`;
    throw new InputError(
      `The values reach ${peak.toPrecision(2)} in size, which must be ${allowed}. Change their units.`,
    );
  }
  return { sums, squares, lows, highs };
}

/** The totals of A's dense rows, in a pass that also shows them to `visit`. */
export function denseTotals(a: DistributedMatrix, visit?: (rows: Dense) => void, atLeast?: number): Promise<Totals> {
  const local = Dense.build(4, a.cols, (i) => [0, 0, Infinity, -Infinity][i]);
  a.tiles((rows) => {
    kernels.survey(local, rows);
    visit?.(rows);
  }, atLeast);
  return merge(a, local);
}

/** The totals of a sparse matrix's stored values, from its non-zeros alone (Elgamal et al., Algorithm 3). */
function sparseTotals(a: DistributedMatrix, gram?: Dense): Promise<Totals> {
  const byColumn = Dense.build(a.cols, 5, (_, j) => [0, 0, Infinity, -Infinity, 0][j]);
  a.pass(2 ** 14, (panel) => {
    kernels.sparseSurvey(byColumn, panel as SparsePanel);
    if (gram) kernels.sparseGram(gram, panel as SparsePanel);
  });
  const local = byColumn.transposed();
  const [lows, highs, counts] = [2, 3, 4].map((i) => local.row(i));
  for (let j = 0; j < a.cols; j++) {
    if (counts[j] === a.block.rows) continue;
    lows[j] = Math.min(lows[j], 0);
    highs[j] = Math.max(highs[j], 0);
  }
  return merge(a, local);
}

export function columnTotals(a: DistributedMatrix, gram?: Dense): Promise<Totals> {
  if (a.sparse) return sparseTotals(a, gram);
  return gram ? denseTotals(a, (rows) => kernels.gram(gram, rows), 256) : denseTotals(a);
}

/**
 * The mean of each rank's first few rows: near enough to the true mean, as a rule, to measure from. Where those rows are
 * whole numbers it is rounded, so that the differences are too, and their products are exact and quick.
 */
async function roughMean(a: DistributedMatrix): Promise<Float64Array> {
  const totals = new Float64Array(a.cols + 2);
  for (const panel of a.block.panels(a.panelRows(8))) {
    const rows = widen(new Dense(panel.rows, a.cols), panel, unchanged(a.cols));
    Dense.ofRow(constant(1, rows.rows)).times(rows, Dense.ofRow(totals.subarray(2)));
    totals.set([rows.rows, Number(!rows.values.every(Number.isInteger))]);
    break;
  }
  const [count, fractional] = await a.comm.allreduce(totals);
  return totals.subarray(2).map((total) => (fractional ? total / count : Math.round(total / count)));
}

/** Measures from `origin`, and then moves to the mean. Returns as well how far that move was. */
async function surveyFrom(a: DistributedMatrix, origin: Float64Array, gram?: Dense): Promise<[Survey, Float64Array]> {
  const shifted = a.standardized({ shift: origin, factor: constant(1, a.cols) }, constant(0, a.cols));
  const { sums, squares, lows, highs } = await columnTotals(shifted, gram?.fill(0));
  const varies = origin.map((from, j) => Number(highs[j] - lows[j] > 2 * Number.EPSILON * Math.abs(from + highs[j])));
  const drift = sums.map((total, j) => (varies[j] ? total / a.rows : lows[j]));
  if (gram) {
    (await a.total(gram)).addProduct(Dense.ofColumn(drift), Dense.ofRow(drift), -a.rows).mirror();
    gram.scaleColumns(varies).scaleRows((j) => varies[j]);
  }
  const survey = {
    mean: origin.map((from, j) => from + drift[j]),
    squares: squares.map((total, j) => varies[j] * Math.max(0, total - a.rows * drift[j] ** 2)),
    gram,
  };
  return [survey, drift.map((distance, j) => varies[j] * distance)];
}

export function deviations({ squares }: Survey, rows: number): Float64Array {
  return squares.map((total) => Math.sqrt(total / Math.max(1, rows - 1)));
}

/**
 * One pass, as a rule. Squares measured from a point far from the mean lose their digits when they are moved to it,
 * so in that case the pass is repeated from the mean itself.
 */
export async function survey(a: DistributedMatrix, options: { center: boolean; gram?: boolean }): Promise<Survey> {
  const gram = options.gram ? new Dense(a.cols, a.cols) : undefined;
  if (!options.center) {
    const { squares } = await columnTotals(a, gram);
    return { mean: new Float64Array(a.cols), squares, gram: gram && (await a.total(gram)).mirror() };
  }
  const origin = a.sparse ? new Float64Array(a.cols) : await roughMean(a);
  const [first, drift] = await surveyFrom(a, origin, gram);
  const distant = dominantColumns(drift, deviations(first, a.rows));
  if (distant.length === 0) return first;
  for (const j of distant) origin[j] = first.mean[j];
  return (await surveyFrom(a, origin, gram))[0];
}

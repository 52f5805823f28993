import { solveForW } from '../algorithms/hals.ts';
import { clipped, NMF_METHODS, nmf, refuseNegatives } from '../algorithms/nmf.ts';
import { count, figure, some, table } from '../base/text.ts';
import { pickColumns } from '../matrix/select.ts';
import { columnTotals } from '../matrix/survey.ts';
import { matrix } from './arrays.ts';
import { defineFactorization, noteUnused } from './factorization.ts';
import type { MatrixOutcome } from './input/with-dataset.ts';
import { requireK } from './job.ts';
import { selectionOf } from './mapping.ts';
import { choice } from './options/declare.ts';
import { MISSING } from './options/prepare.ts';
import { COMPONENTS } from './options/shared.ts';

export interface NmfOutcome extends MatrixOutcome {
  /** ‖A − W·H‖ / ‖A‖, in the Frobenius norm. */
  relativeError: number;
  /** The columns of A that make W. HALS selects none. */
  selectedColumns: number[];
  selectedColumnNames?: string[];
  history?: { iteration: number; relativeError: number }[];
}

/** The work of xray grows with the square of the matrix's smaller side, and from this one on it takes many seconds. */
const SLOW_SIDE = 2000;

function describe({ relativeError, selectedColumns, selectedColumnNames, history }: NmfOutcome): string[] {
  const how = history
    ? ['Iterations', count(history.length)]
    : ['Anchor columns', some(selectedColumnNames ?? selectedColumns)];
  return table([['Relative error', figure(relativeError)], how], [0, 1]);
}

export const nmfJob = defineFactorization({
  name: 'nmf',
  about: 'Non-negative matrix factorization',
  examples: [
    ['nmf events.npy -k 10 -o out', "W is ten of the matrix's own columns"],
    ['nmf images.npy -k 20 --method hals -o out', 'Fit both factors freely'],
    ['nmf docword.txt -k 20 --prepare tfidf --method hals -o out', 'Topics of a bag of words'],
  ],
  options: {
    ...COMPONENTS,
    method: choice('Pick anchor columns in one pass, or iterate (default: xray)', NMF_METHODS),
    negative: choice('Refuse negative values (the default), or read them as zero', ['error', 'clip']),
    ...MISSING,
  },
  arrays: { w: matrix('row', 'component'), h: matrix('component', 'column') },
  check: requireK,
  describe,
  async fit(context, options) {
    const { a, input, output, solver } = context;
    const [k, method] = [requireK(options), options.method ?? 'xray'];
    if (method !== 'hals') noteUnused(context, method, ['tol', 'maxIter']);
    if (options.method === undefined && Math.min(a.rows, a.cols) >= SLOW_SIDE) {
      context.notice('The default method, xray, is slow with this many columns. --method hals is much faster here.');
    }
    const visitW = output?.rows('w', a, k);
    const { h, selectedColumns, ...findings } = await nmf(a, { ...options, ...solver, k, method }, visitW);
    output?.save({ h });
    return { method, k, ...input.selection(selectedColumns), ...findings };
  },
  mapping: {
    uses: ['h'],
    clipsNegatives: true,
    isWhole: ({ selectedColumns }) => Array.isArray(selectedColumns),
    open: (model, { h }, { negative }) => ({
      // W is what it was in training: the anchor columns where there are any, else the best fit that is not negative.
      async score(input, visit) {
        const a = negative === 'clip' ? clipped(input) : input;
        await refuseNegatives(a, await columnTotals(a));
        const anchors = selectionOf(model);
        if (anchors.length > 0) pickColumns(a, anchors, visit);
        else solveForW(a, h, visit);
      },
      inverse: () => ({ basis: h }),
    }),
  },
});

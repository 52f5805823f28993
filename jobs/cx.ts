import { cx } from '../algorithms/cx.ts';
import { count, figure, plain, some, table } from '../base/text.ts';
import { pickColumns } from '../matrix/select.ts';
import { columnTotals } from '../matrix/survey.ts';
import { matrix, optional, vector } from './arrays.ts';
import { defineFactorization, noteUnused } from './factorization.ts';
import type { MatrixOutcome } from './input/with-dataset.ts';
import { requireK } from './job.ts';
import { selectionOf } from './mapping.ts';
import { choice, flag, whole } from './options/declare.ts';
import { MISSING } from './options/prepare.ts';
import { COMPONENTS, SUBSPACE } from './options/shared.ts';

export interface CxOutcome extends MatrixOutcome {
  /** ‖A − C·X‖ / ‖A‖, in the Frobenius norm. */
  relativeError: number;
  /** The same for the randomized SVD at rank k: just above the least that any matrix of rank k can have. */
  bestRelativeError: number;
  /** The same for C·U·R. */
  curRelativeError?: number;
  selectedColumns: number[];
  selectedColumnNames?: string[];
  /** Empty without `cur`. */
  selectedRows: number[];
}

function describe(outcome: CxOutcome): string[] {
  const rows = [
    ['Relative error', figure(outcome.relativeError)],
    [`Best at rank ${outcome.k}`, figure(outcome.bestRelativeError)],
    ['Chosen columns', some(outcome.selectedColumnNames ?? outcome.selectedColumns)],
  ];
  if (outcome.curRelativeError !== undefined) {
    rows.push(['Chosen rows', some(outcome.selectedRows)], ['Error of CUR', figure(outcome.curRelativeError)]);
  }
  return table(rows, [0, 1]);
}

export const cxJob = defineFactorization({
  name: 'cx',
  about: "CX and CUR: a factorization made of the matrix's own columns",
  examples: [['cx words.txt -k 10 --select 40 -o out', 'Forty columns that span the top ten directions']],
  options: {
    ...COMPONENTS,
    select: whole('Number of columns to choose (default: k)', 1),
    sampling: choice('Draw columns by their leverage (the default), or take the highest', ['leverage', 'top']),
    cur: flag('Choose rows as well, so that A ≈ C·U·R'),
    ...SUBSPACE,
    ...MISSING,
  },
  arrays: {
    c: matrix('row', 'chosenColumn'),
    x: matrix('chosenColumn', 'column'),
    leverage: vector('column'),
    u: optional(matrix('chosenColumn', 'chosenRow')),
    r: optional(matrix('chosenRow', 'column')),
  },
  check: requireK,
  describe,
  headline: ({ input, shape, method }) =>
    `cx of ${plain(input)} (${shape.map(count).join(' × ')}) by ${method} sampling`,
  async fit(context, options) {
    const { a, input, output, solver } = context;
    const k = requireK(options);
    noteUnused(context, 'cx', ['tol', 'maxIter']);
    const visitC = output?.rows('c', a, options.select ?? k);
    const { x, leverage, cur, selectedColumns, ...errors } = await cx(a, { ...options, ...solver, k }, visitC);
    output?.save({ x, leverage, u: cur?.u, r: cur?.r });
    return {
      method: options.sampling ?? 'leverage',
      k,
      converged: true,
      ...errors,
      ...input.selection(selectedColumns),
      selectedRows: await input.inputRows(cur?.selectedRows ?? []),
      curRelativeError: cur?.relativeError,
    };
  },
  mapping: {
    uses: ['x'],
    isWhole: ({ selectedColumns }) => Array.isArray(selectedColumns),
    open: (model, { x }) => ({
      async score(a, visit) {
        await columnTotals(a);
        pickColumns(a, selectionOf(model), visit);
      },
      inverse: () => ({ basis: x }),
    }),
  },
});

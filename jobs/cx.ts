import { cx } from '../algorithms/cx.ts';
import { MATRIX_OPTIONS, type MatrixOutcome, noteUnused, withMatrix } from './input/matrix-input.ts';
import { defineJob, requireK } from './job.ts';
import { choice, flag, whole } from './option.ts';
import { COMPONENTS, MISSING, SUBSPACE } from './options.ts';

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

export const cxJob = defineJob({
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
  shared: MATRIX_OPTIONS,
  check: requireK,
  run: (context, options): Promise<CxOutcome> =>
    withMatrix(context, async (input) => {
      const { sink, solver } = context;
      const k = requireK(options);
      noteUnused(context, 'cx', ['tol', 'maxIter']);
      const visitC = sink?.rows('c', input.a, options.select ?? k);
      const { x, leverage, cur, selectedColumns, ...errors } = await cx(input.a, { ...options, ...solver, k }, visitC);
      sink?.array('x', input.widened(x));
      sink?.array('leverage', input.widened(leverage));
      if (cur) {
        sink?.array('u', cur.u);
        sink?.array('r', input.widened(cur.r));
      }
      const rows = {
        selectedRows: await input.inputRows(cur?.selectedRows ?? []),
        curRelativeError: cur?.relativeError,
      };
      return {
        method: options.sampling ?? 'leverage',
        k,
        converged: true,
        ...errors,
        ...input.selection(selectedColumns),
        ...rows,
      };
    }),
});

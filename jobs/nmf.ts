import { NMF_METHODS, nmf } from '../algorithms/nmf.ts';
import { MATRIX_OPTIONS, type MatrixOutcome, noteUnused, withMatrix } from './input/matrix-input.ts';
import { defineJob, requireK } from './job.ts';
import { choice } from './option.ts';
import { COMPONENTS, MISSING } from './options.ts';

export interface NmfOutcome extends MatrixOutcome {
  /** ‖A − W·H‖ / ‖A‖, in the Frobenius norm. */
  relativeError: number;
  /** The columns of A that make W. HALS selects none. */
  selectedColumns: number[];
  selectedColumnNames?: string[];
  history?: { iteration: number; relativeError: number }[];
}

export const nmfJob = defineJob({
  name: 'nmf',
  about: 'Non-negative matrix factorization',
  examples: [
    ['nmf events.npy -k 10 -o out', "W is ten of the matrix's own columns"],
    ['nmf images.npy -k 20 --method hals -o out', 'Fit both factors freely'],
  ],
  options: {
    ...COMPONENTS,
    method: choice('Pick anchor columns in one pass, or iterate (default: xray)', NMF_METHODS),
    negative: choice('Refuse negative values (the default), or read them as zero', ['error', 'clip']),
    ...MISSING,
  },
  shared: MATRIX_OPTIONS,
  check: requireK,
  run: (context, options): Promise<NmfOutcome> =>
    withMatrix(context, async (input) => {
      const [k, method] = [requireK(options), options.method ?? 'xray'];
      if (method !== 'hals') noteUnused(context, method, ['tol', 'maxIter']);
      const visitW = context.sink?.rows('w', input.a, k);
      const { h, selectedColumns, ...outcome } = await nmf(
        input.a,
        { ...options, ...context.solver, k, method },
        visitW,
      );
      context.sink?.array('h', input.widened(h));
      return { method, k, ...input.selection(selectedColumns), ...outcome };
    }),
});

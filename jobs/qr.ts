import { diagonalOf } from '../algorithms/small/eigen.ts';
import { tsqr, tsqrBytes } from '../algorithms/tsqr.ts';
import { MATRIX_OPTIONS, type MatrixOutcome, noteUnused, withMatrix } from './input/matrix-input.ts';
import { defineJob } from './job.ts';
import { MISSING } from './options.ts';

export interface QrOutcome extends MatrixOutcome {
  /** The smallest and the largest entry of R's diagonal. Their ratio is a lower bound on the condition number. */
  diagonalRange: [number, number];
}

export const qrJob = defineJob({
  name: 'qr',
  about: 'QR factorization, by TSQR',
  examples: [['qr tall.npy -o out', 'Q with orthonormal columns, and R']],
  options: MISSING,
  shared: MATRIX_OPTIONS,
  run: (context): Promise<QrOutcome> =>
    withMatrix(context, async (input) => {
      const { a } = input;
      const k = Math.min(a.rows, a.cols);
      context.budget.require(
        tsqrBytes(a),
        `The QR factorization of a ${a.rows} × ${a.cols} matrix`,
        'Use svd with a small k.',
      );
      noteUnused(context, 'tsqr', ['tol', 'maxIter']);
      const { r } = await tsqr(a, context.sink?.rows('q', a, k));
      context.sink?.array('r', input.widened(r));
      const diagonal = diagonalOf(r).sort();
      return { method: 'tsqr', k, converged: true, diagonalRange: [diagonal[0], diagonal[k - 1]] as [number, number] };
    }),
});

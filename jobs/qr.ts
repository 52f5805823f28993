import { diagonalOf } from '../algorithms/small/eigen.ts';
import { tsqr, tsqrBytes } from '../algorithms/tsqr.ts';
import { figure } from '../base/text.ts';
import { matrix } from './arrays.ts';
import { defineFactorization, noteUnused } from './factorization.ts';
import type { MatrixOutcome } from './input/with-dataset.ts';
import { MISSING } from './options/prepare.ts';

export interface QrOutcome extends MatrixOutcome {
  /** The smallest and the largest entry of R's diagonal. Their ratio is a lower bound on the condition number. */
  diagonalRange: [number, number];
}

export const qrJob = defineFactorization({
  name: 'qr',
  about: 'QR factorization, by TSQR',
  examples: [['qr tall.npy -o out', 'Q with orthonormal columns, and R']],
  options: MISSING,
  arrays: { q: matrix('row', 'component'), r: matrix('component', 'column') },
  describe: ({ diagonalRange: [least, most] }: QrOutcome) => [
    `  R's diagonal lies between ${figure(least)} and ${figure(most)}.`,
  ],
  async fit(context) {
    const { a, budget, output } = context;
    const k = Math.min(a.rows, a.cols);
    budget.require(tsqrBytes(a), `The QR factorization of a ${a.rows} × ${a.cols} matrix`, 'Use svd with a small k.');
    noteUnused(context, 'tsqr', ['tol', 'maxIter']);
    const { r } = await tsqr(a, output?.rows('q', a, k));
    output?.save({ r });
    const diagonal = diagonalOf(r).sort();
    return { method: 'tsqr', k, converged: true, diagonalRange: [diagonal[0], diagonal[k - 1]] as [number, number] };
  },
});

import { leftVectors } from '../algorithms/pca.ts';
import { MATRIX_OPTIONS, withMatrix } from './input/matrix-input.ts';
import { defineJob, requireK } from './job.ts';
import { COMPONENTS, MISSING } from './options.ts';
import { factorize, METHOD, type SingularOutcome } from './pca.ts';

export interface SvdOutcome extends SingularOutcome {
  /** The matrix's own Frobenius norm. */
  norm: number;
}

export const svdJob = defineJob({
  name: 'svd',
  about: 'Truncated singular value decomposition, with no centring',
  examples: [['svd graph.mtx -k 10 -o out', 'The ten largest singular values, with u and vt']],
  options: { ...COMPONENTS, ...METHOD, ...MISSING },
  shared: MATRIX_OPTIONS,
  check: requireK,
  run: (context, options): Promise<SvdOutcome> =>
    withMatrix(context, async (input) => {
      const [found, outcome] = await factorize(context, input, { ...options, center: false });
      if (context.sink) {
        context.sink.array('vt', input.widened(found.vectors));
        await leftVectors(found, context.sink.rows('u', input.a, outcome.k));
      }
      return { ...outcome, norm: Math.sqrt(found.totalSquares) };
    }),
});

import { leftVectors } from '../algorithms/pca.ts';
import { project } from '../algorithms/projection.ts';
import { figure, shortened, table } from '../base/text.ts';
import { unchanged } from '../matrix/standardize.ts';
import { matrix } from './arrays.ts';
import { defineFactorization } from './factorization.ts';
import { requireK } from './job.ts';
import { MISSING } from './options/prepare.ts';
import { COLORS, COMPONENTS } from './options/shared.ts';
import { factorize, METHOD, type SingularOutcome, shareColumns } from './singular.ts';

export interface SvdOutcome extends SingularOutcome {
  /** The matrix's own Frobenius norm. */
  norm: number;
}

function describe({ singularValues, norm }: SvdOutcome): string[] {
  const shares = shareColumns(singularValues.map((value) => (value / (norm || 1)) ** 2));
  const rows = singularValues.map((value, i) => [`${i + 1}`, figure(value), ...shares[i]]);
  return table([['component', 'singular value', 'share of ‖A‖²', 'cumulative'], ...shortened(rows)]);
}

export const svdJob = defineFactorization({
  name: 'svd',
  about: 'Truncated singular value decomposition, with no centring',
  examples: [['svd graph.mtx -k 10 -o out', 'The ten largest singular values, with u and vt']],
  options: { ...COMPONENTS, ...METHOD, ...MISSING, ...COLORS },
  arrays: { u: matrix('row', 'component'), vt: matrix('component', 'column') },
  spectrum: ['singularValues'],
  check: requireK,
  describe,
  async fit(context, options) {
    const { a, output } = context;
    const [found, findings] = await factorize(context, a, { ...options, center: false });
    output?.save({ vt: found.vectors });
    if (output) await leftVectors(found, output.rows('u', a, findings.k));
    return { ...findings, norm: Math.sqrt(found.totalSquares) };
  },
  mapping: {
    uses: ['vt'],
    open: (_, { vt }) => ({
      score: (a, visit) => project(a, unchanged(a.cols), vt, visit),
      inverse: () => ({ basis: vt }),
    }),
  },
});

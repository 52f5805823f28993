/**
 * sPCA (Elgamal et al., 2015, Algorithm 4): expectation-maximisation for the model y = x·C + noise, where Y is the
 * centred N × D data, C is k × D, and the noise has variance ss.
 *
 * C is held as L·Q, with Q orthonormal. The one pass of an iteration gives Z = Q·YᵀY, and every line of the paper is
 * then a product of k × k matrices. The span of C takes the steps of subspace iteration, so a few more vectors ride in
 * the same pass at the end of Q, and the closing Rayleigh–Ritz step over them all needs far fewer iterations.
 * Variances are in units of ‖Y‖², as the operator's are.
 */
import { Dense, sum } from '../matrix/dense.ts';
import type { DistributedMatrix } from '../matrix/distributed.ts';
import type { View } from '../matrix/kernels/view.ts';
import { gramianOperator, type VectorSpace } from '../matrix/operator.ts';
import { keepRows, pickRows, sampleRows } from '../matrix/select.ts';
import { noCheckpoint } from './checkpoint.ts';
import { trace } from './small/eigen.ts';
import { invertPositive } from './small/triangular.ts';
import type { SolverOptions } from './solver.ts';
import { type Rider, type SubspaceResult, subspaceIteration } from './subspace.ts';

export interface SpcaOptions extends SolverOptions {
  slack?: number;
  /** Start from a fit on sampled rows. */
  smartGuess?: boolean;
}

interface Model {
  l: View;
  ss: number;
}

/** The paper's measure: the 1-norm of the error in sampled rows, rebuilt through C, over their own 1-norm. */
async function reconstructionError(space: VectorSpace, sample: Dense, basis: Dense, through: Dense): Promise<number> {
  const error = sample.copy().addProduct((await space.dots(sample, basis)).times(through), basis, -1);
  const norms = new Float64Array(2);
  for (let at = 0; at < sample.values.length; at++) {
    norms[0] += Math.abs(error.values[at]);
    norms[1] += Math.abs(sample.values[at]);
  }
  await space.comm.allreduce(norms);
  return norms[0] / (norms[1] || 1);
}

function expectationMaximization(
  y: DistributedMatrix,
  squares: number,
  space: VectorSpace,
  sample: Dense,
  model: Model,
): Rider<Model> {
  const k = model.l.rows;
  const identity = Dense.identity(k);
  const started = { seconds: performance.now() / 1000, bytes: y.comm.bytesSent };
  let bytesBefore = started.bytes;
  const inverseOfM = ({ l, ss }: Model): Dense =>
    invertPositive(Dense.of(l).dots(Dense.of(l)).addProduct(identity, identity, ss));

  return {
    state: model,
    async step(image, projected, nextBasis) {
      const next = nextBasis.slice(0, k);
      const mInverse = inverseOfM(this.state); // M = C·Cᵀ + ss·I
      const cm = mInverse.times(Dense.of(this.state.l)); // CM = M⁻¹·C, on Q
      const ytx = cm.times(await space.dots(image.slice(0, k), next)); // YtX = CM·YᵀY, on the next Q
      const xtx = cm.times(projected.slice(0, k, 0, k)).dots(cm); // XtX = CM·YᵀY·CMᵀ + N·ss·M⁻¹
      xtx.addProduct(identity, mInverse, y.rows * this.state.ss);
      const l = invertPositive(xtx).times(ytx); // C = XtX⁻¹·YtX
      const unexplained = Math.max(1 - trace(l.dots(ytx)), 1e-12); // ss1 + ss2 − 2·ss3, where ss2 = ss3
      this.state = { l, ss: unexplained / (y.rows * y.cols) };

      const error = await reconstructionError(
        space,
        sample,
        next,
        l.transposed().times(inverseOfM(this.state)).times(l),
      );
      const bytesSent = y.comm.bytesSent - bytesBefore;
      bytesBefore += bytesSent;
      const noiseVariance = (this.state.ss * squares * y.rows) / Math.max(1, y.rows - 1);
      const seconds = performance.now() / 1000 - started.seconds;
      return { accuracy: 1 - error, reconstructionError: error, noiseVariance, bytesSent, seconds };
    },
  };
}

/** The principal axes of sampled rows, and the model that is most likely for them (Tipping and Bishop, 1999). */
async function smartGuess(
  y: DistributedMatrix,
  squares: number,
  options: SpcaOptions,
): Promise<{ start: Dense; model: Model }> {
  const { k, random } = options;
  const count = Math.max(1000, 20 * k, Math.min(Math.ceil(y.rows / 50), 20_000));
  const sample = await keepRows(y, sampleRows(y, count, random.stream(-1)));
  const { passes } = y.context.meter;
  const operator = gramianOperator(sample, (squares * sample.rows) / y.rows);
  const { values, vectors } = await subspaceIteration(operator, { ...options, power: 4, checkpoint: noCheckpoint });
  y.context.meter.passes = passes; // These were passes over the sample, not over the data.
  sample.block.close();
  const noise = Math.max(1 - sum(values), 1e-2) / Math.max(1, y.cols - k);
  const l = Dense.identity(k).scaleRows((i) => Math.sqrt(Math.max(values[i] - noise, noise) / y.rows));
  return { start: operator.space.slice(vectors), model: { l, ss: noise / y.rows } };
}

/** The largest eigenpairs of YᵀY / squares, where `squares` is ‖Y‖². */
export async function spca(y: DistributedMatrix, squares: number, options: SpcaOptions): Promise<SubspaceResult> {
  const operator = gramianOperator(y, squares);
  const ss = 1 / (y.rows * y.cols);
  const { start, model } = options.smartGuess
    ? await smartGuess(y, squares, options)
    : { start: undefined, model: { l: Dense.identity(options.k).scaleRows(() => Math.sqrt(ss)), ss } };

  const judged = sampleRows(y, Math.max(16, Math.min(256, Math.floor(2 ** 21 / y.cols))), options.random.stream(-2));
  const sample = operator.space.slice(await pickRows(y, judged)).copy();
  const rider = expectationMaximization(y, squares, operator.space, sample, model);
  return subspaceIteration(operator, { ...options, tol: options.tol ?? 1e-6, start, rider });
}

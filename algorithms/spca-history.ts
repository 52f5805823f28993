/** What sPCA records of each iteration's model, in the data's own units. */
import { Dense } from '../matrix/dense.ts';
import type { DistributedMatrix } from '../matrix/distributed.ts';
import type { VectorSpace } from '../matrix/operator.ts';
import type { Random } from '../matrix/random.ts';
import { pickRows, sampleRows } from '../matrix/select.ts';
import { logLikelihood, type Model } from './spca-model.ts';

export type Describe = (model: Model) => Promise<Record<string, number>>;

/** Columns of the sample that are rebuilt at a time, so that they stay in the cache. */
const STRIP = 512;

function oneNorm({ values }: Dense): number {
  let total = 0;
  for (let at = 0; at < values.length; at++) total += Math.abs(values[at]);
  return total;
}

/** The 1-norm of the error in the sample's rows, each rebuilt from its expected x as y·Cᵀ·M⁻¹·C. */
async function misfit(space: VectorSpace, sample: Dense, { axes, lengths, ss }: Model): Promise<number> {
  const scores = (await space.dots(sample, axes)).scaleColumns(lengths.map((length) => 1 / (1 + ss / length ** 2)));
  const { values } = new Dense(sample.rows, STRIP);
  const total = new Float64Array(1);
  for (let left = 0; left < sample.cols; left += STRIP) {
    const strip = sample.columns(left, Math.min(left + STRIP, sample.cols));
    const error = new Dense(strip.rows, strip.cols, values.subarray(0, strip.rows * strip.cols)).assign(strip);
    total[0] += oneNorm(error.addProduct(scores, axes.columns(left, left + strip.cols), -1));
  }
  await space.comm.allreduce(total);
  return total[0];
}

/** `squares` is ‖Y‖². The paper's measure of accuracy is the misfit of sampled rows, over their own 1-norm. */
export async function modelDescriber(
  y: DistributedMatrix,
  squares: number,
  space: VectorSpace,
  random: Random,
): Promise<Describe> {
  const judged = sampleRows(y, Math.max(16, Math.min(256, Math.floor(2 ** 21 / y.cols))), random);
  const rows = await pickRows(y, judged);
  const norm = oneNorm(rows) || 1;
  const sample = space.slice(rows).copy();
  const started = performance.now();
  let bytesBefore = y.comm.bytesSent;

  return async (model) => {
    const reconstructionError = (await misfit(space, sample, model)) / norm;
    const bytesSent = y.comm.bytesSent - bytesBefore;
    bytesBefore += bytesSent;
    return {
      logLikelihood: logLikelihood(space, model, (squares || 1) / y.rows),
      accuracy: 1 - reconstructionError,
      reconstructionError,
      noiseVariance: (model.ss * squares) / Math.max(1, y.rows - 1),
      bytesSent,
      seconds: (performance.now() - started) / 1000,
    };
  };
}

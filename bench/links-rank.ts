/** One rank of the benchmark on delayed links. For each COLUMNS, rank 0 prints a line of JSON with mean seconds. */
import { lanczos } from '../algorithms/lanczos.ts';
import { Dense } from '../matrix/dense.ts';
import { type Operator, VectorSpace } from '../matrix/operator.ts';
import { Random } from '../matrix/random.ts';
import { init } from '../runtime/world.ts';

export interface LinkTimes {
  pass: number;
  iteration: number;
}

const [samples, width, ...lengths] = process.argv.slice(2).map(Number);
const comm = await init();

/** The collectives of AᵀA, without the products: this rank's share of the operator is a diagonal matrix. */
function diagonalOperator(length: number, onApply: () => void): Operator {
  const space = new VectorSpace(length, comm);
  return {
    space,
    async apply(vectors, images) {
      onApply();
      const columns = await space.gatherColumns(vectors);
      await space.scatterSum(
        columns.scaleRows((row) => (row + 1) / length / comm.size),
        images,
      );
    },
  };
}

/**
 * The mean time between two applications of the operator, when the first few have warmed up the connections.
 * One rank's times alternate between long and short, as partners trade their head starts, so `samples` must be even.
 */
async function period(length: number, use: (operator: Operator, count: number) => Promise<unknown>): Promise<number> {
  const starts: number[] = [];
  await use(
    diagonalOperator(length, () => starts.push(performance.now())),
    samples + 4,
  );
  const timed = starts.slice(-1 - samples);
  return (timed[samples] - timed[0]) / samples / 1000;
}

async function passes({ space, apply }: Operator, count: number): Promise<void> {
  const [vectors, images] = [space.vectors(width).fill(1), new Dense(width, space.length)];
  for (let pass = 0; pass < count; pass++) {
    await apply(vectors, images);
    await space.dots(images, vectors);
  }
}

function iterations(operator: Operator, maxIter: number): Promise<unknown> {
  return lanczos(operator, { k: width, width, capacity: width * (maxIter + 1), maxIter, random: Random.seeded(0) });
}

for (const length of lengths) {
  const times: LinkTimes = { pass: await period(length, passes), iteration: await period(length, iterations) };
  if (comm.rank === 0) console.log(JSON.stringify(times));
}
await comm.close();

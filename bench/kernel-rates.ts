/** Prints, as JSON, the rates of the hot kernels on one core, for the instruction set that RANKWISE_KERNEL names. */
import { Bench } from 'tinybench';
import { Tsqr } from '../algorithms/tsqr.ts';
import { soloWorld } from '../comm/memory.ts';
import { kernels } from '../kernels/index.ts';
import { constant, Dense } from '../matrix/dense.ts';
import { DistributedMatrix } from '../matrix/distributed.ts';
import { Meter } from '../matrix/meter.ts';
import { blockOf } from '../matrix/panel.ts';
import { Random } from '../matrix/random.ts';
import { MemoryBudget } from '../matrix/scratch.ts';

/** Floating-point operations a second, apart from `onePass`, which is in bytes a second. */
export type KernelRates = Record<'gram' | 'wideGram' | 'tsqr' | 'eightPass' | 'onePass', number>;

function noise(rows: number, cols: number): Dense {
  const random = Random.seeded(1);
  return Dense.build(rows, cols, (i, j) => random.uniform(i * cols + j) - 0.5);
}

function distributed(rows: Dense): Promise<DistributedMatrix> {
  const comm = soloWorld();
  return DistributedMatrix.of({ comm, meter: new Meter(comm), budget: new MemoryBudget(0) }, blockOf(rows));
}

/** The best of many runs, as for the limits that it is set against. */
function rate(amount: number, work: () => unknown): number {
  const [{ result }] = new Bench({ time: 400, iterations: 7, warmupIterations: 1, warmupTime: 50, throws: true })
    .add('kernel', work, { async: false })
    .runSync();
  if (result.state !== 'completed') throw new Error('A kernel did not run to its end.');
  return amount / (result.latency.min / 1000);
}

function gramRate(rows: number, cols: number): number {
  const [a, gram] = [noise(rows, cols), Dense.padded(cols, cols)];
  return rate(rows * cols * (cols + 1), () => kernels.gram(gram, a, constant(0, cols)));
}

async function tsqrRate(rows: number, cols: number): Promise<number> {
  const a = noise(rows, cols);
  const factorization = new Tsqr(await distributed(a), cols, { keepQ: false });
  return rate(2 * rows * cols ** 2, () => factorization.add(a));
}

const large = await distributed(noise(16_000, 4000));
const passes = (width: number): number => {
  const x = noise(large.cols, width);
  return rate(large.shape.entries, () => large.localGramianMultiply(x));
};
const rates: KernelRates = {
  gram: gramRate(512, 192),
  wideGram: gramRate(512, 784),
  tsqr: await tsqrRate(8192, 192),
  eightPass: 4 * 8 * passes(8),
  onePass: 8 * passes(1),
};
console.log(JSON.stringify(rates));

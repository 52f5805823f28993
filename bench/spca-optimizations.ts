/**
 * Table 3 of Elgamal et al. (2015): three operations of sPCA with and without their optimizations, on one core.
 * Y is N × D and sparse, Ym its column means, CM is D × d, and X = (Y − Ym)·CM.
 */
import { appendFileSync, readFileSync, rmSync } from 'node:fs';
import { bytesOf } from '../base/storage.ts';
import { WORKLOADS } from '../cli/generate/options.ts';
import { tweets } from '../cli/generate/sparse.ts';
import { kernels } from '../kernels/index.ts';
import { constant, Dense, sum } from '../matrix/dense.ts';
import { type SparsePanel, splitPanel } from '../matrix/panel.ts';
import { Random } from '../matrix/random.ts';
import type { Bench } from './setup.ts';
import { seconds, type Table, times } from './table.ts';

const [ROWS, WIDTH] = [10_000, 50];
const [SPARSE_PANEL, DENSE_PANEL] = [512, 64];

export function tweetPanel(rows: number): SparsePanel {
  const { cols, entries, row } = tweets({ ...WORKLOADS.tweets, rows }, Random.seeded(0));
  const [offsets, indices] = [new Int32Array(rows + 1), new Int32Array(entries)];
  for (let i = 0; i < rows; i++) {
    const own = row(i).indices;
    indices.set(own, offsets[i]);
    offsets[i + 1] = offsets[i] + own.length;
  }
  return { rows, cols, offsets, indices, values: new Float64Array(entries).fill(1) };
}

/** Each operation returns a number that both of its versions must agree on. */
function operations(y: SparsePanel, path: string): Record<string, [optimized: () => number, plain: () => number]> {
  const mean = new Float64Array(y.cols);
  for (const [at, j] of y.indices.entries()) mean[j] += y.values[at] / y.rows;
  const random = Random.seeded(1);
  const cm = Dense.build(y.cols, WIDTH, (i, j) => random.uniform(i * WIDTH + j) - 0.5);
  const [room, xRoom] = [new Dense(DENSE_PANEL, y.cols), new Dense(SPARSE_PANEL, WIDTH)];

  function* centredRows(): Generator<Dense> {
    for (const panel of splitPanel(y, DENSE_PANEL)) {
      const rows = room.slice(0, panel.rows);
      kernels.densify(rows, panel);
      kernels.standardize(rows, rows, mean, constant(1, y.cols));
      yield rows;
    }
  }
  function* propagatedX(): Generator<Dense> {
    const xm = Dense.ofRow(mean).times(cm).values;
    for (const panel of splitPanel(y, SPARSE_PANEL)) {
      const x = xRoom.slice(0, panel.rows);
      kernels.sparseMultiply(x, panel, cm);
      kernels.standardize(x, x, xm, constant(1, WIDTH));
      yield x;
    }
  }
  const storedX = (): Dense => {
    rmSync(path, { force: true });
    for (const x of propagatedX()) appendFileSync(path, bytesOf(x.values));
    const { buffer, byteOffset } = readFileSync(path);
    return new Dense(y.rows, WIDTH, new Float64Array(buffer, byteOffset, y.rows * WIDTH));
  };
  const xtx = (parts: Iterable<Dense>): number => {
    const gram = new Dense(WIDTH, WIDTH);
    for (const x of parts) kernels.gram(gram, x, constant(0, WIDTH));
    return gram.mirror().squares();
  };
  const sparseNorm = (): number => {
    let squares = y.rows * Dense.ofRow(mean).squares();
    for (let at = 0; at < y.values.length; at++) squares += y.values[at] * (y.values[at] - 2 * mean[y.indices[at]]);
    return squares;
  };

  return {
    'Mean propagation: X from sparse Y, or from centred rows': [
      () => sum(Array.from(propagatedX(), (x) => x.squares())),
      () => sum(Array.from(centredRows(), (rows) => rows.times(cm).squares())),
    ],
    'Intermediate data: XᵀX from X on the fly, or from X in a file': [() => xtx(propagatedX()), () => xtx([storedX()])],
    'Frobenius norm: over the non-zeros, or over centred rows': [
      sparseNorm,
      () => sum(Array.from(centredRows(), (rows) => rows.squares())),
    ],
  };
}

/** The least time among the runs that fit in half a second, of which there is at least one. */
export function fastest<T>(work: () => T): { time: number; answer: T } {
  const deadline = performance.now() + 500;
  for (let time = Infinity; ; ) {
    const start = performance.now();
    const answer = work();
    time = Math.min(time, (performance.now() - start) / 1000);
    if (performance.now() > deadline) return { time, answer };
  }
}

export async function optimizations(bench: Bench): Promise<Table> {
  const y = tweetPanel(bench.scaled(ROWS));
  const rows = Object.entries(operations(y, bench.scratch('x'))).map(([Operation, versions]) => {
    const [optimized, plain] = versions.map(fastest);
    if (!(Math.abs(optimized.answer / plain.answer - 1) < 1e-9)) {
      throw new Error(`${Operation}: the answers are ${optimized.answer} and ${plain.answer}.`);
    }
    return {
      Operation,
      With: seconds(optimized.time),
      Without: seconds(plain.time),
      Gain: times(plain.time / optimized.time),
    };
  });
  const note = `Table 3, on ${y.rows.toLocaleString('en-US')} rows of tweets at k = ${WIDTH}, on one core.`;
  return { title: 'sPCA: each optimization', note, rows };
}

/**
 * A job's time, from the phases of the same job on a smaller matrix:
 *
 *   start + read · share + compute · share · passes + write · (rows on a rank) + solve · columns · passes + network
 *
 * Each factor is a ratio of the job to the sample, and `share` is that of the entries on a rank. The network's time
 * is not scaled up from the sample, but counted from the collectives' steps. `start` is the rest of the sample's time:
 * launching, connecting, waiting for a rank that is late, and exiting.
 */
import { subspaceWidth } from '../algorithms/subspace.ts';
import { sum } from '../matrix/dense.ts';
import { type Collective, type Network, secondsOf } from './network-model.ts';

export interface Problem {
  method: 'covariance' | 'lanczos' | 'xray' | 'cx';
  rows: number;
  cols: number;
  sparse: boolean;
  k: number;
  /** The count depends on the spectrum, so it is an input of the model. */
  passes: number;
}

export type Costs = Record<'start' | 'read' | 'compute' | 'solve' | 'write' | 'network', number>;

export interface Sample extends Problem {
  ranks: number;
  seconds: Omit<Costs, 'network'>;
}

const LANCZOS_WIDTH = 8;

/** Beside the product, a Lanczos step takes five sets of inner products and a broadcast. A step of CX takes fewer. */
const SHORT_COLLECTIVES = 6;

function collectivesOf({ method, cols, k, passes }: Problem): [Collective, bytes: number, count: number][] {
  if (method === 'covariance') return [['allreduce', 8 * cols ** 2, 1]];
  if (method === 'xray') return [['tree', 8 * cols ** 2, 1]];
  const width = method === 'cx' ? subspaceWidth(cols, { k }) : LANCZOS_WIDTH;
  return [
    ['allgatherInto', 8 * cols * width, passes],
    ['reduceScatter', 8 * cols * width, passes],
    ['allreduce', 8 * width * Math.max(width, k), SHORT_COLLECTIVES * passes],
  ];
}

/** A sparse row is taken to have as many entries as the sample's, and a direct method as many columns. */
export function costsOf(problem: Problem, sample: Sample, network: Network): Costs {
  const { start, read, compute, solve, write } = sample.seconds;
  const rows = problem.rows / network.hosts.size / (sample.rows / sample.ranks);
  const cols = problem.cols / sample.cols;
  const share = problem.sparse ? rows : rows * cols;
  const passes = problem.passes / sample.passes;
  return {
    start,
    read: read * share,
    compute: compute * share * passes,
    solve: solve * cols * passes,
    write: write * rows,
    network: sum(collectivesOf(problem).map(([name, bytes, count]) => count * secondsOf(name, bytes, network))),
  };
}

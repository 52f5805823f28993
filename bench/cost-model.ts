/**
 * A job's time on P ranks, from rates measured on one core and one link:
 *
 *   launch + (passes · bytes / bandwidth + flops / flop rate + output / write rate) / P
 *          + allreduces · 2 · (latency · ⌈log₂P⌉ + message · (P − 1) / P / link bandwidth)
 *
 * It leaves out the small solves, and assumes that ranks do not compete for memory or for the network.
 */

/** Seconds, bytes a second, and floating-point operations a second. */
export interface Machine {
  launch: number;
  bandwidth: number;
  writeRate: number;
  flopRates: Record<'dense' | 'sparse', number>;
  latency: number;
  linkBandwidth: number;
}

export interface Problem {
  method: 'covariance' | 'lanczos' | 'xray' | 'cx';
  rows: number;
  cols: number;
  k: number;
  /** An iterative method's count depends on the spectrum, so it is an input of the model. */
  passes: number;
  /** Of a sparse matrix. */
  entries?: number;
}

export type Costs = Record<'launch' | 'memory' | 'arithmetic' | 'network' | 'write', number>;

const [LANCZOS_BLOCK, CX_SLACK, CX_PRODUCTS] = [8, 10, 3];

/** The flops over all ranks, and how many allreduces there are of how many numbers. */
function workOf({ method, rows, cols, k, passes, entries = rows * cols }: Problem): [number, number, number] {
  const projection = 2 * entries * k;
  if (method === 'covariance') return [entries * cols + projection, 1, cols ** 2];
  if (method === 'xray') return [2 * entries * cols, 1, cols ** 2];
  const [width, products] = method === 'cx' ? [k + CX_SLACK, CX_PRODUCTS] : [LANCZOS_BLOCK, passes - 2];
  return [4 * entries * width * products + projection, products, cols * width];
}

export function costsOf(problem: Problem, machine: Machine, ranks: number): Costs {
  const { rows, cols, k, passes, entries } = problem;
  const [flops, allreduces, numbers] = workOf(problem);
  const bytes = entries === undefined ? 8 * rows * cols : 12 * entries;
  const flopRate = machine.flopRates[entries === undefined ? 'dense' : 'sparse'];
  const transfer = (8 * numbers * (1 - 1 / ranks)) / machine.linkBandwidth;
  return {
    launch: machine.launch,
    memory: (passes * bytes) / machine.bandwidth / ranks,
    arithmetic: flops / flopRate / ranks,
    network: 2 * allreduces * (machine.latency * Math.ceil(Math.log2(ranks)) + transfer),
    write: (8 * k * (rows / ranks + cols)) / machine.writeRate,
  };
}

/** The columns and rows for CX and CUR, drawn by their leverage on the top k singular vectors of a randomized SVD. */
import { sum } from '../matrix/dense.ts';
import type { DistributedMatrix } from '../matrix/distributed.ts';
import type { Operator } from '../matrix/operator.ts';
import type { Random } from '../matrix/random.ts';
import type { Known } from './first-pass.ts';
import { GRAMIAN_RANGE } from './precision.ts';
import { squaresOutside } from './residual.ts';
import type { Pairs } from './solver.ts';
import { type SubspaceOptions, subspaceIteration, subspaceWidth } from './subspace.ts';

export interface DrawOptions extends SubspaceOptions {
  select: number;
  power: number;
  sampling?: 'leverage' | 'top';
  cur?: boolean;
}

export interface Drawn {
  /** Each column's squared length in the top k right singular vectors. */
  leverage: Float64Array;
  selectedColumns: number[];
  selectedRows: number[];
  /** ‖A − Aₖ‖² for the randomized SVD. */
  unexplained: number;
}

/** A generous bound on the error that float32 products leave in a sketch, relative to σ₁·σₖ. */
const SKETCH_ERROR = 1e-6;

/** Scores are compared to this many bits at most, and to this many fewer than are right. */
const SCORE_BITS = 24;
const GUARD_BITS = 8;

/** Singular values and right vectors. */
interface Sketch extends Pairs {
  /** The relative error that float64's rounding may have left in them. */
  noise: number;
  /** The same for float32, where they come from it. */
  narrowNoise: number;
}

async function sketch(known: Known, operator: Operator, options: DrawOptions): Promise<Sketch> {
  const { standardized: a, squares, totalSquares } = known;
  const { values, vectors, nextValue } = await subspaceIteration(operator, { ...options, maxIter: options.power + 1 });
  const [largest, least] = [values[0], values[options.k - 1]];
  if (least < GRAMIAN_RANGE ** 2 * largest) {
    const { steepSvd } = await import('./steep-svd.ts');
    const settings = { ...options, width: subspaceWidth(a.cols, options), random: options.random.stream(-3) };
    return { ...(await steepSvd(a, squares, settings)), narrowNoise: 0 };
  }
  const rank = largest > 0 ? options.k : 0;
  return {
    values: values.slice(0, rank).map((value) => Math.sqrt(value * totalSquares)),
    vectors: vectors.slice(0, rank),
    noise: Number.EPSILON * (largest / least || 1),
    // The top k directions turn by the products' error over the gap below them.
    narrowNoise: operator.narrow ? (SKETCH_ERROR * Math.sqrt(largest * least)) / (least - nextValue) : 0,
  };
}

type Candidate = [priority: number, index: number];

/**
 * Priority sampling (Duffield, Lund and Thorup, 2007) draws distinct indices, each with a chance that follows its
 * leverage. Scores are cut short, which keeps rounding, and so the number of ranks, from deciding between equal ones.
 */
function prioritizer(
  { noise }: Sketch,
  random: Random,
  { sampling }: DrawOptions,
): (leverage: number, index: number) => Candidate {
  const bits = Math.min(SCORE_BITS, Math.floor(-Math.log2(noise)) - GUARD_BITS);
  const splitter = 2 ** (53 - bits) + 1;
  const least = Math.max(1e-20, (2 ** GUARD_BITS * noise) ** 2);
  return (leverage, index) => {
    // Veltkamp's splitting gives a number's leading bits.
    const score = leverage < least ? 0 : splitter * leverage - (splitter * leverage - leverage);
    return [sampling === 'top' ? score : score / random.uniform(index), index];
  };
}

function highest(candidates: Candidate[], count: number): Candidate[] {
  return candidates.sort((a, b) => b[0] - a[0] || a[1] - b[1]).slice(0, count);
}

/** The indices of the highest priorities, and by what share of the last of them the next one falls short. */
interface Choice {
  indices: number[];
  margin: number;
}

function choose(candidates: Candidate[], count: number): Choice {
  const ranked = highest(candidates, count + 1);
  const indices = ranked.slice(0, count).map(([, index]) => index);
  return { indices: indices.sort((a, b) => a - b), margin: 1 - (ranked[count]?.[0] ?? 0) / ranked[count - 1][0] };
}

/** Rows drawn by their leverage on the left singular vectors, A·V·Σ⁻¹. */
async function chooseRows(a: DistributedMatrix, top: Sketch, options: DrawOptions): Promise<Choice> {
  const count = Math.min(options.select, a.rows);
  // In a matrix of zeros, any rows will do.
  if (top.values.length === 0) return { indices: Array.from({ length: count }, (_, i) => i), margin: 1 };
  const candidate = prioritizer(top, options.random.stream(-2), options);
  let kept: Candidate[] = [];
  a.project(
    top.vectors.copy().scaleRows((i) => 1 / top.values[i]),
    (u, start) => {
      for (const [i, leverage] of u.rowSquares().entries())
        kept.push(candidate(leverage, a.shape.firstRow + start + i));
      if (kept.length > 4 * count + 4096) kept = highest(kept, count + 1);
    },
  );
  return choose((await a.comm.allgather(highest(kept, count + 1))).flat(), count);
}

export async function drawByLeverage(known: Known, options: DrawOptions): Promise<Drawn> {
  const { standardized: a, operator, totalSquares, first } = known;
  const top = await sketch(known, operator, { ...options, first });
  const leverage = top.vectors.transposed().rowSquares();
  const candidates = Array.from(leverage, prioritizer(top, options.random.stream(-1), options));
  const columns = await a.comm.broadcast(choose(candidates, options.select));
  const rows = options.cur ? await chooseRows(a, top, options) : { indices: [], margin: 1 };

  // float32's errors differ with the number of ranks, so they must not have changed the choice. A small score feels them most.
  const least = Math.min(...columns.indices.map((j) => leverage[j]));
  const margin = Math.min(columns.margin * Math.sqrt(Math.min(1, least * a.cols)), rows.margin);
  if (operator.narrow && !(await a.comm.broadcast(top.narrowNoise === 0 || margin > top.narrowNoise))) {
    return drawByLeverage({ ...known, operator: { ...operator, narrow: undefined }, first: undefined }, options);
  }
  const estimate = totalSquares - sum(top.values.map((value) => value ** 2));
  const unexplained = await squaresOutside(a, totalSquares, estimate, top.vectors);
  return { leverage, selectedColumns: columns.indices, selectedRows: rows.indices, unexplained };
}

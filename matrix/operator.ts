/** Symmetric operators on vectors whose entries are divided among the ranks, as iterative solvers see them. */
import type { Communicator } from '../comm/communicator.ts';
import { soloWorld } from '../comm/memory.ts';
import { kernels } from '../kernels/index.ts';
import { Dense } from './dense.ts';
import type { DistributedMatrix, RowVisitor } from './distributed.ts';
import { evenShare, type Range } from './partition.ts';
import type { Random } from './random.ts';
import { Workspace } from './workspace.ts';

/** Joining more vectors at a time would save a few messages, and take a second copy of them all. */
const JOINED_AT_ONCE = 16;

/** Vectors of length `size`, of which each rank holds a slice, so that a basis costs it a share of the work. */
export class VectorSpace {
  private readonly own: Range;
  /** Room for a number for each rank. */
  private readonly lengths: Uint32Array;
  private readonly space = new Workspace();
  /** Room for a strip of some vectors while they are mixed. */
  readonly strips = new Workspace();
  /** The entries that this rank holds of each vector. */
  readonly length: number;

  constructor(
    readonly size: number,
    readonly comm: Communicator = soloWorld(),
  ) {
    this.lengths = new Uint32Array(comm.size);
    this.own = evenShare(size, comm.size, comm.rank);
    this.length = this.own.end - this.own.start;
  }

  vectors(count: number): Dense {
    return new Dense(count, this.length);
  }

  /** Fills vectors with independent numbers, uniform about zero. */
  randomize(vectors: Dense, random: Random): Dense {
    for (let i = 0; i < vectors.rows; i++) random.stream(i).fill(vectors.slice(i, i + 1), this.own.start);
    return vectors;
  }

  /** A·Bᵀ over whole vectors, the same on every rank. */
  async dots(a: Dense, b: Dense): Promise<Dense> {
    const products = a.dots(b);
    await this.comm.allreduce(products.values);
    return products;
  }

  /** This rank's slices of whole vectors, sharing their memory. */
  slice(whole: Dense): Dense {
    return whole.columns(this.own.start, this.own.end);
  }

  /** The whole vectors, on every rank. */
  async join(vectors: Dense): Promise<Dense> {
    const whole = new Dense(vectors.rows, this.size);
    for (let first = 0; first < vectors.rows; first += JOINED_AT_ONCE) {
      const end = Math.min(first + JOINED_AT_ONCE, vectors.rows);
      (await this.gatherColumns(vectors.slice(first, end))).transposed(whole.slice(first, end));
    }
    return whole;
  }

  /** The whole vectors as columns, valid until the next call. */
  async gatherColumns(vectors: Dense): Promise<Dense> {
    const columns = this.space.take(this.size, vectors.rows);
    vectors.transposed(columns.slice(this.own.start, this.own.end));
    await this.comm.allgatherInto(columns.values, this.counts(vectors.rows));
    return columns;
  }

  /** Sums each rank's `columns`, and leaves each rank's slices of the sums in `vectors`. */
  async scatterSum(columns: Dense, vectors: Dense): Promise<void> {
    const own = await this.comm.reduceScatter(columns.values, this.counts(vectors.rows));
    new Dense(this.length, vectors.rows, own).transposed(vectors);
  }

  /** As `evenShare` has it, the first ranks hold one entry more than the others. */
  private counts(width: number): Uint32Array {
    const least = Math.floor(this.size / this.comm.size) * width;
    return this.lengths.fill(least).fill(least + width, 0, this.size % this.comm.size);
  }
}

/** Positive semi-definite, with eigenvalues that are 1 at most. */
export interface Operator {
  space: VectorSpace;
  apply(vectors: Dense, images: Dense): Promise<void>;
  /** V·G·Vᵀ, where that costs less than the images do. */
  compress?(vectors: Dense): Promise<Dense>;
  /** The same operator at half the cost, with errors of about 1e-7 of its largest eigenvalue. */
  narrow?: Operator;
}

export interface GramianOperator extends Operator {
  /** `visit` takes the rows of A·Vᵀ. */
  apply(vectors: Dense, images: Dense, visit?: RowVisitor): Promise<void>;
  narrow?: GramianOperator;
}

/** AᵀA / trace, at one pass for each application. The division keeps the solvers far from overflow and underflow. */
export function gramianOperator(a: DistributedMatrix, trace: number, { narrow = false } = {}): GramianOperator {
  const space = new VectorSpace(a.cols, a.comm);
  const unit = 1 / (trace || 1);
  const units = new Float64Array(space.length).fill(unit);
  const on = (matrix: DistributedMatrix): GramianOperator => ({
    space,
    async apply(vectors, images, visit) {
      await space.scatterSum(matrix.localGramianMultiply(await space.gatherColumns(vectors), { visit }), images);
      images.scaleColumns(units);
    },
    async compress(vectors) {
      const compressed = new Dense(vectors.rows, vectors.rows);
      matrix.project(await space.join(vectors), (y) => kernels.accumulate(compressed, y, y, unit));
      return matrix.total(compressed);
    },
  });
  return { ...on(a), narrow: narrow ? on(a.narrowed()) : undefined };
}

/** G / trace, for a matrix that every rank holds. */
export function denseOperator(g: Dense, trace: number, comm: Communicator): Operator {
  const space = new VectorSpace(g.rows, comm);
  return {
    space,
    async apply(vectors, images) {
      images.fill(0).addProduct(await space.join(vectors), space.slice(g), 1 / (trace || 1));
    },
  };
}

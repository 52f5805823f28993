/**
 * The items whose vectors have the largest dot products with a query. They are scored a block at a time, longest
 * vectors first, and a query is finished once |query|·|item| cannot reach its list (Teflioudi, Gemulla and Mykytiuk,
 * 2015). The lists are exact. Rarely used items have short vectors, so most of a long tail is never scored.
 */
import { kernels } from '../../kernels/index.ts';
import { Dense } from '../../matrix/dense.ts';

/** So many queries are scored by one matrix product. Each has one bit of an int32. */
const BATCH = 32;
/** Blocks of items grow from the first size to the last. Each is a whole number of every kernel's strips. */
const [FIRST_BLOCK, LARGEST_BLOCK] = [120, 480];
/** Rounding must not let a score pass its bound. */
const SLACK = 1 + 1e-12;

export interface Query {
  /** Without one, the items with the highest counts are listed. */
  vector?: Float64Array;
  /** The rows of items to leave out. */
  excluded: ArrayLike<number>;
}

interface Block {
  /** The length of its longest vector. */
  longest: number;
  /** Where its items stand among the candidates. */
  places: Int32Array;
  /** Their vectors, a column for each, once a query has come this far. */
  columns?: Dense;
}

function columnsOf({ cols, stride, values }: Dense, candidates: Int32Array, places: Int32Array): Dense {
  const columns = new Dense(cols, places.length);
  const into = columns.values;
  for (let j = 0; j < places.length; j++) {
    for (let f = 0, at = candidates[places[j]] * stride; f < cols; f++) into[f * places.length + j] = values[at + f];
  }
  return columns;
}

class Search {
  private readonly blocks: Block[] = [];
  /** Where each row stands among the candidates. Any other row has the place after the last. */
  private readonly places: Int32Array;
  /** For each place, a bit for each query of the batch that leaves it out. */
  private readonly exclusions: Int32Array;
  private readonly offers = new Dense(BATCH, LARGEST_BLOCK);
  private readonly asked: Dense;

  constructor(
    private readonly vectors: Dense,
    private readonly candidates: Int32Array,
  ) {
    const { length } = candidates;
    const squares = vectors.rowSquares();
    const order = new Int32Array(length);
    this.places = new Int32Array(vectors.rows).fill(length);
    for (let place = 0; place < length; place++) order[place] = this.places[candidates[place]] = place;
    order.sort((a, b) => squares[candidates[b]] - squares[candidates[a]]);
    for (let start = 0, end = FIRST_BLOCK; start < length; start = end, end += Math.min(end, LARGEST_BLOCK)) {
      this.blocks.push({ longest: Math.sqrt(squares[candidates[order[start]]]), places: order.subarray(start, end) });
    }
    this.exclusions = new Int32Array(length + 1);
    this.asked = new Dense(BATCH, vectors.cols);
  }

  *best(all: Query[], top: number): Generator<number[]> {
    const size = Math.max(1, Math.min(top, this.candidates.length));
    const scores = new Dense(Math.min(BATCH, all.length), size);
    const numbers = new Int32Array(scores.rows * size);
    for (let start = 0; start < all.length; start += BATCH) {
      const queries = all.slice(start, start + BATCH);
      for (let i = 0; i < queries.length; i++) this.mark(queries[i].excluded, 1 << i);
      this.fill(scores.fill(-Infinity), numbers.fill(-1), queries);
      kernels.sortShortlists(scores, numbers);
      for (let i = 0; i < queries.length; i++) this.mark(queries[i].excluded, 0);
      for (let i = 0; i < queries.length; i++) yield this.rowsAt(numbers, i * size, size);
    }
  }

  /** Sets a bit, or with 0 clears them all. */
  private mark(rows: ArrayLike<number>, bit: number): void {
    const { exclusions, places } = this;
    for (let e = 0; e < rows.length; e++) exclusions[places[rows[e]]] = bit && exclusions[places[rows[e]]] | bit;
  }

  private rowsAt(numbers: Int32Array, first: number, size: number): number[] {
    const rows: number[] = [];
    for (let at = first; at < first + size && numbers[at] >= 0; at++) rows.push(this.candidates[numbers[at]]);
    return rows;
  }

  private load(queries: Query[], chosen: Int32Array): Dense {
    const { values, cols } = this.asked;
    for (let at = 0; at < chosen.length; at++) values.set(queries[chosen[at]].vector ?? [1], at * cols);
    return this.asked.slice(0, chosen.length);
  }

  /** Row i of `scores` and of `numbers` is query i's list, as `kernels.shortlist` keeps it. */
  private fill(scores: Dense, numbers: Int32Array, queries: Query[]): void {
    let open = new Int32Array(queries.length).map((_, i) => i);
    let asked = this.load(queries, open);
    const lengths = asked.rowSquares().map((square) => SLACK * Math.sqrt(square));
    for (const block of this.blocks) {
      open = open.filter((i) => lengths[i] * block.longest >= scores.get(i, 0));
      if (open.length === 0) return;
      if (open.length < asked.rows) asked = this.load(queries, open);
      block.columns ??= columnsOf(this.vectors, this.candidates, block.places);
      const offers = asked.times(block.columns, this.offers.slice(0, asked.rows, 0, block.places.length));
      kernels.shortlist(scores, numbers, open, offers, block.places, this.exclusions);
    }
  }
}

export class Ranker {
  private byVector?: Search;
  private byCount?: Search;

  /**
   * `candidates` are the rows of the items that may be listed, and of two that tie, the earlier wins. The items' vectors
   * and their counts are each asked for once, and only if a query needs them.
   */
  constructor(
    private readonly candidates: Int32Array,
    private readonly vectors: () => Dense,
    private readonly counts: () => Int32Array,
  ) {}

  /** For each query in turn, the rows of its `top` best items, best first. */
  *best(queries: Query[], top: number): Generator<number[]> {
    const [personal, others] = [queries.filter(({ vector }) => vector), queries.filter(({ vector }) => !vector)];
    if (personal.length > 0) this.byVector ??= new Search(this.vectors(), this.candidates);
    if (others.length > 0) {
      this.byCount ??= new Search(Dense.ofColumn(Float64Array.from(this.counts())), this.candidates);
    }
    const [own, popular] = [this.byVector?.best(personal, top), this.byCount?.best(others, top)];
    for (const { vector } of queries) yield (vector ? own : popular)?.next().value;
  }
}

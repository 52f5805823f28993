/**
 * The items whose vectors have the largest dot products with a query. They are scored a block at a time, longest
 * vectors first, and a query is finished once |query|·|item| cannot reach its list (Teflioudi, Gemulla and Mykytiuk,
 * 2015). The lists are exact. Rarely used items have short vectors, so most of a long tail is never scored.
 */
import { Dense } from '../../matrix/dense.ts';

/** So many queries are scored by one matrix product. Each has one bit of an int32. */
const BATCH = 32;
/** So many items: a whole number of every kernel's strips, whose scores stay in the cache. */
const BLOCK = 120;
/** Rounding must not let a score pass its bound. */
const SLACK = 1 + 1e-12;

export interface Query {
  /** Without one, the items with the highest counts are listed. */
  vector?: Float64Array;
  /** The rows of items to leave out. */
  excluded: ArrayLike<number>;
}

/** The best entries so far, in a heap with the worst at its root. Of two that tie, the lower number is better. */
class Shortlist {
  private readonly scores: Float64Array;
  private readonly numbers: Int32Array;

  constructor(private readonly size: number) {
    this.scores = new Float64Array(size).fill(-Infinity);
    this.numbers = new Int32Array(size).fill(-1);
  }

  /** What an entry must score to get in. */
  get bar(): number {
    return this.scores[0];
  }

  offer(score: number, number: number): void {
    if (this.isWorse(0, score, number)) this.replaceRoot(score, number, this.size);
  }

  /** Empties the list, and returns its numbers, best first. */
  drain(): number[] {
    const { scores, numbers } = this;
    const found: number[] = [];
    for (let last = this.size - 1; last >= 0; last--) {
      if (numbers[0] >= 0) found.push(numbers[0]);
      this.replaceRoot(scores[last], numbers[last], last);
      scores[last] = -Infinity;
      numbers[last] = -1;
    }
    return found.reverse();
  }

  private isWorse(at: number, score: number, number: number): boolean {
    return this.scores[at] < score || (this.scores[at] === score && this.numbers[at] > number);
  }

  private replaceRoot(score: number, number: number, size: number): void {
    const { scores, numbers } = this;
    let at = 0;
    for (let child = 1; child < size; at = child, child = 2 * at + 1) {
      if (child + 1 < size && this.isWorse(child + 1, scores[child], numbers[child])) child++;
      if (!this.isWorse(child, score, number)) break;
      scores[at] = scores[child];
      numbers[at] = numbers[child];
    }
    scores[at] = score;
    numbers[at] = number;
  }
}

interface Block {
  /** The length of its longest vector. */
  longest: number;
  /** Where its items stand among the candidates. */
  places: Int32Array;
  /** Their vectors, a column for each, once a query has come this far. */
  columns?: Dense;
}

class Search {
  private readonly blocks: Block[] = [];
  /** For each item, a bit for each query of the batch that leaves it out. */
  private readonly exclusions: Int32Array;
  private readonly scores = new Dense(BATCH, BLOCK);
  private readonly asked: Dense;

  constructor(
    private readonly vectors: Dense,
    private readonly candidates: Int32Array,
  ) {
    const squares = vectors.rowSquares();
    const lengths = Float64Array.from(candidates, (row) => Math.sqrt(squares[row]));
    const order = Int32Array.from(candidates.keys()).sort((a, b) => lengths[b] - lengths[a]);
    for (let start = 0; start < order.length; start += BLOCK) {
      this.blocks.push({ longest: lengths[order[start]], places: order.subarray(start, start + BLOCK) });
    }
    this.exclusions = new Int32Array(vectors.rows);
    this.asked = new Dense(BATCH, vectors.cols);
  }

  *best(all: Query[], top: number): Generator<number[]> {
    const size = Math.min(top, this.candidates.length);
    const lists = all.slice(0, BATCH).map(() => new Shortlist(size));
    for (let start = 0; start < all.length; start += BATCH) {
      const queries = all.slice(start, start + BATCH);
      for (const [i, { excluded }] of queries.entries()) this.mark(excluded, 1 << i);
      this.fill(lists, queries);
      for (const { excluded } of queries) this.mark(excluded, 0);
      for (const list of lists.slice(0, queries.length)) yield list.drain().map((place) => this.candidates[place]);
    }
  }

  /** Sets a bit, or with 0 clears them all. */
  private mark(rows: ArrayLike<number>, bit: number): void {
    const { exclusions } = this;
    for (let e = 0; e < rows.length; e++) exclusions[rows[e]] = bit && exclusions[rows[e]] | bit;
  }

  private fill(lists: Shortlist[], queries: Query[]): void {
    const load = (chosen: number[]): Dense => {
      for (const [at, i] of chosen.entries()) this.asked.values.set(queries[i].vector ?? [1], at * this.asked.cols);
      return this.asked.slice(0, chosen.length);
    };
    let open = [...queries.keys()];
    let asked = load(open);
    const lengths = asked.rowSquares().map((square) => SLACK * Math.sqrt(square));
    for (const block of this.blocks) {
      open = open.filter((i) => lengths[i] * block.longest >= lists[i].bar);
      if (open.length === 0) return;
      if (open.length < asked.rows) asked = load(open);
      block.columns ??= this.vectors.pickRows(Array.from(block.places, (place) => this.candidates[place])).transposed();
      asked.times(block.columns, this.scores.slice(0, asked.rows, 0, block.places.length));
      for (let at = 0; at < asked.rows; at++) this.sift(lists[open[at]], at * BLOCK, block.places, 1 << open[at]);
    }
  }

  private sift(list: Shortlist, first: number, places: Int32Array, bit: number): void {
    const { exclusions, candidates } = this;
    const { values } = this.scores;
    for (let j = 0, { bar } = list; j < places.length; j++) {
      if (values[first + j] < bar || exclusions[candidates[places[j]]] & bit) continue;
      list.offer(values[first + j], places[j]);
      bar = list.bar;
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

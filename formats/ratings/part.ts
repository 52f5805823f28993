/** What every reader of ratings takes and gives. */
import { InputError } from '../../base/errors.ts';
import { allocateRatings, type Ratings, sliceRatings } from '../../matrix/ratings.ts';
import type { ReadContext } from '../dataset.ts';

const [FIRST_CHUNK, LARGEST_CHUNK] = [1 << 10, 1 << 20];
/** The most entries that a Map takes. */
const MOST_IDS = 2 ** 24 - 1;

export function checkIdCount(count: number): void {
  if (count <= MOST_IDS) return;
  throw new InputError(`There are more than ${MOST_IDS} users or items, which is the limit. Leave out the rarest.`);
}

export interface RatingsContext extends ReadContext {
  /** False for pairs of a user and an item, whose ratings are not read. */
  rated: boolean;
  /** Whether the ratings are counts. A table may leave those out, and each row then counts 1. */
  counted?: boolean;
}

/** A rank's ratings from one file, in order. Its users and items are positions in its own ids, which may repeat. */
export interface RatingsPart {
  ratings: Ratings[];
  userIds: string[];
  itemIds: string[];
  /** The rows that were left out because their rating is missing. */
  missing: number;
  notices: string[];
}

/** Ratings in chunks, so that none is ever moved. */
export class RatingLog {
  missing = 0;
  private readonly full: Ratings[] = [];
  private chunk: Ratings;
  private filled = 0;

  constructor(private readonly valued = true) {
    this.chunk = allocateRatings(FIRST_CHUNK, valued);
  }

  get ratings(): Ratings[] {
    return [...this.full, sliceRatings(this.chunk, 0, this.filled)];
  }

  /** Room for at least one more rating, and at most `most`. Those that are written there count once they are kept. */
  room(most: number): Ratings {
    return sliceRatings(this.chunk, this.filled, this.filled + most);
  }

  keep(count: number): void {
    this.filled += count;
    if (this.filled < this.chunk.items.length) return;
    this.full.push(this.chunk);
    this.chunk = allocateRatings(Math.min(4 * this.filled, LARGEST_CHUNK), this.valued);
    this.filled = 0;
  }

  add(user: number, item: number, value: number): void {
    const { chunk, filled } = this;
    chunk.users[filled] = user;
    chunk.items[filled] = item;
    if (this.valued) chunk.values[filled] = value;
    this.keep(1);
  }
}

/** Numbers ids in the order in which they first come. */
class Numbering {
  private readonly numbers = new Map<string | number, number>();

  get ids(): string[] {
    return Array.from(this.numbers.keys(), String);
  }

  numberOf(id: string | number): number {
    const { numbers } = this;
    const known = numbers.get(id);
    if (known !== undefined) return known;
    checkIdCount(numbers.size + 1);
    return numbers.set(id, numbers.size).size - 1;
  }
}

/** Gathers a part from ratings whose ids are strings or numbers. */
export class PartBuilder {
  private readonly log = new RatingLog();
  private readonly users = new Numbering();
  private readonly items = new Numbering();

  add(user: string | number, item: string | number, value: number): void {
    if (Number.isNaN(value)) this.log.missing++;
    else this.log.add(this.users.numberOf(user), this.items.numberOf(item), value);
  }

  finish(notices: string[]): RatingsPart {
    const { ratings, missing } = this.log;
    return { ratings, userIds: this.users.ids, itemIds: this.items.ids, missing, notices };
  }
}

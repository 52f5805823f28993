/** From each part's own numbers for users and items to numbers that all ranks share. */
import type { Communicator } from '../../comm/communicator.ts';
import { kernels } from '../../kernels/index.ts';
import type { Ratings } from '../../matrix/ratings.ts';
import { IdTable } from './id-table.ts';
import { checkIdCount, type RatingsPart } from './part.ts';

const IDS_IN_A_TEXT = 1 << 16;

export interface Ids {
  userIds: string[];
  itemIds: string[];
}

/** Shorter ids first, so that whole numbers rise. */
function compareIds(a: string, b: string): number {
  return a.length - b.length || (a < b ? -1 : Number(a > b));
}

function joined(lists: string[][]): string[] {
  return ([] as string[]).concat(...lists);
}

function distinct(lists: string[][]): string[] {
  return joined(lists)
    .sort(compareIds)
    .filter((id, at, sorted) => id !== sorted[at - 1]);
}

/** Ids travel as a few texts of JSON, which Node writes and reads far faster than a message of many strings. */
function packed(ids: string[]): string[] {
  return Array.from({ length: Math.ceil(ids.length / IDS_IN_A_TEXT) }, (_, text) =>
    JSON.stringify(ids.slice(text * IDS_IN_A_TEXT, (text + 1) * IDS_IN_A_TEXT)),
  );
}

function unpacked(texts: string[]): string[] {
  return joined(texts.map((text) => JSON.parse(text)));
}

async function union(comm: Communicator, lists: string[][]): Promise<string[]> {
  if (comm.size === 1) return distinct(lists);
  const merged = await comm.reduce(packed(distinct(lists)), (a, b) => packed(distinct([unpacked(a), unpacked(b)])));
  return unpacked(await comm.broadcast(merged));
}

/** A numbering with the next numbers added at `places`, which are the places beyond its end in some order. */
function extended(numbers: Int32Array, places: Int32Array): Int32Array {
  const all = new Int32Array(numbers.length + places.length);
  all.set(numbers);
  for (let j = 0; j < places.length; j++) all[places[j]] = numbers.length + j;
  return all;
}

/** The users' ids, or the items'. */
class SharedNumbering {
  ids: string[] = [];
  /** Holds the same ids, in the order in which this rank met them. */
  private readonly table = new IdTable();
  /** The shared number for each of the table's. */
  private shared: Int32Array = new Int32Array(0);

  /** All ranks call it together. Numbers the ids that are new, after the others, and returns each list's numbers. */
  async numbersOf(comm: Communicator, lists: string[][]): Promise<Int32Array[]> {
    const known = this.ids.length;
    const numbers = lists.map((list) => this.table.numbersOf(list));
    const fresh = known === 0 ? lists : lists.map((list, i) => list.filter((_, j) => numbers[i][j] >= known));
    const added = await union(comm, fresh);
    checkIdCount(known + added.length);
    this.ids = this.ids.concat(added);

    this.shared = extended(this.shared, this.table.numbersOf(added));
    for (const list of numbers) kernels.renumber(list, this.shared);
    return numbers;
  }
}

/** The ids that have numbers, which depend neither on the order of the ratings nor on the number of ranks. */
export class SharedIds implements Ids {
  private readonly users = new SharedNumbering();
  private readonly items = new SharedNumbering();

  get shape(): [number, number] {
    return [this.userIds.length, this.itemIds.length];
  }

  get userIds(): string[] {
    return this.users.ids;
  }

  get itemIds(): string[] {
    return this.items.ids;
  }

  /** All ranks call it together. Numbers the ids that are new, after the others, and renumbers the parts in place. */
  async adopt(comm: Communicator, parts: RatingsPart[]): Promise<Ratings[]> {
    for (const [side, ids] of [
      ['users', 'userIds'],
      ['items', 'itemIds'],
    ] as const) {
      const lists = parts.map((part) => part[ids]);
      for (const [i, numbers] of (await this[side].numbersOf(comm, lists)).entries()) {
        for (const ratings of parts[i].ratings) kernels.renumber(ratings[side], numbers);
      }
    }
    return parts.flatMap((part) => part.ratings);
  }
}

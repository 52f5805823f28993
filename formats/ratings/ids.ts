/** From each part's own numbers for users and items to numbers that all ranks share. */
import type { Communicator } from '../../comm/communicator.ts';
import { type Ratings, renumber } from '../../matrix/ratings.ts';
import { Numbering, type RatingsPart } from './part.ts';

export interface Ids {
  userIds: string[];
  itemIds: string[];
}

/** Shorter ids first, so that whole numbers rise. */
function compareIds(a: string, b: string): number {
  return a.length - b.length || (a < b ? -1 : Number(a > b));
}

function distinct(lists: string[][]): string[] {
  return ([] as string[])
    .concat(...lists)
    .sort(compareIds)
    .filter((id, at, sorted) => id !== sorted[at - 1]);
}

async function union(comm: Communicator, lists: string[][]): Promise<string[]> {
  return comm.broadcast(await comm.reduce(distinct(lists), (a, b) => distinct([a, b])));
}

/** The ids that have numbers, which depend neither on the order of the ratings nor on the number of ranks. */
export class SharedIds implements Ids {
  private readonly users = new Numbering();
  private readonly items = new Numbering();

  get shape(): [number, number] {
    return [this.users.size, this.items.size];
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
      const [numbering, lists] = [this[side], parts.map((part) => part[ids])];
      const fresh = numbering.size === 0 ? lists : lists.map((list) => list.filter((id) => !numbering.has(id)));
      for (const id of await union(comm, fresh)) numbering.numberOf(id);
      for (const part of parts) {
        const numbers = new Int32Array(part[ids].map((id) => numbering.numberOf(id)));
        for (const ratings of part.ratings) renumber(ratings[side], numbers);
      }
    }
    return parts.flatMap((part) => part.ratings);
  }
}

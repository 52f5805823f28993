/** From each part's own numbers for users and items to numbers that all ranks share. */
import type { Communicator } from '../../comm/communicator.ts';
import { kernels } from '../../kernels/index.ts';
import { sum } from '../../matrix/dense.ts';
import { countIndices, type Ratings } from '../../matrix/ratings.ts';
import { IdTable } from './id-table.ts';
import { checkIdCount, type RatingsPart } from './part.ts';

const ZERO = 0x30;
const IDS_IN_A_TEXT = 1 << 16;
/** Whole numbers are looked up in an array if it needs no more than so many places for each id. */
const MOST_SPREAD = 16;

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

/** The ids after some are added, and each list's places among them. */
interface Numbered {
  ids: string[];
  numbers: Int32Array[];
}

async function numberTexts(comm: Communicator, known: string[], lists: string[][]): Promise<Numbered> {
  // The table's own numbers follow the order in which this rank meets the ids.
  const table = new IdTable();
  const [, ...numbers] = [known, ...lists].map((list) => table.numbersOf(list));
  const fresh = lists.map((list, i) => list.filter((_, j) => numbers[i][j] >= known.length));
  const added = await union(comm, fresh);
  checkIdCount(known.length + added.length);
  const shared = new Int32Array(known.length + added.length).map((_, j) => j);
  table.numbersOf(added).forEach((own, j) => {
    shared[own] = known.length + j;
  });
  for (const list of numbers) kernels.renumber(list, shared);
  return { ids: known.concat(added), numbers };
}

/** What an id spells, if it is a whole number of up to nine digits with no zero before them, or else Infinity. */
function wholeNumberOf(id: string): number {
  let value = id.length === 0 || id.length > 9 || (id.length > 1 && id[0] === '0') ? Infinity : 0;
  for (let at = 0; at < id.length && value < Infinity; at++) {
    const digit = id.charCodeAt(at) - ZERO;
    value = digit >= 0 && digit <= 9 ? 10 * value + digit : Infinity;
  }
  return value;
}

/** The values are of use only if the largest is finite. */
function wholeNumbersOf(ids: string[]): { values: Int32Array; largest: number } {
  const values = new Int32Array(ids.length);
  let largest = 0;
  for (let j = 0; j < ids.length && largest < Infinity; j++) {
    const value = wholeNumberOf(ids[j]);
    values[j] = value;
    if (value > largest) largest = value;
  }
  return { values, largest };
}

/** For each number below `limit`, its place among the values, or −1. */
function placesOf(values: Int32Array, limit: number): Int32Array {
  const places = new Int32Array(limit).fill(-1);
  for (let j = 0; j < values.length; j++) places[values[j]] = j;
  return places;
}

/** Gives the places from `first` on to the values that occur and have none, and returns those values. */
function numberNew(places: Int32Array, counts: Int32Array, first: number): number[] {
  const added: number[] = [];
  for (let value = 0; value < counts.length; value++) {
    if (counts[value] > 0 && places[value] < 0) places[value] = first + added.push(value) - 1;
  }
  return added;
}

/**
 * Gives the same numbers as `numberTexts`, with no string sorted or sent. It takes the values of the known ids and of
 * each list, and how often each value is in the lists of all ranks.
 */
function numberWholes(known: string[], [ofKnown, ...lists]: Int32Array[], counts: Int32Array): Numbered {
  const shared = placesOf(ofKnown, counts.length);
  const ids = known.concat(numberNew(shared, counts, known.length).map(String));
  checkIdCount(ids.length);
  for (const list of lists) kernels.renumber(list, shared);
  return { ids, numbers: lists };
}

/** All ranks call it together. The ids that are new get the numbers after those `known`, in rising order. */
async function numberIds(comm: Communicator, known: string[], lists: string[][]): Promise<Numbered> {
  const wholes = [known, ...lists].map(wholeNumbersOf);
  const own = Float64Array.of(
    wholes.reduce((most, { largest }) => Math.max(most, largest), 0),
    sum(wholes.map(({ values }) => values.length)),
  );
  const [largest, count] = await comm.allreduce(own, { op: 'max' });
  if (largest > MOST_SPREAD * count) return numberTexts(comm, known, lists);
  const values = wholes.map((list) => list.values);
  return numberWholes(known, values, await comm.allreduce(countIndices(values.slice(1), largest + 1)));
}

/** The ids that have numbers, which depend neither on the order of the ratings nor on the number of ranks. */
export class SharedIds implements Ids {
  userIds: string[] = [];
  itemIds: string[] = [];

  get shape(): [number, number] {
    return [this.userIds.length, this.itemIds.length];
  }

  /** All ranks call it together. Numbers the ids that are new, after the others, and renumbers the parts in place. */
  async adopt(comm: Communicator, parts: RatingsPart[]): Promise<Ratings[]> {
    for (const [side, name] of [
      ['users', 'userIds'],
      ['items', 'itemIds'],
    ] as const) {
      const lists = parts.map((part) => part[name]);
      const { ids, numbers } = await numberIds(comm, this[name], lists);
      this[name] = ids;
      for (const [i, part] of parts.entries()) {
        for (const ratings of part.ratings) kernels.renumber(ratings[side], numbers[i]);
      }
    }
    return parts.flatMap((part) => part.ratings);
  }
}

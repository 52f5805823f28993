/** `--columns` and `--exclude`. */
import { abridged, InputError } from '../base/errors.ts';
import type { ReadOptions } from './dataset.ts';
import { parsePlain } from './text/numbers.ts';

export class NoSuchColumn extends InputError {}

/** The first few names in quotes, for a message. */
export function listNames(names: string[], limit = 12): string {
  return abridged(names, limit, JSON.stringify);
}

/** Where each wanted name is among `names`, or −1. A repeated name takes its places in turn. */
export function placesByName(wanted: string[], names: string[]): number[] {
  const places = new Map<string, number[]>();
  for (const name of names) places.set(name, []);
  for (let place = names.length - 1; place >= 0; place--) places.get(names[place])?.push(place);
  return wanted.map((name) => places.get(name)?.pop() ?? -1);
}

function positionsBetween(first: number, last: number): number[] {
  return Array.from({ length: last - first + 1 }, (_, index) => first + index);
}

/** For a range such as `200:350`: the columns whose names are numbers in it, as wavelengths are. */
function headedWithin(names: string[] | undefined, term: string): number[] | undefined {
  const [, from = '', to = ''] = /^(.*?[\d.])[-:](.+)$/.exec(term) ?? [];
  const numberOf = (text: string): number => parsePlain(text) ?? Number.NaN;
  const [low, high] = [Math.min(numberOf(from), numberOf(to)), Math.max(numberOf(from), numberOf(to))];
  if (!names || Number.isNaN(low)) return undefined;
  const found = [...names.keys()].filter((j) => low <= numberOf(names[j]) && numberOf(names[j]) <= high);
  return found.length > 0 ? found : undefined;
}

class Header {
  private readonly positions = new Map<string, number[]>();

  constructor(
    private readonly names: string[] | undefined,
    private readonly width: number,
  ) {
    names?.forEach((name, position) => {
      const known = this.positions.get(name);
      if (known) known.push(position);
      else this.positions.set(name, [position]);
    });
  }

  /** A name wins over a position or a range, so that columns called `1100` or `2020-01` can be chosen. */
  find(term: string, flag: string): number[] {
    const found = this.byName(term) ?? this.byPosition(term.trim()) ?? headedWithin(this.names, term.trim());
    if (found) return found;
    const named = this.names ? `The columns are ${listNames(this.names)}` : 'The columns have no names';
    const counted = `positions run from 0 to ${this.width - 1}, and a range such as 0-${this.width - 1} includes both ends`;
    throw new NoSuchColumn(`${flag}: there is no column ${JSON.stringify(term)}. ${named}; ${counted}.`);
  }

  /** Says so where a range of positions could also be one of headings. */
  doubts(term: string, flag: string): string[] {
    const taken = this.byName(term) ? undefined : this.byPosition(term.trim());
    const headed = taken && headedWithin(this.names, term.trim());
    if (!taken || !headed || String(taken) === String(headed)) return [];
    const [first, last] = [taken[0], taken[taken.length - 1]].map((j) => JSON.stringify(this.names?.[j]));
    const remedy = `For the columns whose headings lie in that range, give ${term.replace('-', ':')}.`;
    return [`${flag} ${term} is read as positions, which are the columns ${first} to ${last}. ${remedy}`];
  }

  private byName(term: string): number[] | undefined {
    return this.positions.get(term) ?? this.positions.get(term.trim()) ?? this.betweenNames(term.trim());
  }

  private betweenNames(term: string): number[] | undefined {
    for (const { index } of term.matchAll(/-/g)) {
      const first = this.positions.get(term.slice(0, index))?.[0];
      const last = this.positions.get(term.slice(index + 1))?.[0];
      if (first !== undefined && last !== undefined && first <= last) return positionsBetween(first, last);
    }
    return undefined;
  }

  private byPosition(term: string): number[] | undefined {
    const match = /^(\d+)(?:-(\d*))?$/.exec(term);
    if (!match) return undefined;
    const first = Number(match[1]);
    const last = match[2] === '' ? this.width - 1 : Number(match[2] ?? first);
    return first <= last && last < this.width ? positionsBetween(first, last) : undefined;
  }
}

/** Whether the options choose among the columns at all. */
export function selectsColumns({ columns, exclude }: ReadOptions): boolean {
  return Boolean(columns?.length || exclude?.length);
}

/** The positions of the columns to keep, each once, in the order asked for. */
export function selectColumns(names: string[] | undefined, width: number, options: ReadOptions): number[] {
  if (!selectsColumns(options)) return positionsBetween(0, width - 1);
  const header = new Header(names, width);
  const { columns = [], exclude = [] } = options;
  const chosen = new Set(
    columns.length ? columns.flatMap((term) => header.find(term, '--columns')) : positionsBetween(0, width - 1),
  );
  for (const position of exclude.flatMap((term) => header.find(term, '--exclude'))) chosen.delete(position);
  if (chosen.size === 0) throw new InputError('--exclude leaves no columns. Exclude fewer.');
  return [...chosen];
}

/** What the user must be told about the ranges that were asked for. */
export function noticesOnRanges(names: string[] | undefined, options: ReadOptions): string[] {
  if (!names || !selectsColumns(options)) return [];
  const header = new Header(names, names.length);
  const { columns = [], exclude = [] } = options;
  return [
    ...columns.flatMap((term) => header.doubts(term, '--columns')),
    ...exclude.flatMap((term) => header.doubts(term, '--exclude')),
  ];
}

/** The positions below `width` that are not among `columns`. */
export function otherColumns(width: number, columns: Iterable<number> = []): number[] {
  const taken = new Set(columns);
  return positionsBetween(0, width - 1).filter((position) => !taken.has(position));
}

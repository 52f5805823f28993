/** Ratings that a call was given in memory. Whole-number ids go on as a matrix, and any others as a CSV file. */
import { join } from 'node:path';
import { InputError } from '../base/errors.ts';
import { appender, localFiles } from '../base/storage.ts';
import { inSlices, type Steps } from '../base/time-slice.ts';
import { soloWorld } from '../comm/memory.ts';
import type { Id } from '../jobs/ratings/declaration.ts';
import { onRoot } from '../matrix/on-root.ts';
import type { TemporaryFolder } from '../runtime/temporary-folder.ts';
import { checksumOf, type InputSharing, onEveryRank, requireSame } from './agreed-input.ts';
import type { MatrixSource } from './matrix-source.ts';

/** A pair to predict needs no rating, nor does one of implicit feedback. */
export interface Rating {
  user: Id;
  item: Id;
  rating?: number;
}

/** Each is a user, an item and a rating: in that order, or by name. */
export type RatingRows = readonly (readonly Id[] | Rating)[];
export type RatingsSource = MatrixSource | RatingRows;

type Row = readonly Id[];

const FIELDS = ['user', 'item', 'rating'] as const;
const STEP_ROWS = 2048;

/** Where the ratings are `counted`, a row without one counts 1. */
function rowOf(given: Row | Rating, width: number, counted: boolean): Row {
  const row =
    given && !('length' in Object(given))
      ? FIELDS.slice(0, width).map((name) => (given as Rating)[name] as Id)
      : (given as Row);
  return counted && Array.isArray(row) && row[2] === undefined ? [row[0], row[1], 1] : row;
}

function isId(id: unknown): boolean {
  return typeof id === 'string' ? id !== '' && id === id.trim() : typeof id === 'bigint' || Number.isFinite(id);
}

function recordOf(row: Row, index: number, width: number): string {
  if (!isId(row?.[0]) || !isId(row[1])) {
    throw new InputError(`Row ${index} must start with a user and an item: numbers, or text without spaces around it.`);
  }
  const ids = [row[0], row[1]].map((id) => `"${String(id).replaceAll('"', '""')}"`);
  if (width === 2) return `${ids}\n`;
  if (typeof row[2] === 'number' && Math.abs(row[2]) !== Infinity) return `${ids},${row[2]}\n`;
  const remedy =
    row[2] === undefined
      ? 'Give one, or use als with implicit: true'
      : 'Give a finite number, or NaN to leave the row out';
  throw new InputError(`Row ${index} has ${row[2]} for its rating. ${remedy}.`);
}

function* csvOf(rows: RatingRows, width: number, counted: boolean): Steps<[Uint8Array[], number]> {
  const chunks: Uint8Array[] = [];
  for (let start = 0; start < rows.length; start += STEP_ROWS) {
    const records = Array.from(rows.slice(start, start + STEP_ROWS), (row, i) =>
      recordOf(rowOf(row, width, counted), start + i, width),
    );
    yield chunks.push(Buffer.from(records.join('')));
  }
  return [chunks, yield* checksumOf(chunks)];
}

/** The rows as arrays, and whether they will do as a matrix. An object with no rating is left for `recordOf` to refuse. */
function* numericRows(
  source: RatingsSource,
  width: number,
  counted: boolean,
): Steps<[MatrixSource, 'numbers' | 'text' | 'other']> {
  const isList = Array.isArray(source) && (source.length === 0 || typeof source[0] === 'object');
  if (!isList) return [source as MatrixSource, 'other'];
  const rows: Row[] = [];
  for (const given of source as RatingRows) {
    const row = rowOf(given, width, counted);
    if (
      !Number.isSafeInteger(row?.[0]) ||
      !Number.isSafeInteger(row[1]) ||
      (row !== given && row.at(-1) === undefined)
    ) {
      return [[], 'text'];
    }
    if (rows.push(row) % STEP_ROWS === 0) yield;
  }
  return [rows as number[][], 'numbers'];
}

function* writeChunks(path: string, chunks: (string | Uint8Array)[]): Steps {
  const file = localFiles.create(path);
  try {
    const append = appender(file.write);
    for (const chunk of chunks) yield append(chunk);
  } finally {
    file.close();
  }
}

export class RatingsSpool {
  constructor(
    private readonly folder: TemporaryFolder,
    private readonly sharing: InputSharing,
    private readonly counted = false,
  ) {}

  /** The path of a file with these rows, which the root writes. */
  async file(name: string, rows: RatingRows, width: number): Promise<string> {
    const { comm = soloWorld(), local, signal } = this.sharing;
    const [own, checksums] = await onEveryRank(this.sharing, csvOf(rows, width, this.counted));
    if (!local) requireSame(checksums);
    const chunks = local ? ((await comm.gather(own))?.flat() ?? []) : own;
    return onRoot(comm, async () => {
      const path = join(this.folder.path, `${name}.csv`);
      await inSlices(writeChunks(path, [`${FIELDS.slice(0, width)}\n`, ...chunks]), signal);
      return path;
    });
  }

  /** Also gives the `local` that holds for what it returns. */
  async input(name: string, source: RatingsSource, width: number): Promise<[MatrixSource, local?: boolean]> {
    const [matrix, kinds] = await onEveryRank(this.sharing, numericRows(source, width, this.counted));
    if (!kinds.includes('text')) return [matrix, this.sharing.local];
    if (kinds.includes('other')) requireSame(kinds);
    return [await this.file(name, source as RatingRows, width), false];
  }
}

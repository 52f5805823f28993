/** A sparse matrix written as one entry a line, with rows and columns counted from 1. */
import { InputError } from '../../base/errors.ts';
import { MAX_COLUMNS, type RowBlock } from '../../matrix/panel.ts';
import { Triplets } from '../../matrix/sparse/triplets.ts';
import type { ReadContext } from '../dataset.ts';
import type { TextFile } from './encoding.ts';
import { LineFault } from './faults.ts';
import type { Lines } from './lines.ts';
import { type NumberRows, parseNumberRows } from './number-rows.ts';
import { type Part, parseInParts } from './split.ts';

export interface Coordinates {
  rows: number;
  cols: number;
  /** The number of entries that the header declares. */
  entries: number;
  /** The position of the first. */
  start: number;
  /** Whether entries have no value, and stand for ones. */
  pattern: boolean;
  /** What an entry is multiplied by to give its image across the diagonal, or 0 if it has none. */
  mirror: number;
}

/** The most rows or columns that a file is believed to have. Each takes memory even when it is empty. */
export function longestSide(file: TextFile): number {
  return Math.min(MAX_COLUMNS, Math.max(1 << 26, 64 * file.size));
}

/** Refuses at once a header that the file is too small to bear out. An entry takes at least `entryBytes`. */
export function checkDeclared(
  file: TextFile,
  position: number,
  shape: Pick<Coordinates, 'rows' | 'cols' | 'entries'>,
  entryBytes: number,
): void {
  const { rows, cols, entries } = shape;
  const declared = `the header declares a ${rows} × ${cols} matrix with ${entries} entries`;
  if (rows === 0 || cols === 0) throw new LineFault(position, `${declared}. It needs at least one row and one column.`);
  if (entries * entryBytes > file.size) {
    throw new LineFault(position, `${declared}, more than the file can hold. It is cut short, or the header is wrong.`);
  }
  if (Math.max(rows, cols) > longestSide(file)) {
    const limit = `a file of this size may have ${longestSide(file)} rows or columns`;
    throw new LineFault(
      position,
      `${declared}, but ${limit}. Correct the header, or number the rows and columns without gaps.`,
    );
  }
}

export function checkCount(file: TextFile, found: number, declared: number): void {
  if (found === declared) return;
  const cause = found < declared ? 'It is cut short, or the header is wrong.' : 'Correct the header.';
  throw new InputError(`${file.name} has ${found} entries where its header declares ${declared}. ${cause}`);
}

function isIndex(value: number, length: number): boolean {
  return value >= 1 && value <= length && (value | 0) === value;
}

export class CoordinatePart<Entries extends Pick<Triplets, 'add' | 'close'>> implements Part, NumberRows {
  readonly width: number;
  readonly expected: string;
  count = 0;
  /** The entries below and above the diagonal, counted only if they are mirrored. */
  below = 0;
  above = 0;

  constructor(
    private readonly header: Coordinates,
    readonly triplets: Entries,
  ) {
    this.width = header.pattern ? 2 : 3;
    this.expected = header.pattern ? 'a row and a column' : 'a row, a column and a value';
  }

  parse(lines: Lines): void {
    this.count = parseNumberRows(lines, this);
  }

  accept(values: Float64Array, count: number): { row: number; problem: string } | undefined {
    const { triplets, width } = this;
    const { rows, cols, pattern, mirror } = this.header;
    for (let row = 0; row < count; row++) {
      const i = values[row * width];
      const j = values[row * width + 1];
      const value = pattern ? 1 : values[row * width + 2];
      if (!isIndex(i, rows) || !isIndex(j, cols)) {
        return {
          row,
          problem: `entry (${i}, ${j}) is not in the ${rows} × ${cols} matrix that the header declares. Rows and columns count from 1.`,
        };
      }
      triplets.add(i - 1, j - 1, value);
      if (mirror === 0) continue;
      if (i !== j) triplets.add(j - 1, i - 1, mirror * value);
      else if (mirror < 0 && value !== 0) {
        return { row, problem: 'a skew-symmetric matrix has zeros on its diagonal. Correct the entry or the banner.' };
      }
      if (i > j) this.below++;
      else if (i < j) this.above++;
    }
    return undefined;
  }

  close(): void {
    this.triplets.close();
  }
}

export async function readCoordinates(
  file: TextFile,
  header: Coordinates,
  { comm, budget }: ReadContext,
): Promise<{ block: RowBlock; notices: string[] }> {
  const part = await parseInParts(comm, file, header.start, () => new CoordinatePart(header, new Triplets(budget)));
  const block = await part.triplets.finish(comm, header.rows, header.cols);
  const [count, below, above, stored] = await comm.allreduce(
    Float64Array.of(part.count, part.below, part.above, block.entries),
  );
  const repeated = count + below + above - stored;
  try {
    checkCount(file, count, header.entries);
    if (repeated > 0 && below > 0 && above > 0) {
      const remedy = 'Keep one triangle, or declare the matrix general.';
      throw new InputError(
        `${file.name} is declared symmetric, but repeats entries and fills both triangles. ${remedy}`,
      );
    }
  } catch (error) {
    block.close();
    throw error;
  }
  const counted = `${repeated} of them${below + above > 0 ? ', counting their mirror images' : ''}`;
  return { block, notices: repeated > 0 ? [`Entries that repeat a position are summed: ${counted}.`] : [] };
}

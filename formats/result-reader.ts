/** Reads a result, from a folder on disk or in memory. docs/results.md describes the format. */
import { join } from 'node:path';
import { byteWindows } from '../base/arrays.ts';
import { InputError } from '../base/errors.ts';
import { type ByteSource, localFiles, type Storage } from '../base/storage.ts';
import { Dense, product } from '../matrix/dense.ts';
import { damaged, readBytes } from './binary/bytes.ts';
import { linesOf } from './binary/lines.ts';
import type { Grid } from './dataset.ts';
import { type NpyHeader, readNpyHeader } from './npy-header.ts';

/** A result has the first format, unless it uses something that a release of that format would misread. */
export const RESULT_FORMAT = 1;
export const LATEST_FORMAT = 2;
export const SUMMARY_FILE = 'result.json';
export const LABELS_FILE = 'labels.json';
export const ROW_LABELS_FILE = 'row-labels.json';
export const REPORT_FILE = 'report.html';

/** What the input said of its columns and rows. Positions count masked columns too. */
export interface Labels {
  columnNames?: string[];
  /** The heading of the labels in `ROW_LABELS_FILE`. */
  rowHeading?: string;
  grid?: Grid;
  /** The columns that were left out for having no values. */
  maskedColumns?: number[];
}

export interface StoredArray {
  shape: number[];
  values: Float64Array;
}

export interface StoredSummary {
  format: number;
  command: string;
  files?: string[];
}

/** The contents of a result's .bin file. */
export function integersOf({ buffer, byteOffset, length }: Uint8Array): Int32Array {
  return new Int32Array(buffer, byteOffset, Math.floor(length / 4));
}

function arrayHeader(source: ByteSource): NpyHeader {
  const header = readNpyHeader(source);
  if (header.dtype !== '<f8' || header.fortranOrder) throw damaged(source.name, 'it is not float64 in C order');
  if (header.dataPosition + 8 * product(header.shape) > source.size) {
    throw damaged(source.name, 'it is shorter than its header says');
  }
  return header;
}

export class ResultReader<Summary = object> {
  readonly summary: Summary & StoredSummary;

  /** `summary` stands in for result.json, in a folder that does not have it yet. */
  constructor(
    readonly folder: string,
    private readonly storage: Storage = localFiles,
    summary?: Summary & StoredSummary,
  ) {
    const notAResult = new InputError(`${folder} is not a rankwise result. Name a folder that a job wrote with -o.`);
    try {
      this.summary = summary ?? this.json(SUMMARY_FILE);
    } catch {
      throw notAResult;
    }
    if (!Number.isInteger(this.summary?.format) || typeof this.summary.command !== 'string') throw notAResult;
    if (this.summary.format > LATEST_FORMAT) {
      throw new InputError(
        `${folder} has format ${this.summary.format}, from a later release. Upgrade rankwise to read it.`,
      );
    }
  }

  has(file: string): boolean {
    return this.summary.files?.includes(file) ?? false;
  }

  get labels(): Labels {
    return this.has(LABELS_FILE) ? this.json(LABELS_FILE) : {};
  }

  bytes(file: string): Uint8Array {
    return this.reading(file, (source) => readBytes(source, 0, source.size));
  }

  get rowLabels(): Iterable<string> | undefined {
    return this.has(ROW_LABELS_FILE) ? this.strings(ROW_LABELS_FILE) : undefined;
  }

  json<T>(file: string): T {
    return this.reading(file, (source) => {
      const text = readBytes(source, 0, source.size).toString();
      try {
        return JSON.parse(text);
      } catch {
        throw damaged(source.name, 'it is not JSON');
      }
    });
  }

  /** The items of a file that `ResultSink.strings` wrote, one to a line, without holding them all. */
  *strings(file: string): Generator<string> {
    for (const line of linesOf(this.open(file))) if (line.startsWith('"')) yield JSON.parse(line.replace(/,$/, ''));
  }

  shape(name: string): number[] {
    return this.reading(`${name}.npy`, arrayHeader).shape;
  }

  /** Parts of an array in C order: `length` values from each of `starts`. */
  runs(name: string, starts: number[], length: number): Float64Array[] {
    return this.reading(`${name}.npy`, (source) => {
      const { dataPosition } = arrayHeader(source);
      const all = new Float64Array(starts.length * length);
      return starts.map((start, run) => {
        const values = all.subarray(run * length, (run + 1) * length);
        for (const part of byteWindows(values))
          source.read(part, dataPosition + 8 * start + part.byteOffset - values.byteOffset);
        return values;
      });
    });
  }

  array(name: string): StoredArray {
    const shape = this.shape(name);
    return { shape, values: this.runs(name, [0], product(shape))[0] };
  }

  /** A vector comes as one row. */
  matrix(name: string): Dense {
    const { shape, values } = this.array(name);
    return shape.length === 1 ? Dense.ofRow(values) : new Dense(shape[0], shape[1], values);
  }

  open(file: string): ByteSource {
    return this.storage.open(join(this.folder, file));
  }

  reading<T>(file: string, read: (source: ByteSource) => T): T {
    const source = this.open(file);
    try {
      return read(source);
    } finally {
      source.close();
    }
  }
}

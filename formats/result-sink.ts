/** Where the ranks put a job's arrays: in a result folder, or in memory. Every rank makes the same calls. */

import { join } from 'node:path';
import { byteWindows } from '../comm/arrays.ts';
import { buffered } from '../comm/buffered-sink.ts';
import { appender, type ByteSink, bytesOf, type Storage } from '../comm/storage.ts';
import { Dense, sum } from '../matrix/dense.ts';
import type { DistributedMatrix, RankContext, RowVisitor } from '../matrix/distributed.ts';
import { addon } from '../matrix/kernels/index.ts';
import { Workspace } from '../matrix/workspace.ts';
import { npyHeader } from './npy-header.ts';
import type { StoredArray } from './result-reader.ts';

/** Which rows of an array with `rows` rows are this rank's to write. A DistributedMatrix is one. */
export type RowShare = Pick<DistributedMatrix, 'rows'> & { shape: { firstRow: number }; block: { rows: number } };

export interface ResultSink {
  /** An array that the root holds whole. */
  array(name: string, values: Dense | Float64Array): void;
  /** An array to which each rank gives its own rows, in any order. Without `cols` it is a vector. */
  rows(name: string, share: RowShare, cols?: number): RowVisitor;
  /** A value that the root holds whole. */
  json(file: string, value: unknown): void;
  /** A JSON array of every rank's strings or records in turn. `values` is called twice. */
  strings(file: string, values: () => Iterable<string | object>): Promise<void>;
  /** A file of every rank's bytes in turn. */
  bytes(file: string, parts: Uint8Array[]): Promise<void>;
  close(): void;
}

/** From this length, a write through a mapping costs no more than a plain one. */
const LONG_WRITE = 1 << 20;

/** A file of which other ranks write other parts at the same time. */
function writtenTogether(file: ByteSink): ByteSink {
  let { descriptor } = file;
  return {
    write(bytes, position) {
      if (descriptor !== undefined && bytes.length >= LONG_WRITE) {
        if (addon?.writeMapped(descriptor, position, bytes)) return;
        descriptor = undefined;
      }
      file.write(bytes, position);
    },
    close: () => file.close(),
  };
}

function stored(values: Dense | Float64Array): StoredArray {
  if (!(values instanceof Dense)) return { shape: [values.length], values };
  const packed = values.stride === values.cols ? values : values.copy();
  return { shape: [values.rows, values.cols], values: packed.values.subarray(0, values.rows * values.cols) };
}

export function writeFile(storage: Storage, path: string, parts: Uint8Array[], start = 0): void {
  const file = storage.create(path);
  try {
    const append = appender(file.write, start);
    for (const part of parts) append(part);
  } finally {
    file.close();
  }
}

export function writeNpy(storage: Storage, path: string, shape: number[], values: ArrayBufferView): void {
  writeFile(storage, path, [npyHeader('<f8', shape), ...byteWindows(values)]);
}

export function writeJson(storage: Storage, path: string, value: unknown, indent?: number): void {
  writeFile(storage, path, [Buffer.from(`${JSON.stringify(value, undefined, indent)}\n`)]);
}

/** The items of a JSON array, many at a time, each on its own line after a comma. */
function* jsonItems(values: Iterable<string | object>): Generator<string> {
  let items = '';
  for (const value of values) {
    items += `,\n${JSON.stringify(value)}`;
    if (items.length < 1 << 16) continue;
    yield items;
    items = '';
  }
  if (items !== '') yield items;
}

export class FolderSink implements ResultSink {
  private readonly open: ByteSink[] = [];
  private readonly space = new Workspace();
  private readonly isRoot: boolean;

  constructor(
    private readonly context: RankContext,
    private readonly storage: Storage,
    private readonly folder: string,
  ) {
    this.isRoot = context.comm.rank === 0;
  }

  array(name: string, array: Dense | Float64Array): void {
    if (!this.isRoot) return;
    const { shape, values } = stored(array);
    this.timed(() => writeNpy(this.storage, join(this.folder, `${name}.npy`), shape, values));
  }

  rows(name: string, share: RowShare, cols?: number): RowVisitor {
    const file = this.create(`${name}.npy`);
    const header = npyHeader('<f8', cols === undefined ? [share.rows] : [share.rows, cols]);
    if (this.isRoot) file.write(header, 0);
    return (rows, start) => {
      const { values } = stored(rows.stride === rows.cols ? rows : this.space.take(rows.rows, rows.cols).assign(rows));
      this.timed(() => file.write(bytesOf(values), header.length + 8 * (cols ?? 1) * (share.shape.firstRow + start)));
    };
  }

  json(file: string, value: unknown): void {
    if (this.isRoot) this.timed(() => writeJson(this.storage, join(this.folder, file), value));
  }

  async strings(name: string, values: () => Iterable<string | object>): Promise<void> {
    const { comm } = this.context;
    let size = 0;
    for (const items of jsonItems(values())) size += Buffer.byteLength(items);
    const sizes = await comm.allgather(size);
    const file = this.create(name);
    let position = sum(sizes.slice(0, comm.rank));
    this.timed(() => {
      for (const items of jsonItems(values())) {
        const bytes = Buffer.from(position === 0 ? `[${items.slice(1)}` : items);
        file.write(bytes, position);
        position += bytes.length;
      }
      if (this.isRoot) file.write(Buffer.from(sum(sizes) > 0 ? '\n]\n' : '[]\n'), sum(sizes));
    });
  }

  async bytes(name: string, parts: Uint8Array[]): Promise<void> {
    const { comm } = this.context;
    const sizes = await comm.allgather(sum(parts.map(({ length }) => length)));
    this.timed(() => writeFile(this.storage, join(this.folder, name), parts, sum(sizes.slice(0, comm.rank))));
  }

  close(): void {
    for (const file of this.open.splice(0)) this.timed(() => file.close());
  }

  private create(name: string): ByteSink {
    const plain = this.storage.create(join(this.folder, name));
    const file = buffered(this.context.comm.size > 1 ? writtenTogether(plain) : plain);
    this.open.push(file);
    return file;
  }

  private timed(work: () => void): void {
    this.context.meter.time('write', work);
  }
}

/** Keeps whole arrays on every rank, and of the others this rank's own rows. */
export class MemorySink implements ResultSink {
  readonly arrays = new Map<string, StoredArray>();
  readonly values = new Map<string, unknown>();

  array(name: string, values: Dense | Float64Array): void {
    this.arrays.set(name, stored(values));
  }

  rows(name: string, share: RowShare, cols?: number): RowVisitor {
    const own = new Dense(share.block.rows, cols ?? 1);
    this.array(name, cols === undefined ? own.values : own);
    return (rows, start) => own.slice(start, start + rows.rows).assign(rows);
  }

  json(file: string, value: unknown): void {
    this.values.set(file, value);
  }

  async strings(file: string, values: () => Iterable<string | object>): Promise<void> {
    this.values.set(file, [...values()]);
  }

  async bytes(file: string, parts: Uint8Array[]): Promise<void> {
    this.values.set(file, Buffer.concat(parts));
  }

  close(): void {}
}

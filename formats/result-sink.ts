/** Where the ranks put a job's arrays: in a result folder, which may be in memory. Every rank makes the same calls. */

import { join } from 'node:path';
import { byteWindows } from '../base/arrays.ts';
import { buffered } from '../base/buffered-sink.ts';
import { appender, type ByteSink, bytesOf, type Storage } from '../base/storage.ts';
import { addon } from '../kernels/index.ts';
import { Dense, sum } from '../matrix/dense.ts';
import type { DistributedMatrix, RankContext, RowVisitor } from '../matrix/distributed.ts';
import { Workspace } from '../matrix/workspace.ts';
import { npyHeader } from './npy-header.ts';
import type { StoredArray } from './result-reader.ts';

/** Which rows of an array with `rows` rows are this rank's to write. A DistributedMatrix is one. */
export type RowShare = Pick<DistributedMatrix, 'rows'> & { shape: { firstRow: number }; block: { rows: number } };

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

/** A JSON array with an item on each line, as `ResultSink.strings` lays it out. */
export function writeList(storage: Storage, path: string, items: Iterable<string | object>): void {
  writeFile(storage, path, [Buffer.from(`[${[...jsonItems(items)].join('').slice(1)}\n]\n`)]);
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

/** Given a world of one on each rank of a larger job, it keeps that rank's own rows alone. */
export class ResultSink {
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

  /** An array that the root holds whole. */
  array(name: string, array: Dense | Float64Array): void {
    if (!this.isRoot) return;
    const { shape, values } = stored(array);
    this.timed(() => writeNpy(this.storage, join(this.folder, `${name}.npy`), shape, values));
  }

  /** An array to which each rank gives its own rows, in any order. Without `cols` it is a vector. */
  rows(name: string, share: RowShare, cols?: number): RowVisitor {
    const [length, firstRow] = this.context.comm.size > 1 ? [share.rows, share.shape.firstRow] : [share.block.rows, 0];
    const file = this.create(`${name}.npy`);
    const header = npyHeader('<f8', cols === undefined ? [length] : [length, cols]);
    if (this.isRoot) file.write(header, 0);
    return (rows, start) => {
      const { values } = stored(rows.stride === rows.cols ? rows : this.space.take(rows.rows, rows.cols).assign(rows));
      this.timed(() => file.write(bytesOf(values), header.length + 8 * (cols ?? 1) * (firstRow + start)));
    };
  }

  /** A value that the root holds whole. */
  json(file: string, value: unknown): void {
    if (this.isRoot) this.timed(() => writeJson(this.storage, join(this.folder, file), value));
  }

  /** A JSON array of every rank's strings or records in turn. `values` is called twice. */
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

  /** A file of every rank's bytes in turn. */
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

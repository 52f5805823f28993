/** The contents of one of a result's declared files: read, written, and joined from the ranks' parts. */

import { MemoryFolder } from '../base/memory-folder.ts';
import { bytesOf, type Storage } from '../base/storage.ts';
import type { Communicator } from '../comm/communicator.ts';
import { integersOf, ResultReader, type StoredArray } from '../formats/result-reader.ts';
import { writeFile, writeList, writeNpy } from '../formats/result-sink.ts';
import { type DeclaredArray, isSplit } from '../jobs/arrays.ts';
import type { SavedResult } from '../jobs/job.ts';
import { arraysOfResult } from '../jobs/registry.ts';
import { sum } from '../matrix/dense.ts';

export type Contents = StoredArray | Int32Array | (string | object)[];

export function readContents(result: SavedResult, { kind, stem, file }: DeclaredArray): Contents {
  if (kind === 'list') return result.json(file);
  return kind === 'integers' ? integersOf(result.bytes(file)) : result.array(stem);
}

export function writeContents(storage: Storage, { file }: DeclaredArray, contents: Contents): void {
  if (Array.isArray(contents)) writeList(storage, file, contents);
  else if ('shape' in contents) writeNpy(storage, file, contents.shape, contents.values);
  else writeFile(storage, file, [bytesOf(contents)]);
}

function concatenated<T extends Float64Array | Int32Array>(Type: new (length: number) => T, parts: T[]): T {
  const whole = new Type(sum(parts.map(({ length }) => length)));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

function stacked({ kind }: DeclaredArray, parts: Contents[]): Contents {
  if (kind === 'list') return (parts as string[][]).flat();
  if (kind === 'integers') return concatenated(Int32Array, parts as Int32Array[]);
  const arrays = parts as StoredArray[];
  const shape = arrays[0].shape.with(0, sum(arrays.map((array) => array.shape[0])));
  return {
    shape,
    values: concatenated(
      Float64Array,
      arrays.map(({ values }) => values),
    ),
  };
}

/** A result of which each rank holds its own rows, made whole on the root, or on every rank. */
export async function joined(result: SavedResult, comm: Communicator, on: 'root' | 'all'): Promise<SavedResult> {
  const folder = new MemoryFolder();
  for (const file of result.summary.files ?? []) folder.link(file, () => result.open(file));
  for (const spec of arraysOfResult(result).filter(isSplit)) {
    const own = readContents(result, spec);
    const parts = await (on === 'all' ? comm.allgather(own) : comm.gather(own));
    if (parts) writeContents(folder, spec, stacked(spec, parts));
  }
  return new ResultReader(result.folder, folder, result.summary);
}

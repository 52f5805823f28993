/** A result that a program holds on to. Its folder may be replaced meanwhile, and the two must never mix. */
import { type BigIntStats, fstatSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../base/errors.ts';
import { MemoryFolder } from '../base/memory-folder.ts';
import { type ByteSource, copyFile, localFiles } from '../base/storage.ts';
import { inSlices } from '../base/time-slice.ts';
import { LABELS_FILE, ResultReader, SUMMARY_FILE } from '../formats/result-reader.ts';
import { isPerRow } from '../jobs/arrays.ts';
import type { SavedResult, Summary } from '../jobs/job.ts';
import { arraysOfResult } from '../jobs/registry.ts';

/** How often a folder is read that is replaced each time. */
const MOST_TRIES = 5;

function stampOf(stats?: BigIntStats): string | undefined {
  return stats && `${stats.ino} ${stats.size} ${stats.mtimeNs}`;
}

function stampAt(path: string): string | undefined {
  try {
    return stampOf(statSync(path, { bigint: true }));
  } catch {
    return undefined;
  }
}

/** Opens the file that is at `path` now, and no later one. */
function pinned(path: string): () => ByteSource {
  const stamp = stampAt(path);
  return () => {
    const source = localFiles.open(path);
    if (stampOf(fstatSync(source.descriptor as number, { bigint: true })) === stamp) return source;
    source.close();
    throw new InputError(
      `${path} has been replaced since this model was loaded. Call loadModel again for the new one.`,
    );
  };
}

async function read(folder: string, whole: boolean): Promise<SavedResult> {
  const result = new ResultReader<Summary>(folder);
  const memory = new MemoryFolder();
  const arrays = arraysOfResult(result).map((array) => ({ file: array.file, isLazy: !whole && isPerRow(array) }));
  for (const { file, isLazy } of [{ file: LABELS_FILE, isLazy: false }, ...arrays]) {
    const path = join(folder, file);
    // A file that is missing is an error only to a program that asks for it.
    if (isLazy || !stampAt(path)) memory.link(file, pinned(path));
    else await inSlices(copyFile(localFiles.open(path), memory.create(file)));
  }
  return new ResultReader(folder, memory, result.summary);
}

/** Reads the model now. Unless the `whole` is wanted, an array with a row for each row of the input is read when it is used. */
export async function holdResult(folder: string, { whole = false } = {}): Promise<SavedResult> {
  for (let tries = 1; ; tries++) {
    const before = stampAt(join(folder, SUMMARY_FILE));
    const reading = read(folder, whole);
    await reading.catch(() => {});
    if (stampAt(join(folder, SUMMARY_FILE)) === before) return reading;
    if (tries === MOST_TRIES) throw new InputError(`${folder} keeps being replaced. Load it when its job is done.`);
  }
}

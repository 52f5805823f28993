/** Puts a result that is already there, in memory or elsewhere, into a folder. */
import { join } from 'node:path';
import { withCleanUp } from '../base/at-exit.ts';
import { copyFile, localFiles } from '../base/storage.ts';
import { inSlices } from '../base/time-slice.ts';
import type { ResultFolder } from '../formats/result-folder.ts';
import type { ResultReader } from '../formats/result-reader.ts';
import { ClaimedFolder } from './guards/claimed-folder.ts';

/** The folder is claimed before the work, so that a refusal wastes none of it. What `work` does not commit is removed. */
export async function withResultFolder<T>(
  out: string,
  force: boolean | undefined,
  work: (folder: ResultFolder) => Promise<T>,
): Promise<T> {
  const folder = new ClaimedFolder(out, force ?? false);
  return withCleanUp(
    () => folder.discard(),
    () => folder.take().then(() => work(folder)),
  );
}

/** All but result.json. */
export async function copyFiles(result: ResultReader, folder: string, signal?: AbortSignal): Promise<void> {
  for (const file of result.summary.files ?? []) {
    await inSlices(copyFile(result.open(file), localFiles.create(join(folder, file))), signal);
  }
}

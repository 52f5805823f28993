/**
 * Which jobs the command runs in its own process, because starting a rank would take longer than the work. There it
 * notices Ctrl-C only between steps, so no step may be long.
 */
import { localFiles } from '../comm/storage.ts';
import { detectFormat, type Format } from '../formats/detect.ts';
import type { InputFile } from '../formats/inputs.ts';
import type { Task } from './job.ts';
import { type CommonOptions, PLACEMENT } from './options.ts';

const TINY_BYTES = 2 ** 20;

/** Only these spend a byte or more on every cell. A short file in another format may hold a huge matrix. */
const PLAIN_FORMATS: Format[] = ['csv', 'npy'];

/** A file that is in no known format is left for a rank to explain. */
async function isPlain({ path }: InputFile, asked?: string): Promise<boolean> {
  const source = localFiles.open(path);
  try {
    return PLAIN_FORMATS.includes(await detectFormat(source, asked));
  } catch {
    return false;
  } finally {
    source.close();
  }
}

/** Such as `-x`, `--wdir` and `--max-restarts`, which mean nothing without a process to start. */
function asksForRanks({ ranks = 1, ...others }: CommonOptions): boolean {
  return ranks > 1 || Object.entries(others).some(([name, value]) => name in PLACEMENT && value !== undefined);
}

export async function isTiny({ inputs, files, model }: Task, options: CommonOptions): Promise<boolean> {
  const bytes = Object.values(files).reduce((sum, { bytes }) => sum + bytes, inputs.bytes);
  if (bytes > TINY_BYTES || model !== undefined || asksForRanks(options)) return false;
  for (const file of inputs.files) if (!(await isPlain(file, options.format))) return false;
  return true;
}

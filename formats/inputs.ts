/** From what the user typed to plain files that every rank can open and seek in. Run once, where it was typed. */
import {
  createReadStream,
  createWriteStream,
  existsSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  type Stats,
  statSync,
} from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { codeOf, InputError, messageOf } from '../base/errors.ts';
import { localFiles, reasonFor } from '../base/storage.ts';
import { type FileSet, fileSetOf, folderSetOf, withoutCompanions } from './file-sets.ts';
import { expandPattern, isFolder, isPattern, naturalOrder } from './glob.ts';

export interface InputFile {
  /** What the user called it. */
  name: string;
  /** Absolute: the file itself, or its copy in the scratch folder. */
  path: string;
  size: number;
  /** Whether `path` is such a copy. */
  copied?: boolean;
  /** The other files that its reader needs, each with the key that it asks for. */
  companions?: (InputFile & { key: string })[];
  format?: FileSet['format'];
}

/** Plain data, so that it can be sent to the ranks. */
export interface Inputs {
  /** What messages call the input as a whole. */
  name: string;
  /** In the order of their rows. */
  files: InputFile[];
  /** Every file that the ranks will open. */
  paths: string[];
  bytes: number;
}

/** Markers, checksums and notes that lie beside the parts of a table. */
const NOT_A_PART = /^[._]|\.crc$|^(readme|licen[cs]e)(\.|$)|^vocab\./i;

/** What Spark, Databricks and Dask write there. Even a pattern that matches them does not mean them. */
const MARKER = /^_(SUCCESS$|(common_)?metadata$|committed_|started_)/;

function unreadable(name: string, error: unknown): InputError {
  const plink = codeOf(error) === 'ENOENT' && existsSync(`${name}.bed`) ? ` Did you mean ${name}.bed?` : '';
  return new InputError(`Cannot read ${name}: ${reasonFor(error)}.${plink}`);
}

function inspect(name: string): Stats {
  try {
    return statSync(name);
  } catch (error) {
    throw unreadable(name, error);
  }
}

/** A Delta table keeps the files that it has replaced, and only its log tells which they are. */
function hasReplacedFiles(log: string): boolean {
  const names = readdirSync(log);
  const removes = (name: string): boolean => /^\{"remove"/m.test(readFileSync(join(log, name), 'utf8'));
  return !names.includes(`${'0'.repeat(20)}.json`) || names.filter((name) => name.endsWith('.json')).some(removes);
}

/** Refuses a folder whose files would stack into something other than what it holds. */
function checkFolder(folder: string, names: string[]): void {
  const array = names.includes('result.json') && names.findLast((name) => name.endsWith('.npy'));
  if (array) throw new InputError(`${folder} holds a result. Name one of its arrays, such as ${join(folder, array)}.`);
  if (names.includes('_delta_log') && hasReplacedFiles(join(folder, '_delta_log'))) {
    throw new InputError(`${folder} is a Delta table that may hold outdated rows. Write it out as plain Parquet.`);
  }
  if (names.includes('_temporary') && !names.includes('_SUCCESS')) {
    throw new InputError(`${folder} was not written to the end: it has _temporary and no _SUCCESS. Write it again.`);
  }
}

function partsOf(folder: string): FileSet[] {
  const all = readdirSync(folder);
  const whole = folderSetOf(folder, all);
  if (whole) return [whole];
  checkFolder(folder, all);
  const names = all.filter((name) => !NOT_A_PART.test(name));
  return names.sort(naturalOrder).flatMap((name) => {
    const path = join(folder, name);
    if (isFolder(path)) return partsOf(path);
    return inspect(path).size > 0 ? [fileSetOf(path)] : []; // Spark writes a file even for a part that has no rows.
  });
}

function expand(pattern: string): FileSet[] {
  if (pattern === '-') return [fileSetOf(pattern)];
  try {
    const literal = !isPattern(pattern) || statSync(pattern, { throwIfNoEntry: false });
    const matches = literal ? [pattern] : expandPattern(pattern).filter((name) => !MARKER.test(basename(name)));
    if (matches.length === 0) throw new InputError(`No file matches ${pattern}.`);
    const sets = matches.flatMap((name) => (isFolder(name) ? partsOf(name) : [fileSetOf(name)]));
    if (sets.length === 0) throw new InputError(`${pattern} is a folder with no data files in it.`);
    return sets;
  } catch (error) {
    throw error instanceof InputError ? error : unreadable(pattern, error);
  }
}

function isGzip(path: string): boolean {
  const source = localFiles.open(path);
  const head = new Uint8Array(Math.min(3, source.size));
  try {
    source.read(head, 0);
  } finally {
    source.close();
  }
  return head[0] === 0x1f && head[1] === 0x8b && head[2] === 8;
}

/** Copies a file, or standard input, into the scratch folder. */
async function spool(name: string, from: string, folder: string, gunzip: boolean): Promise<string> {
  const [{ pipeline }, { createGunzip }] = await Promise.all([import('node:stream/promises'), import('node:zlib')]);
  const path = resolve(folder, `input-${crypto.randomUUID()}`);
  const input = from === '-' ? process.stdin : createReadStream(from, { highWaterMark: 1 << 20 });
  const output = createWriteStream(path, { flags: 'wx', mode: 0o600, highWaterMark: 1 << 21 });
  try {
    await (gunzip ? pipeline(input, createGunzip({ chunkSize: 1 << 19 }), output) : pipeline(input, output));
    return path;
  } catch (error) {
    if (codeOf(error)?.startsWith('Z_')) {
      throw new InputError(`${name} is a gzip file that is damaged or cut short (${messageOf(error)}). Copy it again.`);
    }
    if ((error as NodeJS.ErrnoException).syscall !== 'write') throw unreadable(name, error);
    const remedy = 'Make room, or point TMPDIR at another disk.';
    throw new Error(`Cannot copy ${name} to a scratch file in ${dirname(folder)}: ${reasonFor(error)}. ${remedy}`);
  }
}

async function prepare(typed: string, scratchFolder: () => string): Promise<InputFile> {
  const fromStdin = typed === '-' || typed === '/dev/stdin';
  const name = fromStdin ? 'standard input' : typed;
  if (fromStdin && process.stdin.isTTY) throw new InputError('Nothing is piped to standard input. Name a file.');
  // A descriptor's path means something else in another process, even where it leads to a plain file.
  const streamed = fromStdin || /^\/(dev|proc\/self)\/fd\//.test(typed) || !inspect(typed).isFile();
  let path = streamed ? await spool(name, fromStdin ? '-' : typed, scratchFolder(), false) : realpathSync(typed);
  const gzipped = isGzip(path);
  if (gzipped) {
    const packed = path;
    path = await spool(name, packed, scratchFolder(), true);
    if (streamed) rmSync(packed);
  }
  const { size } = inspect(path);
  if (size === 0) throw new InputError(`${name} is empty. A matrix needs at least one row and one column.`);
  return { name, path, size, copied: streamed || gzipped };
}

async function prepareSet(
  { name, main, companions, format }: FileSet,
  scratchFolder: () => string,
): Promise<InputFile> {
  const file = await prepare(main, scratchFolder);
  if (companions.length === 0) return file;
  const root = format === 'zarr' ? realpathSync(name) : '';
  const prepared: InputFile['companions'] = [];
  // A store's chunks are left as they are, gzipped or empty.
  const inStore = (key: string, chunk: string): InputFile => ({
    name: chunk,
    path: join(root, key),
    size: inspect(chunk).size,
  });
  for (const [key, other] of companions) {
    prepared.push({ key, ...(format === 'zarr' ? inStore(key, other) : await prepare(other, scratchFolder)) });
  }
  return { ...file, name, companions: prepared, format };
}

/**
 * Expands patterns and folders, and copies what cannot be read in place: standard input, pipes and gzip files.
 * `scratchFolder` is called only when a copy is needed, and the caller removes that folder.
 */
export async function resolveInputs(patterns: string[], scratchFolder: () => string): Promise<Inputs> {
  if (patterns.length === 0) throw new InputError('No input is given. Name a file, a folder, or - for standard input.');
  const address = patterns.find((pattern) => /^[a-z][a-z\d+]+:\/\//i.test(pattern));
  if (address) throw new InputError(`${address} is not a file on this machine. Download it first, or pipe it in as -.`);
  let folder: string | undefined;
  const scratch = (): string => {
    folder ??= scratchFolder();
    return folder;
  };
  const files: InputFile[] = [];
  for (const set of withoutCompanions(patterns.flatMap(expand))) files.push(await prepareSet(set, scratch));
  const all = files.flatMap((file) => [file, ...(file.companions ?? [])]);
  const first = patterns[0] === '-' ? files[0].name : patterns[0];
  return {
    name: patterns.length > 1 ? `${first} and ${patterns.length - 1} more` : first,
    files,
    paths: all.map(({ path }) => path),
    bytes: all.reduce((sum, { size }) => sum + size, 0),
  };
}

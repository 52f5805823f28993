/** Inputs that are several files: how each kind is recognised on disk, and which files belong to it. */
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { InputError } from '../base/errors.ts';
import { isFolder } from './glob.ts';
import type { Companions } from './input-source.ts';

export interface FileSet {
  /** What the user called it. */
  name: string;
  /** The file that the reader is given. */
  main: string;
  /** The others, by the keys that the reader knows them by. */
  companions: [key: string, name: string][];
  /** The format, where only the folder tells it. */
  format?: Companions['format'];
}

/** Either marks the root of a Zarr store. */
export const ZARR_ROOTS = ['zarr.json', '.zgroup', '.zarray'];
const ENVI_DATA = ['', '.img', '.dat', '.raw', '.bsq', '.bil', '.bip', '.sli', '.bin'];
const MAX_ENVI_HEADER_BYTES = 1 << 24;

/** The first that is a file with something in it. */
function firstFile(paths: string[]): string | undefined {
  return paths.find((path) => {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats?.isFile() && stats.size > 0;
  });
}

function plainOrGzipped(...paths: string[]): string | undefined {
  return firstFile(paths.flatMap((path) => [path, `${path}.gz`]));
}

function found(candidates: Record<string, string | undefined>): FileSet['companions'] {
  return Object.entries(candidates).flatMap(([key, name]) => (name ? [[key, name]] : []));
}

/** The UCI collections come as `docword.NAME.txt` and `vocab.NAME.txt`. */
function bagOfWords(name: string): FileSet | undefined {
  const suffix = /^docword(\..*?)(\.gz)?$/i.exec(basename(name))?.[1];
  const vocabulary = suffix && plainOrGzipped(join(dirname(name), `vocab${suffix}`));
  return vocabulary ? { name, main: name, companions: found({ vocabulary }) } : undefined;
}

function plink(name: string): FileSet | undefined {
  const stem = /^(.*)\.bed(\.gz)?$/.exec(name)?.[1];
  if (stem === undefined) return undefined;
  const [bim, fam] = ['bim', 'fam'].map((extension) => plainOrGzipped(`${stem}.${extension}`));
  return { name, main: name, companions: found({ bim, fam }) };
}

function isEnviHeader(path: string): boolean {
  const small = firstFile([path]) && statSync(path).size < MAX_ENVI_HEADER_BYTES;
  return Boolean(small) && /^ENVI\s/.test(readFileSync(path, 'latin1'));
}

/** Either the header or the values may be named. */
function envi(name: string): FileSet | undefined {
  const extensions = ENVI_DATA.flatMap((extension) => [extension, extension.toUpperCase()]);
  if (/\.hdr$/i.test(name)) {
    const data = isEnviHeader(name) ? plainOrGzipped(...extensions.map((end) => name.slice(0, -4) + end)) : undefined;
    return { name, main: name, companions: found({ data }) };
  }
  const stems = extensions.filter((end) => name.endsWith(end)).map((end) => name.slice(0, name.length - end.length));
  // GDAL can write a header beside a file of another format.
  if (/\.(npy|csv|txt|tiff?|nc|h5)$/i.test(name)) return undefined;
  const main = stems.flatMap((stem) => [`${stem}.hdr`, `${stem}.HDR`]).find(isEnviHeader);
  return main ? { name, main, companions: [['data', name]] } : undefined;
}

/** A file, with those beside it that its reader will need. */
export function fileSetOf(name: string): FileSet {
  const plain = name !== '-' && !name.startsWith('/dev/') && firstFile([name]);
  return (plain && (bagOfWords(name) ?? plink(name) ?? envi(name))) || { name, main: name, companions: [] };
}

function keysUnder(folder: string, prefix = ''): string[] {
  return readdirSync(join(folder, prefix), { withFileTypes: true }).flatMap((entry) => {
    const key = prefix + entry.name;
    const nested = entry.isDirectory() || (entry.isSymbolicLink() && isFolder(join(folder, key)));
    return nested ? keysUnder(folder, `${key}/`) : [key];
  });
}

/** GEO's copies of Cell Ranger's files have a sample's name in front. */
function cellRanger(folder: string, names: string[]): FileSet | undefined {
  const prefixes = new Set(names.flatMap((name) => /^([^.].*|)matrix\.mtx(\.gz)?$/.exec(name)?.[1] ?? []));
  const sets = [...prefixes].flatMap((prefix): FileSet[] => {
    const beside = (...ends: string[]): string | undefined =>
      plainOrGzipped(...ends.map((end) => join(folder, prefix + end)));
    const main = beside('matrix.mtx');
    const companions = found({ barcodes: beside('barcodes.tsv'), features: beside('features.tsv', 'genes.tsv') });
    return main && companions.length > 0 ? [{ name: folder, main, companions, format: 'cellranger' }] : [];
  });
  if (sets.length < 2) return sets[0];
  throw new InputError(`${folder} holds ${sets.length} of Cell Ranger's matrices. Give each a folder of its own.`);
}

/** A folder that is one input as a whole, and not parts to be stacked. `names` are its entries. */
export function folderSetOf(folder: string, names: string[]): FileSet | undefined {
  const root = ZARR_ROOTS.find((name) => names.includes(name));
  if (!root) return cellRanger(folder, names);
  const companions = keysUnder(folder).map((key): [string, string] => [key, join(folder, key)]);
  return { name: folder, main: join(folder, root), companions, format: 'zarr' };
}

/** A pattern or a folder gives the companions too, which are not inputs themselves. */
export function withoutCompanions(sets: FileSet[]): FileSet[] {
  const others = sets.flatMap(({ name, companions }) => companions.filter(([, path]) => path !== name));
  const taken = new Set(others.map(([, path]) => path));
  return sets.filter(({ name }) => !taken.has(name));
}

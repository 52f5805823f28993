/** Writes a synthetic workload to a file, which appears whole or not at all. */
import { randomBytes } from 'node:crypto';
import { closeSync, mkdirSync, openSync, renameSync, rmSync, statSync } from 'node:fs';
import { dirname, extname, join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { DEFAULT_SEED } from '../../algorithms/defaults.ts';
import { buffered } from '../../base/buffered-sink.ts';
import { codeOf, InputError } from '../../base/errors.ts';
import { reasonFor, writeFully } from '../../base/storage.ts';
import type { Write } from '../../formats/npz/zip-writer.ts';
import { prepareKernels } from '../../kernels/index.ts';
import { Random } from '../../matrix/random.ts';
import { BED_COMPANIONS, bed, cells, genotypes } from './biology.ts';
import { embeddings, events, ocean } from './dense.ts';
import { climate, ENVI_COMPANIONS, enviHeader, netcdf, scene } from './earth.ts';
import { type Dtype, type GenerateOptions, WORKLOADS, type WorkloadName } from './options.ts';
import { plays } from './plays.ts';
import { ratings, tweets } from './sparse.ts';
import type { Size } from './workload.ts';
import { csv, libsvm, matrixMarket, npy, npz, triplesCsv, type Writer } from './writers.ts';

export interface Generated {
  rows: number;
  cols: number;
  /** Of a sparse matrix. */
  entries?: number;
  bytes: number;
}

interface Hooks {
  signal?: AbortSignal;
  onProgress?(fraction: number): void;
}

interface Recipe {
  extensions: string[];
  /** The extensions of the files that go with one of this extension. */
  companionsOf(extension: string): string[];
  start(
    size: Size,
    random: Random,
    extension: string,
    write: Write,
    dtype?: Dtype,
  ): Promise<[object, Generator<number>]>;
}

function recipe<Rows extends object>(
  make: (size: Size, random: Random) => Rows | Promise<Rows>,
  writers: Record<string, Writer<Rows>>,
  usualDtype: Dtype = 'float64',
  companions: Record<string, Record<string, Writer<Rows>>> = {},
): Recipe {
  const start: Recipe['start'] = async (size, random, extension, write, dtype = usualDtype) => {
    const matrix = await make(size, random);
    const all: typeof writers = Object.assign({}, writers, ...Object.values(companions));
    return [matrix, all[extension](matrix, write, dtype)];
  };
  return {
    extensions: Object.keys(writers),
    companionsOf: (extension) => Object.keys(companions[extension] ?? {}),
    start,
  };
}

const RECIPES: Record<WorkloadName, Recipe> = {
  ocean: recipe(ocean, { '.npy': npy, '.csv': csv }),
  events: recipe(events, { '.npy': npy, '.csv': csv }),
  embeddings: recipe(embeddings, { '.npy': npy, '.csv': csv }, 'float32'),
  tweets: recipe(tweets, { '.npz': npz, '.mtx': matrixMarket, '.libsvm': libsvm, '.svm': libsvm }),
  climate: recipe(climate, { '.nc': netcdf }),
  scene: recipe(scene, { '.hdr': enviHeader, '.npy': npy }, 'float32', { '.hdr': ENVI_COMPANIONS }),
  cells: recipe(cells, { '.npz': npz, '.mtx': matrixMarket }),
  genotypes: recipe(genotypes, { '.bed': bed, '.npy': npy }, 'float32', { '.bed': BED_COMPANIONS }),
  ratings: recipe(ratings, { '.csv': triplesCsv('rating') }),
  plays: recipe(plays, { '.csv': triplesCsv('plays') }),
};

function sizeOf(name: WorkloadName, options: GenerateOptions): Size {
  const usual = WORKLOADS[name];
  const { rows = usual.rows, cols = usual.cols, rank = Math.min(usual.rank, cols), entries } = options;
  if (rank > cols) throw new InputError(`--rank ${rank} is more than the ${cols} columns. Lower it, or raise --cols.`);
  if (entries === undefined) return { rows, cols, rank, perRow: Math.min(usual.perRow ?? 0, Math.ceil(cols / 4)) };
  if (!usual.perRow) throw new InputError(`${name} is dense, so --entries does not apply. Use --rows and --cols.`);
  if (entries < rows || entries > rows * cols) {
    throw new InputError(`--entries must be from ${rows} to ${rows * cols} for ${rows} × ${cols}, not ${entries}.`);
  }
  return { rows, cols, rank, perRow: entries / rows };
}

function checkPlace(path: string, force?: boolean): void {
  const found = statSync(path, { throwIfNoEntry: false });
  if (found && !found.isFile()) throw new InputError(`${path} is not a file. Choose another name.`);
  if (found && !force) {
    throw new InputError(`${path} already exists. Add --force to replace it, or choose another name.`);
  }
}

async function writeWhole<T>(path: string, force: boolean | undefined, fill: (write: Write) => Promise<T>): Promise<T> {
  const partial = join(dirname(path), `.rankwise.partial-${randomBytes(4).toString('hex')}`);
  let descriptor: number | undefined;
  try {
    checkPlace(path, force);
    mkdirSync(dirname(path), { recursive: true });
    const opened = openSync(partial, 'wx');
    descriptor = opened;
    const file = buffered({ write: (bytes, position) => writeFully(opened, bytes, position), close() {} });
    const result = await fill(file.write);
    file.close();
    checkPlace(path, force);
    renameSync(partial, path);
    return result;
  } catch (error) {
    if (!codeOf(error)) throw error;
    const Failure = descriptor === undefined ? InputError : Error;
    throw new Failure(`Cannot write ${path}: ${reasonFor(error)}. Choose another place.`);
  } finally {
    if (descriptor !== undefined) {
      closeSync(descriptor);
      rmSync(partial, { force: true });
    }
  }
}

export async function generate(
  name: WorkloadName,
  path: string,
  options: GenerateOptions = {},
  { signal, onProgress }: Hooks = {},
): Promise<Generated> {
  const { extensions, companionsOf, start } = RECIPES[name];
  const [size, extension] = [sizeOf(name, options), extname(path).toLowerCase()];
  if (!extensions.includes(extension)) {
    throw new InputError(`${name} cannot be written as ${path}. End the name with ${extensions.join(' or ')}.`);
  }
  if (options.dtype && extension !== '.npy') {
    throw new InputError(`--dtype applies only to a .npy file, and not to ${path}. Leave it out.`);
  }
  await prepareKernels();

  const writeAs = (kind: string, to: string): Promise<{ entries?: number }> =>
    writeWhole(to, options.force, async (write) => {
      const random = Random.seeded(options.seed ?? DEFAULT_SEED);
      const [matrix, steps] = await start(size, random, kind, write, options.dtype);
      for (const done of steps) {
        onProgress?.(done / size.rows);
        await setImmediate();
        signal?.throwIfAborted();
      }
      return matrix;
    });
  const companions = companionsOf(extension).map((kind) => [kind, path.slice(0, -extension.length) + kind]);
  for (const [, to] of companions) checkPlace(to, options.force);
  const { entries } = await writeAs(extension, path);
  for (const [kind, to] of companions) await writeAs(kind, to);
  const bytes = companions.reduce((total, [, to]) => total + statSync(to).size, statSync(path).size);
  return { rows: size.rows, cols: size.cols, entries, bytes };
}

/** The format in which a workload is fastest to read. */
export function usualExtension(name: WorkloadName): string {
  return RECIPES[name].extensions[0];
}

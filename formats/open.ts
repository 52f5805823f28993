/** From files of any format to each rank's rows of one matrix. */
import { existsSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { InputError } from '../base/errors.ts';
import type { ByteSource, Storage } from '../base/storage.ts';
import { borrow } from './binary/bytes.ts';
import { closingWithDataset } from './closing.ts';
import { listNames, selectColumns, selectsColumns } from './columns.ts';
import { withCompanions } from './companions.ts';
import type { Dataset, Grid, ReadContext, ReadOptions } from './dataset.ts';
import { detectFormat, loadReader } from './detect.ts';
import type { InputFile, Inputs } from './inputs.ts';
import { withoutMasked } from './mask.ts';
import { transposed, withColumns } from './rearrange.ts';
import { NothingSelected } from './selection/conditions.ts';
import { checkSelection, selectFrom } from './selection/dataset.ts';
import { alignLibsvm, ownFiles, type Part, stackParts } from './stack.ts';
import { alignTables } from './tables/parts.ts';

/** Their readers apply `--columns` and `--exclude` themselves, because the rest need not be numbers. */
export const TABLES = ['csv', 'parquet', 'arrow', 'xlsx'];
/** They hold several arrays or columns, so `--dataset` means something. */
const CONTAINERS = ['npz', 'hdf5', 'netcdf', 'parquet', 'arrow', 'xlsx', 'zarr', 'mat', 'safetensors'];

/** Under mpirun or srun, only the root's host has the copy of an input that could not be read in place. */
function openFile(storage: Storage, file: InputFile): ByteSource {
  const { name, path, copied } = file;
  try {
    return withCompanions(storage.open(path), file, (companion) => openFile(storage, companion));
  } catch (error) {
    if (!copied || existsSync(path)) throw error;
    const remedy = 'Give a plain file, or point TMPDIR at a folder that all hosts share';
    throw new InputError(`${name} was copied to ${path}, which not every rank can see. ${remedy}.`);
  }
}

/** Opens a file for the length of `read`, under the name that the user gave it. */
export async function withFile<T>(
  storage: Storage,
  file: InputFile,
  read: (source: ByteSource) => Promise<T>,
): Promise<T> {
  const source = openFile(storage, file);
  try {
    return await read(borrow(source, file.name));
  } finally {
    source.close();
  }
}

async function readFile(
  file: InputFile,
  open: (file: InputFile) => ByteSource,
  context: ReadContext,
): Promise<Dataset> {
  const { options } = context;
  const source = open(file);
  const format = await detectFormat(source, options.format);
  if (options.dataset !== undefined && !CONTAINERS.includes(format)) {
    throw new InputError(`--dataset does not apply to ${file.name}, which holds one matrix (${format}). Leave it out.`);
  }
  const read = await loadReader(format);
  return read(source, context);
}

/** A file under `--dataset`, `--where` and `--samples`. */
async function readSelected(
  file: InputFile,
  open: (file: InputFile) => ByteSource,
  context: ReadContext,
): Promise<Dataset> {
  const read = async (options: ReadOptions): Promise<Dataset> => {
    const dataset = await readFile(file, open, { ...context, options });
    return selectFrom(file.name, { ...dataset, ...dataset.selection?.names }, { ...context, options });
  };
  if (!context.options.dataset?.includes(',')) return read(context.options);
  return (await import('./side-by-side.ts')).readSeveral(file.name, read, context);
}

/** The latitudes of a curved grid are many, and are held once for all the files that have the same. */
function shareCoordinates(grid?: Grid, earlier?: Grid): void {
  if (grid?.auxiliary && isDeepStrictEqual(grid.auxiliary, earlier?.auxiliary)) grid.auxiliary = earlier?.auxiliary;
}

/** This rank's rows of the files that fall to it. */
async function readParts(
  files: InputFile[],
  open: (file: InputFile) => ByteSource,
  context: ReadContext,
): Promise<Part[]> {
  const [parts, faults]: [Part[], string[]] = [[], []];
  const options = { ...context.options, layout: { ...context.options.layout, stacked: files.length > 1 } };
  for (const { file, comm } of ownFiles(files, context.comm)) {
    try {
      const dataset = await readSelected(file, open, { ...context, comm, options });
      shareCoordinates(dataset.grid, parts.at(-1)?.dataset.grid);
      parts.push({ name: file.name, dataset, leads: comm.rank === 0 });
    } catch (error) {
      if (!(error instanceof NothingSelected) || files.length === 1) throw error;
      faults.push(error.message);
    }
  }
  // `transform` may go on to read the files another way, so all ranks must learn that this one failed.
  const [fault] =
    options.layout.stacked && (options.where || options.samples)
      ? (await context.comm.allgather(faults.slice(0, 1))).flat()
      : faults;
  if (fault === undefined) return parts;
  for (const { dataset } of parts) dataset.block.close();
  throw new NothingSelected(fault);
}

function chooseColumns(dataset: Dataset, { budget, options }: ReadContext): Dataset {
  if (!selectsColumns(options) || (dataset.table && !dataset.selection?.joined)) return dataset;
  return withColumns(dataset, selectColumns(dataset.columnNames, dataset.block.cols, options), budget);
}

/** Only in a field does a column with no values mean a mask. In a table it is a fault. */
function isField({ grid, format, table }: Dataset): boolean {
  return grid !== undefined || (!table && ['hdf5', 'netcdf', 'zarr'].includes(format));
}

/** A partitioned table has some of its columns only in the names of its folders, as in `year=2020/`. */
function noticesOnPartitions(files: InputFile[]): string[] {
  const folders = new Set(files.flatMap(({ name }) => name.match(/[^/=]+=[^/]*(?=\/)/g) ?? []));
  const keys = [...folders].map((folder) => folder.split('=')[0]);
  const varying = [...new Set(keys.filter((key, index) => keys.indexOf(key) < index))];
  return varying.length > 0 ? [`Left out ${listNames(varying)}: stored only in the names of folders.`] : [];
}

async function assemble(
  { name, files }: Inputs,
  open: (file: InputFile) => ByteSource,
  context: ReadContext,
): Promise<Dataset> {
  const { comm, options } = context;
  const parts = await readParts(files, open, context);
  await checkSelection(
    name,
    parts.map(({ dataset }) => dataset),
    context,
  );
  if (files.length > 1) await alignLibsvm(parts, context);
  if (files.length > 1) await alignTables(parts, comm);
  for (const part of parts) part.dataset = chooseColumns(part.dataset, context);
  let dataset = files.length === 1 ? parts[0].dataset : await stackParts(parts, context);
  if (!dataset || (await comm.allreduce(dataset.block.rows)) === 0) {
    throw new InputError(`${name} has no rows. A matrix needs at least one row and one column.`);
  }
  if (files.length > 1) {
    dataset.details = { files: `${files.length}, described by the first`, ...dataset.details };
    dataset.notices.push(...noticesOnPartitions(files));
  }
  const field = isField(dataset);
  if (field) dataset = await withoutMasked(dataset, name, context);
  if (!options.transpose) return dataset;
  dataset = await transposed(dataset, context);
  return field ? withoutMasked(dataset, name, context) : dataset;
}

/**
 * All ranks call it together. Each file is read under `--dataset`, `--where` and `--samples`, and then `--columns` and
 * `--exclude` choose among its columns. The files are stacked by rows, and `--transpose` comes last. The dataset's
 * block closes the files.
 */
export async function openDataset(inputs: Inputs, storage: Storage, context: ReadContext): Promise<Dataset> {
  const sources: ByteSource[] = [];
  const close = (): void => {
    for (const source of sources.splice(0)) source.close();
  };
  // Readers cannot close the files, because labels are read from them long after the values are.
  const open = (file: InputFile): ByteSource => borrow(sources[sources.push(openFile(storage, file)) - 1], file.name);
  return closingWithDataset(close, () => assemble(inputs, open, context));
}

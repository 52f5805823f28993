/** From files of any format to each rank's rows of one matrix. */
import { existsSync } from 'node:fs';
import { InputError } from '../base/errors.ts';
import type { ByteSource, Storage } from '../base/storage.ts';
import { closingWith } from '../matrix/views.ts';
import { borrow } from './binary/bytes.ts';
import { listNames, selectColumns, selectsColumns } from './columns.ts';
import { withCompanions } from './companions.ts';
import type { Dataset, ReadContext } from './dataset.ts';
import { detectFormat, loadReader } from './detect.ts';
import type { InputFile, Inputs } from './inputs.ts';
import { withoutMasked } from './mask.ts';
import { transposed, withColumns } from './rearrange.ts';
import { alignLibsvm, ownFiles, type Part, stackParts } from './stack.ts';

/** Their readers apply `--columns` and `--exclude` themselves, because the rest need not be numbers. */
export const TABLES = ['csv', 'parquet'];
/** They hold several arrays or columns, so `--dataset` means something. */
const CONTAINERS = ['npz', 'hdf5', 'netcdf', 'parquet', 'zarr', 'mat', 'safetensors'];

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

/** This rank's rows of the files that fall to it. */
async function readParts(
  files: InputFile[],
  open: (file: InputFile) => ByteSource,
  context: ReadContext,
): Promise<Part[]> {
  const parts: Part[] = [];
  for (const { file, comm } of ownFiles(files, context.comm)) {
    parts.push({ name: file.name, dataset: await readFile(file, open, { ...context, comm }), leads: comm.rank === 0 });
  }
  return parts;
}

function chooseColumns(dataset: Dataset, { budget, options }: ReadContext): Dataset {
  if (!selectsColumns(options) || TABLES.includes(dataset.format)) return dataset;
  return withColumns(dataset, selectColumns(dataset.columnNames, dataset.block.cols, options), budget);
}

/** Only in a field does a column with no values mean a mask. In a table it is a fault. */
function isField({ grid, format }: Dataset): boolean {
  return grid !== undefined || format === 'hdf5' || format === 'netcdf' || format === 'zarr';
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
  if (files.length > 1) await alignLibsvm(parts, context);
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
 * All ranks call it together. The files are stacked by rows, `--columns` and `--exclude` choose among the files' own
 * columns, and `--transpose` comes last. The dataset's block closes the files.
 */
export async function openDataset(inputs: Inputs, storage: Storage, context: ReadContext): Promise<Dataset> {
  const sources: ByteSource[] = [];
  const close = (): void => {
    for (const source of sources.splice(0)) source.close();
  };
  // Readers cannot close the files, because labels are read from them long after the values are.
  const open = (file: InputFile): ByteSource => borrow(sources[sources.push(openFile(storage, file)) - 1], file.name);
  try {
    const dataset = await assemble(inputs, open, context);
    return { ...dataset, block: closingWith(dataset.block, close) };
  } catch (error) {
    close();
    throw error;
  }
}

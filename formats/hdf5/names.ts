/** The names of a matrix's rows and columns, from where xarray, pandas, AnnData and Cell Ranger keep them. */
import type { Dataset as Hdf5Dataset } from 'h5wasm';
import type { ByteSource } from '../../base/storage.ts';
import type { Communicator } from '../../comm/communicator.ts';
import { placeOf, type Range } from '../../matrix/partition.ts';
import type { Candidate } from '../binary/choose.ts';
import type { Dataset } from '../dataset.ts';
import { Hdf5File, isText } from './file.ts';
import { h5wasm } from './library.ts';

type Paths = (string | undefined)[];

const BATCH = 1 << 14;

/** The index of one of AnnData's tables. */
function indexOf(file: Hdf5File, table: string): string | undefined {
  const group = file.find(table);
  const column = group instanceof h5wasm.Group ? file.attributesOf(group)('_index') : undefined;
  if (typeof column !== 'string') return undefined;
  return file.find(`${table}/${column}`) instanceof h5wasm.Group ? `${table}/${column}/values` : `${table}/${column}`;
}

/** Where the names along each axis would be, if they are anywhere. */
function likelyPaths(file: Hdf5File, name: string, dimensions: Paths): Paths {
  if (dimensions.some(Boolean)) return dimensions;
  const [, frame, block] = /^(.*\/)(block\d+)_values$/.exec(name) ?? [];
  if (block) return [`${frame}axis1`, `${frame}${block}_items`];
  if (/^(X|layers\/.*)$/.test(name)) return [indexOf(file, 'obs'), indexOf(file, 'var')];
  if (name === 'raw/X') return [indexOf(file, 'obs'), indexOf(file, 'raw/var')];
  if (name.startsWith('obsm/')) return [indexOf(file, 'obs')];
  return [`${name}/features/id`, `${name}/barcodes`];
}

function holdsNames(file: Hdf5File, path: string, length: number): boolean {
  const dataset = file.find(path);
  return dataset instanceof h5wasm.Dataset && isText(dataset.metadata) && dataset.shape?.join() === String(length);
}

/** Texts of a fixed length are marked as ASCII, but those who write them put UTF-8 in. */
function splitTexts(bytes: Uint8Array, size: number): string[] {
  const all = Buffer.from(bytes);
  const textAt = (index: number): string => all.toString('utf8', index * size, (index + 1) * size);
  return Array.from({ length: bytes.length / size }, (_, index) => textAt(index).replace(/\0.*| +$/s, ''));
}

function* namesIn(file: Hdf5File, path: string, { start, end }: Range): Generator<string> {
  const dataset = file.find(path) as Hdf5Dataset;
  const { vlen, size } = dataset.metadata;
  for (let first = start; first < end; first += BATCH) {
    const count = Math.min(BATCH, end - first);
    if (vlen) yield* file.guard(() => dataset.slice([[first, first + count]]) as string[]);
    else yield* file.readBox(dataset.path, size, [first], [count], (bytes) => splitTexts(bytes, size));
  }
}

/** Labels are read when they are asked for, so that they take no memory. */
function* labelsIn(source: ByteSource, path: string, rows: Range): Generator<string> {
  const file = new Hdf5File(source);
  try {
    yield* namesIn(file, path, rows);
  } finally {
    file.close();
  }
}

/** All ranks call it together. */
export async function withNames(
  dataset: Dataset,
  file: Hdf5File,
  { name, shape }: Candidate,
  dimensions: Paths,
  comm: Communicator,
): Promise<Dataset> {
  const [rowPath, columnPath] = file.guard(() =>
    likelyPaths(file, name, dimensions).map((path, axis) => (path && holdsNames(file, path, shape[axis]) ? path : '')),
  );
  const columnNames =
    columnPath && shape.length === 2 ? [...namesIn(file, columnPath, { start: 0, end: shape[1] })] : undefined;
  if (!rowPath) return { ...dataset, columnNames };
  const rows = await placeOf(dataset.block.rows, comm);
  const heading = rowPath.replace(/\/values$/, '').replace(/.*\//, '');
  const rowLabels = {
    name: heading.replace(/^(_index|axis1)$/, 'index'),
    values: () => labelsIn(file.source, rowPath, rows),
  };
  return { ...dataset, columnNames, rowLabels };
}

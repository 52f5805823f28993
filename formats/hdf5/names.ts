/** An HDF5 dataset of one axis as text. */
import type { Dataset as Hdf5Dataset, Metadata } from 'h5wasm';
import type { ByteSource } from '../../base/storage.ts';
import type { Range } from '../../matrix/partition.ts';
import { textsOf } from '../binary/texts.ts';
import { Hdf5Array, requireReadable } from './array.ts';
import { dtypeOf, Hdf5File } from './file.ts';

const BATCH = 1 << 14;

/** As the library delivers it. h5py writes booleans as an enumeration of FALSE and TRUE. */
function deliveredType(metadata: Metadata): string {
  const boolean = metadata.size === 1 && metadata.enum_type?.members.TRUE === 1;
  return boolean ? '|b1' : `<${dtypeOf(metadata).slice(1)}`;
}

function valueTexts(file: Hdf5File, dataset: Hdf5Dataset, first: number, count: number): string[] {
  const { metadata, path } = dataset;
  if (metadata.vlen) return file.guard(() => dataset.slice([[first, first + count]]) as string[]);
  const dtype = deliveredType(metadata);
  const array = dtype[1] === 'S' ? undefined : new Hdf5Array(file, dataset);
  if (array && !array.standard) return Array.from(array.read([first], [count]), String);
  return file.readBox(path, metadata.size, [first], [count], (bytes) => textsOf(bytes, dtype));
}

/** The library works out texts of any length, but is slow, and takes those of a fixed length for ASCII. */
function fieldTexts(file: Hdf5File, dataset: Hdf5Dataset, field: number, first: number, count: number): string[] {
  const { size, compound_type } = dataset.metadata;
  const members = compound_type?.members ?? [];
  const member = members[field];
  const dtype = deliveredType(member);
  if (members.some(({ vlen, vlen_type }) => vlen || vlen_type)) {
    const records = file.guard(() => dataset.slice([[first, first + count]]) as unknown as unknown[][]);
    return records.map(({ [field]: value }) => (Number.isNaN(value) ? '' : String(dtype === '|b1' ? !!value : value)));
  }
  const picked = new Uint8Array(count * member.size);
  file.readBox(dataset.path, size, [first], [count], (bytes) => {
    for (let at = 0; at < picked.length; at++) {
      picked[at] = bytes[Math.floor(at / member.size) * size + member.offset + (at % member.size)];
    }
  });
  return textsOf(picked, dtype);
}

/** `field` is the position of one, where the dataset holds records. */
export function* namesIn(file: Hdf5File, path: string, { start, end }: Range, field?: number): Generator<string> {
  const dataset = file.guard(() => file.find(path) as Hdf5Dataset);
  requireReadable(file, dataset);
  for (let first = start; first < end; first += BATCH) {
    const count = Math.min(BATCH, end - first);
    yield* field === undefined
      ? valueTexts(file, dataset, first, count)
      : fieldTexts(file, dataset, field, first, count);
  }
}

/** The same from a file that is opened for it, since labels are asked for long after the values are read. */
export function* labelsIn(source: ByteSource, path: string, rows: Range, field?: number): Generator<string> {
  const file = new Hdf5File(source);
  try {
    yield* namesIn(file, path, rows, field);
  } finally {
    file.close();
  }
}

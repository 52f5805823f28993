/** A column of a block of a pandas frame, as numbers or as text. */
import type { NumericArray } from '../../matrix/panel.ts';
import type { Range } from '../../matrix/partition.ts';
import { ElementReader, elementOf, isReal } from '../binary/elements.ts';
import type { Kind } from '../tables/roles.ts';
import { formatOfPandasType, instants, type TimeFormat } from '../tables/times.ts';
import { textOf } from './objects.ts';
import { type Block, itemSize, type Store } from './store.ts';

const BAND_BYTES = 1 << 21;
const NOT_A_TIME = -(2n ** 63n);
/** Python numbers the days from the year 1. */
const ORDINAL_OF_1970 = 719_163n;

function timeFormatOf({ type, zone }: Block): TimeFormat | undefined {
  if (type !== 'date') return formatOfPandasType(type, zone);
  const format = instants('D');
  return (ordinal) => format(ordinal - ORDINAL_OF_1970);
}

export function kindOf(block: Block): Kind {
  const { dtype, categories } = block;
  if (categories) return categories.numeric ? 'category' : 'text';
  if (dtype === 'object' || dtype[1] === 'S' || timeFormatOf(block)) return 'text';
  return dtype === '|b1' ? 'flag' : isReal(dtype) ? 'number' : 'other';
}

/** Runs of rows that are worth one read, where a row has so many bytes. */
export function* bands({ start, end }: Range, rowBytes: number): Generator<Range> {
  const step = Math.ceil(BAND_BYTES / Math.max(rowBytes, 64));
  for (let row = start; row < end; row += step) yield { start: row, end: Math.min(end, row + step) };
}

function decoded({ dtype }: Block, bytes: Uint8Array): NumericArray {
  return new ElementReader(elementOf(dtype)).decode(bytes);
}

/** A category is read as the number that it stands for. */
export function numbersIn(block: Block, bytes: Uint8Array): NumericArray {
  const { categories } = block;
  const values = decoded(block, bytes);
  return categories ? Float64Array.from(values, (code) => Number(categories.texts[code] ?? Number.NaN)) : values;
}

function textsIn(block: Block, bytes: Uint8Array, format: TimeFormat | undefined): (string | null)[] {
  const { dtype, categories, missing } = block;
  if (categories) return Array.from(decoded(block, bytes), (code) => categories.texts[code] ?? null);
  if (dtype[1] === 'S') {
    const [all, size] = [Buffer.from(bytes.buffer), itemSize(block)];
    const textAt = (i: number): string => all.toString('utf8', i * size, (i + 1) * size).replace(/\0+$/, '');
    return Array.from({ length: bytes.length / size }, (_, i) => textAt(i)).map((text) =>
      text === missing ? null : text,
    );
  }
  const wide =
    dtype === '<i8' ? new BigInt64Array(bytes.buffer) : dtype === '<u8' ? new BigUint64Array(bytes.buffer) : undefined;
  return Array.from<number | bigint, string | null>(wide ?? decoded(block, bytes), (value) => {
    if (!format || !Number.isInteger(Number(value))) return textOf(dtype === '|b1' ? Boolean(value) : value);
    return value === NOT_A_TIME ? null : format(BigInt(value));
  });
}

function* bytesOf(store: Store, block: Block, column: number, rows: Range): Generator<Uint8Array> {
  for (const band of bands(rows, block.record?.size ?? itemSize(block))) yield store.bytes(block, band, column, 1);
}

export function* numbersOf(store: Store, block: Block, column: number, rows: Range): Generator<NumericArray> {
  for (const bytes of bytesOf(store, block, column, rows)) yield numbersIn(block, bytes);
}

/** Objects are one pickle, which is read whole. */
export function* textsOf(store: Store, block: Block, column: number, rows: Range): Generator<(string | null)[]> {
  if (block.dtype === 'object') {
    const items = store.objectRows(block, rows.end);
    const at = (i: number): string | null => textOf(items[(rows.start + i) * block.width + column]);
    yield store.guard(() => Array.from({ length: rows.end - rows.start }, (_, i) => at(i)));
    return;
  }
  const format = timeFormatOf(block);
  for (const bytes of bytesOf(store, block, column, rows)) yield textsIn(block, bytes, format);
}

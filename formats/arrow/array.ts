/** One field's values in one batch. Without compression, only the rows that are asked for are read. */
import { type Batch, batchType, type DataType, Type, UnionMode } from '@uwdata/flechette';
import type { NumericArray } from '../../matrix/panel.ts';
import type { Range } from '../../matrix/partition.ts';
import type { MemoryBudget } from '../../matrix/scratch.ts';
import { Workspace } from '../../matrix/workspace.ts';
import { readBytes } from '../binary/bytes.ts';
import { ElementReader, elementOf } from '../binary/elements.ts';
import { requireRoomToUnpack } from '../binary/unpacking.ts';
import type { ArrowFile, BatchLayout, RecordBatch } from './file.ts';

/** How many arrays, buffers and arrays of views come before a field's own in every batch. */
export interface Place {
  node: number;
  buffer: number;
  views: number;
}

export const FIRST_PLACE: Place = { node: 0, buffer: 0, views: 0 };

export interface BatchContext {
  file: ArrowFile;
  batch: RecordBatch;
  layout: BatchLayout;
  budget: MemoryBudget;
}

const MAX_BUFFER_BYTES = 2 ** 31 - 1;
const VIEWS: number[] = [Type.BinaryView, Type.Utf8View];
const WITH_OFFSETS: number[] = [Type.Utf8, Type.LargeUtf8, Type.Binary, Type.LargeBinary];
/** Integers and times stay exact. */
const EXACT = { useBigInt: true, useBigIntTimestamp: true, useDecimalInt: true };

/** As the columnar format lays out each type. */
function bufferCount(type: DataType): number {
  const { typeId } = type;
  if (typeId === Type.Null || typeId === Type.RunEndEncoded) return 0;
  if (typeId === Type.Union) return type.mode === UnionMode.Sparse ? 1 : 2;
  if (typeId === Type.Struct || typeId === Type.FixedSizeList) return 1;
  return WITH_OFFSETS.includes(typeId) || typeId === Type.ListView || typeId === Type.LargeListView ? 3 : 2;
}

/** The place of a field's first child. */
export function placeInside({ node, buffer, views }: Place, type: DataType): Place {
  return { node: node + 1, buffer: buffer + bufferCount(type), views: views + Number(VIEWS.includes(type.typeId)) };
}

/** The place of the field that follows. */
export function placeAfter(place: Place, type: DataType): Place {
  const children = 'children' in type ? type.children : [];
  return children.reduce((at, child) => placeAfter(at, child.type), placeInside(place, type));
}

/** NumPy's name for a type that is a plain number. */
export function dtypeOf(type: DataType): string | undefined {
  if (type.typeId === Type.Int) return `<${type.signed ? 'i' : 'u'}${type.bitWidth / 8}`;
  return type.typeId === Type.Float ? `<f${2 << type.precision}` : undefined;
}

export class ArrowArray {
  readonly length: number;
  private readonly nulls: number;
  private readonly firstBuffer: number;
  private readonly whole = new Map<number, Uint8Array>();
  private readonly readers = new Map<string, ElementReader>();

  constructor(
    private readonly context: BatchContext,
    private readonly place: Place,
    readonly type: DataType,
  ) {
    const { nodes, variadic } = context.layout;
    [this.length, this.nulls] = nodes.subarray(2 * place.node);
    this.firstBuffer = variadic.subarray(0, place.views).reduce((sum, count) => sum + count, place.buffer);
    if (!(this.nulls >= 0 && this.nulls <= this.length)) throw new Error('an array has no length');
  }

  /** Calls back with each row in the range that is null, counted from its start. */
  forEachNull({ start, end }: Range, visit: (row: number) => void): void {
    if (this.nulls === 0) return;
    const bits = this.type.typeId === Type.Null ? undefined : this.buffer(0);
    if (bits && 8 * bits.length < end) throw new Error('an array has too few values');
    for (let row = start; row < end; row++) if (!bits || !(bits[row >>> 3] & (1 << (row & 7)))) visit(row - start);
  }

  /** Some of the numbers in the second buffer: values, offsets or a dictionary's keys. Valid until the next call. */
  elements(dtype: string, { start, end }: Range): NumericArray {
    const reader = this.readers.get(dtype) ?? new ElementReader(elementOf(dtype));
    this.readers.set(dtype, reader);
    const { size } = reader.element;
    const { position, length } = this.region(1);
    const unpacked = this.context.batch.codec && this.buffer(1);
    if (!(start >= 0 && start <= end && end * size <= (unpacked?.length ?? length)))
      throw new Error('an array has too few values');
    if (!unpacked) return reader.read(this.context.file.source, position + start * size, end - start);
    return reader.decode(unpacked.subarray(start * size, end * size));
  }

  /** The values of a type that is not nested, whether they are null or not. */
  values(): Pick<Batch<unknown>, 'value'> {
    const { type, length, context, place } = this;
    const typed = (name: 'values' | 'offsets'): ArrayLike<unknown> => {
      const { buffer, byteOffset, byteLength } = this.buffer(1);
      const Items = (type as unknown as Record<string, Uint8ArrayConstructor | undefined>)[name] ?? Uint8Array;
      return new Items(buffer, byteOffset, Math.floor(byteLength / Items.BYTES_PER_ELEMENT));
    };
    const stored = WITH_OFFSETS.includes(type.typeId)
      ? { offsets: typed('offsets'), values: this.buffer(2) }
      : { values: typed('values') };
    const count = VIEWS.includes(type.typeId)
      ? Math.min(context.layout.variadic[place.views], context.layout.buffers.length)
      : 0;
    const data = Array.from({ length: count }, (_, i) => this.buffer(2 + i));
    if (8 * this.buffer(1).length < length) throw new Error('an array has too few values');
    // flechette would make a date a number of milliseconds.
    if (type.typeId === Type.Date) return { value: (row) => stored.values[row] };
    return new (batchType(type, EXACT))({ length, nullCount: 0, type, data, ...stored });
  }

  private region(index: number): { position: number; length: number } {
    const { batch, layout } = this.context;
    const [offset, length] = layout.buffers.subarray(2 * (this.firstBuffer + index));
    if (!(offset >= 0 && length >= 0 && batch.body + offset + length <= batch.end))
      throw new Error('a buffer lies outside its batch');
    return { position: batch.body + offset, length };
  }

  /** In memory of its own, so that it is aligned. */
  private buffer(index: number): Uint8Array {
    const bytes = this.whole.get(index) ?? this.load(index);
    this.whole.set(index, bytes);
    return bytes;
  }

  private load(index: number): Uint8Array {
    const { file, batch, budget } = this.context;
    const { position, length } = this.region(index);
    const framed = batch.codec !== undefined && length > 0;
    // A length of −1 stands before what was not worth compressing.
    const size = framed ? Number(readBytes(file.source, position, 8).readBigInt64LE()) : -1;
    const bytes = Math.max(size, length);
    const fault = `${file.source.name} has ${Math.ceil(bytes / 2 ** 20)} MiB of one column in one batch`;
    requireRoomToUnpack({ bytes, mostBytes: MAX_BUFFER_BYTES, fault, remedy: 'Write it in smaller batches' }, budget);
    const packed = framed ? readBytes(file.source, position + 8, length - 8) : readBytes(file.source, position, length);
    const decompress = batch.codec && file.codecs[batch.codec];
    if (!decompress || size === -1) return packed;
    const unpacked = decompress(packed, size, new Workspace());
    if (unpacked.length !== size) throw new Error(`it has ${unpacked.length} bytes, not ${size}`);
    return unpacked;
  }
}

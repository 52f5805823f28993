/** An Arrow file or stream, or a Feather file, as a matrix. */
import { type DataType, type Field, Precision, Type } from '@uwdata/flechette';
import type { ByteSource } from '../../base/storage.ts';
import { sum } from '../../matrix/dense.ts';
import type { MemoryBudget } from '../../matrix/scratch.ts';
import type { Reader } from '../dataset.ts';
import { decoding } from '../tables/damage.ts';
import { isIndex, parsePandasMetadata, rangeIndexColumns } from '../tables/pandas-metadata.ts';
import { readTable } from '../tables/read.ts';
import type { Kind } from '../tables/roles.ts';
import { bytesText, decimalText, uuidText } from '../tables/scalars.ts';
import type { Table, TableColumn } from '../tables/table.ts';
import { FIRST_PLACE, type Place, placeAfter, placeInside } from './array.ts';
import { ColumnReader, type Leaf } from './column.ts';
import { type ArrowFile, openArrow } from './file.ts';
import { timeFormatOf } from './times.ts';

const LISTS: number[] = [Type.List, Type.LargeList, Type.FixedSizeList];
const NUMBERS: number[] = [Type.Int, Type.Float, Type.Decimal];
const STRINGS: number[] = [Type.Utf8, Type.LargeUtf8, Type.Utf8View];
const BYTES: number[] = [Type.Binary, Type.LargeBinary, Type.BinaryView, Type.FixedSizeBinary];

function kindOf(field: Field): Kind {
  const { type } = field;
  const { typeId } = type;
  if (typeId === Type.Dictionary) {
    const kind = kindOf({ ...field, type: type.dictionary });
    return kind === 'number' ? 'category' : kind === 'text' || kind === 'flag' ? 'text' : 'other';
  }
  if (timeFormatOf(field) || STRINGS.includes(typeId) || BYTES.includes(typeId)) return 'text';
  if (LISTS.includes(typeId) && 'children' in type)
    return /^(?:number|flag)$/.test(kindOf(type.children[0])) ? 'list' : 'other';
  return NUMBERS.includes(typeId) ? 'number' : typeId === Type.Bool ? 'flag' : typeId === Type.Null ? 'empty' : 'other';
}

function writerOf(field: Field): Leaf['text'] {
  const { type, metadata } = field;
  if (type.typeId === Type.Dictionary) return writerOf({ ...field, type: type.dictionary });
  const format = timeFormatOf(field);
  if (format) return (value) => format(BigInt(value as bigint));
  if (type.typeId === Type.Decimal) return (value) => decimalText(BigInt(value as bigint), type.scale);
  if (metadata?.get('ARROW:extension:name') === 'arrow.uuid') return (value) => uuidText(value as Uint8Array);
  return BYTES.includes(type.typeId) ? (value) => bytesText(value as Uint8Array) : String;
}

function isSingle(type: DataType): boolean {
  if ('children' in type) return isSingle(type.children[0].type);
  return type.typeId === Type.Float && type.precision !== Precision.DOUBLE;
}

function tableOf(file: ArrowFile, budget: MemoryBudget): Table {
  const reader = new ColumnReader(file, budget);
  const pandas = parsePandasMetadata(file.schema.metadata?.get('pandas'));

  function columnsOf(fields: Field[], first: Place, prefix: string, parents: Leaf['parents']): TableColumn[] {
    let next = first;
    return fields.flatMap((field) => {
      const [{ type }, name, place] = [field, prefix + (field.name ?? ''), next];
      next = placeAfter(place, type);
      if (type.typeId === Type.Struct)
        return columnsOf(type.children, placeInside(place, type), `${name}.`, [...parents, { type, place }]);
      const [leaf, kind] = [{ name, type, place, parents, text: writerOf(field) }, kindOf(field)];
      return {
        name,
        kind,
        index: isIndex(pandas, name),
        single: kind !== 'other' && isSingle(type),
        numbers: (rows) => reader.numbers(leaf, rows),
        texts: (rows) => reader.texts(leaf, rows),
        lists: kind === 'list' ? (rows) => reader.lists(leaf, rows) : undefined,
      };
    });
  }
  const rows = sum(file.batches.map((batch) => batch.rows));
  const columns = columnsOf(file.schema.fields, FIRST_PLACE, '', []);
  return { file: file.source.name, rows, columns: [...columns, ...rangeIndexColumns(pandas, rows)] };
}

export async function openArrowTable(
  source: ByteSource,
  budget: MemoryBudget,
): Promise<{ file: ArrowFile; table: Table }> {
  const file = await openArrow(source);
  return { file, table: decoding(source.name, 'its schema', () => tableOf(file, budget)) };
}

export const readArrow: Reader = async (source, context) => {
  const { file, table } = await openArrowTable(source, context.budget);
  const codecs = [...new Set(file.batches.map(({ codec }) => codec ?? 'none'))];
  const dataset = await readTable(table, 'arrow', context);
  const stored = { batches: String(file.batches.length), compression: codecs.join(', ') };
  return { ...dataset, details: { ...dataset.details, ...stored } };
};

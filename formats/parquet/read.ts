/** A Parquet file as a matrix: which columns make it, which label its rows, and which are left out. */

import { InputError } from '../../base/errors.ts';
import { MAX_COLUMNS } from '../../matrix/panel.ts';
import { evenShare, type Range } from '../../matrix/partition.ts';
import type { MemoryBudget } from '../../matrix/scratch.ts';
import { listNames, selectColumns, selectsColumns } from '../columns.ts';
import type { Dataset, Reader, ReadOptions, RowLabels } from '../dataset.ts';
import { withColumns } from '../rearrange.ts';
import { codecName, prepareCodecs } from './codecs.ts';
import { ColumnReader } from './column.ts';
import { openParquet, type ParquetFile } from './footer.ts';
import { MatrixReader, type NumericField, type Strip } from './matrix.ts';
import { type Field, fieldsOf } from './schema.ts';

function isWide(field: Field): field is NumericField & { kind: 'list' | 'vector' } {
  return field.kind === 'list' || field.kind === 'vector';
}

function isNumeric(field: Field): field is NumericField {
  return field.kind === 'number' || isWide(field);
}

function namesOf(fields: Field[]): string {
  const names = fields.map(({ name }) => name);
  return listNames(names, 50);
}

/** The column that holds the whole matrix, among whose items `--columns` and `--exclude` then choose. */
function soleField(file: string, fields: Field[], { dataset }: ReadOptions): NumericField | undefined {
  if (dataset === undefined) return fields.length === 1 && isWide(fields[0]) ? fields[0] : undefined;
  const numeric = fields.filter(isNumeric);
  const field = numeric.find(({ name }) => name === dataset);
  if (field) return field;
  const choices = numeric.length > 0 ? ` Choose from ${namesOf(numeric)}.` : '';
  throw new InputError(`--dataset: ${file} has no numeric column ${JSON.stringify(dataset)}.${choices}`);
}

/** A list or vector column is the matrix by itself: what stands beside it is usually an id or a target. */
async function defaultStrips(file: ParquetFile, fields: Field[], reader: MatrixReader): Promise<Strip[]> {
  const { name } = file.source;
  const numbers = fields.filter(isNumeric).filter((field) => !isWide(field) && !file.indexColumns.includes(field.name));
  const wide: Strip[] = [];
  for (const field of fields.filter(isWide)) {
    const strip = await reader.measure(field);
    // Beside a table of numbers, lists of differing lengths are something else, such as tags.
    if (field.kind === 'vector' || numbers.length < 2 || file.rows === 0 || (await reader.isRegular(strip))) {
      wide.push(strip);
    }
  }
  if (wide.length > 1) {
    const names = namesOf(wide.map(({ field }) => field));
    throw new InputError(
      `${name} has several list or vector columns: ${names}. Choose one with --dataset, or several with --columns.`,
    );
  }
  if (wide.length + numbers.length === 0) {
    throw new InputError(
      `${name} has no numeric columns among ${namesOf(fields)}. Store them with a numeric type, or as flat lists.`,
    );
  }
  return wide.length > 0 ? wide : numbers.map((field) => ({ field, width: 1, sparse: false }));
}

async function namedStrips(file: string, fields: Field[], reader: MatrixReader): Promise<Strip[]> {
  const others = fields.filter((field) => !isNumeric(field));
  if (others.length > 0) {
    throw new InputError(`--columns: ${namesOf(others)} in ${file} does not hold numbers. Leave it out.`);
  }
  const strips: Strip[] = [];
  for (const field of fields.filter(isNumeric)) strips.push(await reader.measure(field));
  return strips;
}

function checkWidths({ source, rows }: ParquetFile, strips: Strip[]): void {
  const empty = strips.find(({ width }) => width === 0);
  if (empty && rows > 0) {
    throw new InputError(
      `${namesOf([empty.field])} in ${source.name} has no values in any row. Leave it out with --exclude.`,
    );
  }
  if (strips.reduce((sum, { width }) => sum + width, 0) > MAX_COLUMNS) {
    throw new InputError(
      `${source.name} has more than ${MAX_COLUMNS} columns, which is the limit. Choose fewer with --columns.`,
    );
  }
}

/** The items of a lone list or vector go by their positions. */
function columnNamesOf(strips: Strip[]): string[] | undefined {
  if (strips.length === 1 && isWide(strips[0].field)) return undefined;
  return strips.flatMap(({ field: { name, kind }, width }) =>
    kind === 'number' ? name : Array.from({ length: width }, (_, item) => `${name}[${item}]`),
  );
}

/** A pandas index, or else the first column of text, or else of times. */
function labelField(file: ParquetFile, unused: Field[]): NumericField | undefined {
  const flat = unused.filter((field) => field.kind !== 'other').filter((field) => field.leaf.depth === 0);
  const index = flat.find(({ name }) => file.indexColumns.includes(name));
  return index ?? flat.find(({ kind }) => kind === 'text') ?? flat.find(({ kind }) => kind === 'time');
}

function labelsOf(file: ParquetFile, { name, leaf }: NumericField, rows: Range, budget: MemoryBudget): RowLabels {
  return {
    name: name.startsWith('__index_level_') ? 'index' : name,
    *values() {
      for (const texts of new ColumnReader(file, budget).texts(leaf, rows)) for (const text of texts) yield text ?? '';
    },
  };
}

function noticesFor(strips: Strip[], label: Field | undefined, leftOut: Field[]): string[] {
  const [numeric, others] = [leftOut.filter(isNumeric), leftOut.filter((field) => !isNumeric(field))];
  const [{ field }] = strips;
  const beside = isWide(field)
    ? `Read ${namesOf([field])} as the matrix, and left out ${namesOf(numeric)}. --columns takes any mix.`
    : `Left out ${namesOf(numeric)}: an index, or lists of differing lengths.`;
  return [
    ...(label ? [`${namesOf([label])} labels the rows, and is not part of the matrix.`] : []),
    ...(numeric.length > 0 ? [beside] : []),
    ...(others.length > 0 ? [`Left out ${namesOf(others)}: not numbers.`] : []),
  ];
}

function selectFields(fields: Field[], options: ReadOptions): Field[] {
  const names = fields.map(({ name }) => name);
  return selectColumns(names, fields.length, options).map((position) => fields[position]);
}

function detailsOf({ groups, codecs }: ParquetFile, strips: Strip[]): Record<string, string> {
  const [{ field }] = strips;
  return {
    ...(isWide(field) && strips.length === 1 && { dataset: field.name }),
    'row groups': String(groups.length),
    compression: codecs.map(codecName).join(', '),
  };
}

export const readParquet: Reader = async (source, context) => {
  const { comm, budget, options } = context;
  const file = openParquet(source);
  await prepareCodecs(file.codecs);
  const fields = fieldsOf(file.schema);
  const rows = evenShare(file.rows, comm.size, comm.rank);
  const reader = new MatrixReader(file, rows, context);

  const sole = soleField(source.name, fields, options);
  const wanted = sole ? [sole] : selectFields(fields, options);
  const named = sole || options.columns?.length;
  const strips = await (named ? namedStrips(source.name, wanted, reader) : defaultStrips(file, wanted, reader));
  checkWidths(file, strips);

  const used = new Set<Field>(strips.map(({ field }) => field));
  const allowed = sole ? fields : selectFields(fields, { exclude: options.exclude });
  const label = labelField(
    file,
    allowed.filter((field) => !used.has(field)),
  );
  const leftOut = wanted.filter((field) => !used.has(field) && field !== label);
  const dataset: Dataset = {
    block: reader.read(strips),
    format: 'parquet',
    columnNames: columnNamesOf(strips),
    rowLabels: label && labelsOf(file, label, rows, budget),
    notices: noticesFor(strips, label, leftOut),
    details: detailsOf(file, strips),
  };
  if (!sole || !selectsColumns(options) || file.rows === 0) return dataset;
  return withColumns(dataset, selectColumns(dataset.columnNames, dataset.block.cols, options), budget);
};

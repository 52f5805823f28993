/** A table of typed columns as a matrix, by the policy for all tables. Each rank reads an even share of the rows. */
import { InputError } from '../../base/errors.ts';
import type { Communicator } from '../../comm/communicator.ts';
import { MAX_COLUMNS, type RowBlock } from '../../matrix/panel.ts';
import { evenShare, type Range } from '../../matrix/partition.ts';
import { densePanels } from '../../matrix/views.ts';
import { listNames, selectColumns, selectsColumns } from '../columns.ts';
import type { Dataset, ReadContext, ReadOptions, RowLabels } from '../dataset.ts';
import { withColumns } from '../rearrange.ts';
import { quote } from '../text/faults.ts';
import { MatrixReader, type Strip } from './matrix.ts';
import { isWide, matrixNames, namesWithEmpty, planTable, type TablePlan } from './policy.ts';
import { isUnnamed, SAMPLE_ROWS, type TableHead } from './roles.ts';
import { itemsOf, placeOf, type Table, type TableColumn } from './table.ts';
import { holdsVectors, parseVector, vectorFault } from './vectors.ts';

function isNumeric({ kind }: TableColumn): boolean {
  return kind !== 'text' && kind !== 'other';
}

function firstRows({ rows }: Table): Range {
  return { start: 0, end: Math.min(rows, SAMPLE_ROWS) };
}

function firstCells(table: Table, column: TableColumn): string[] {
  const rows = firstRows(table);
  // Whole numbers are much quicker to read than their text.
  const numbers = column.kind === 'number' ? [...itemsOf<number>(column.numbers(rows))] : undefined;
  const exact = numbers?.every((value) => !(Math.abs(value) > Number.MAX_SAFE_INTEGER));
  if (numbers && exact) return numbers.filter((value) => !Number.isNaN(value)).map(String);
  return [...itemsOf(column.texts(rows))].filter((text): text is string => Boolean(text));
}

function headOf(table: Table): TableHead {
  const { file, columns } = table;
  const known: string[][] = [];
  return {
    file,
    names: columns.map(({ name }) => name),
    kinds: columns.map(({ kind }) => kind),
    indexes: [...columns.keys()].filter((j) => columns[j].index),
    cells: (j) => (known[j] ??= firstCells(table, columns[j])),
    lengths: (j) => Array.from(columns[j].lists?.(firstRows(table)) ?? [], ({ length }) => length),
  };
}

function asVectors({ file }: Table, column: TableColumn): TableColumn {
  function* lists(rows: Range): Generator<Float64Array> {
    let row = rows.start;
    for (const text of itemsOf(column.texts(rows))) {
      const values = text ? parseVector(text) : [];
      if (!values) {
        throw new InputError(`${quote(text ?? '')} in ${placeOf(file, column, row)} ${vectorFault(text ?? '')}.`);
      }
      yield Float64Array.from(values);
      row++;
    }
  }
  return { ...column, kind: 'list', lists };
}

/** Text may hold lists of numbers. It is costly to look, so only text that is asked for, or is all there is, is tried. */
function withTextVectors(table: Table, { columns: asked = [], dataset }: ReadOptions): Table {
  const numeric = table.columns.filter((column) => isNumeric(column) && !column.index);
  const few = numeric.length < 2 && !numeric[0]?.lists;
  const columns = table.columns.map((column) => {
    const tried = column.kind === 'text' && (few || asked.includes(column.name) || dataset === column.name);
    return tried && holdsVectors(firstCells(table, column)) ? asVectors(table, column) : column;
  });
  return { ...table, columns };
}

/** The column that holds the whole matrix, among whose items `--columns` and `--exclude` then choose. */
function soleColumn({ file, columns }: Table, { dataset }: ReadOptions): TableColumn | undefined {
  if (dataset === undefined) return columns.length === 1 && isWide(columns[0].kind) ? columns[0] : undefined;
  const numeric = columns.filter(isNumeric);
  const column = numeric.find(({ name }) => name === dataset);
  if (column) return column;
  const choices = numeric.length > 0 ? ` Choose from ${listNames(numeric.map(({ name }) => name))}.` : '';
  throw new InputError(`--dataset: ${file} has no numeric column ${JSON.stringify(dataset)}.${choices}`);
}

function checkWidths({ file, rows }: Table, strips: Strip[]): void {
  const empty = strips.find(({ width }) => width === 0);
  if (empty && rows > 0) {
    throw new InputError(
      `${quote(empty.column.name)} in ${file} has no values in any row. Leave it out with --exclude.`,
    );
  }
  if (strips.reduce((sum, { width }) => sum + width, 0) > MAX_COLUMNS) {
    throw new InputError(
      `${file} has more than ${MAX_COLUMNS} columns, which is the limit. Choose fewer with --columns.`,
    );
  }
}

async function readMatrix(
  table: Table,
  { kept }: TablePlan,
  rows: Range,
  context: ReadContext,
): Promise<{ block: RowBlock; widths: number[] }> {
  const columns = kept.map((j) => table.columns[j]);
  const others = columns.filter((column) => !isNumeric(column)).map(({ name }) => name);
  if (others.length > 0) {
    throw new InputError(`--columns: ${listNames(others)} in ${table.file} does not hold numbers. Leave it out.`);
  }
  const reader = new MatrixReader(table.file, rows, context.budget);
  const strips: Strip[] = [];
  for (const column of columns) strips.push(await reader.measure(column, context.comm));
  checkWidths(table, strips);
  return { block: table.block?.(kept, rows) ?? reader.read(strips), widths: strips.map(({ width }) => width) };
}

/** The columns of a dense block that are missing in every row of every rank. The first rows usually settle it. */
async function emptyColumns(block: RowBlock, comm: Communicator): Promise<number[]> {
  let empty = block.rows > 0 ? [...Array(block.cols).keys()] : undefined;
  for (const { rows, cols, values } of densePanels(block)) {
    for (let i = 0; i < rows && empty?.length; i++) empty = empty.filter((j) => Number.isNaN(values[i * cols + j]));
    if (!empty?.length) break;
  }
  const [first = [], ...rest] = (await comm.allgather(empty ? [empty] : [])).flat();
  const others = rest.map((columns) => new Set(columns));
  return first.filter((j) => others.every((columns) => columns.has(j)));
}

function labelsOf(column: TableColumn, rows: Range): RowLabels {
  return {
    name: isUnnamed(column.name) ? 'index' : column.name,
    *values() {
      for (const texts of column.texts(rows)) for (const text of texts) yield text ?? '';
    },
  };
}

/** All ranks call it together. `details` has the `dataset` if one list is the matrix. */
export async function readTable(stored: Table, format: string, context: ReadContext): Promise<Dataset> {
  const { comm, budget, options } = context;
  const table = withTextVectors(stored, options);
  const { columns } = table;
  const rows = evenShare(table.rows, comm.size, comm.rank);
  const sole = soleColumn(table, options);
  const choice = sole ? { columns: [sole.name] } : options;
  const head = headOf(table);
  let plan = planTable(head, choice);
  let { block, widths } = await readMatrix(table, plan, rows, context);

  // A type does not tell that a column has no values.
  const plain = !choice.columns?.length && !isWide(head.kinds[plan.kept[0]]);
  const empty = plain ? await emptyColumns(block, comm) : [];
  if (empty.length > 0 && empty.length < block.cols) {
    for (const j of empty) head.kinds[plan.kept[j]] = 'empty';
    block.close();
    plan = planTable(head, choice);
    ({ block, widths } = await readMatrix(table, plan, rows, context));
  }

  const columnNames = matrixNames(head, plan.kept, widths);
  const dataset: Dataset = {
    block,
    format,
    columnNames,
    rowLabels: plan.label === undefined ? undefined : labelsOf(columns[plan.label], rows),
    annotations: { rows: plan.annotations.map((j) => labelsOf(columns[j], rows)) },
    table: { namesWithEmpty: namesWithEmpty(head, plan) },
    notices: plan.notices,
    details: columnNames ? {} : { dataset: columns[plan.kept[0]].name },
  };
  if (!sole || !selectsColumns(options) || table.rows === 0) return dataset;
  return withColumns(dataset, selectColumns(columnNames, block.cols, options), budget);
}

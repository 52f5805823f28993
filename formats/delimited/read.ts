/** Delimited text: CSV, TSV and aligned columns, as programs and spreadsheets save them. */

import { InputError } from '../../base/errors.ts';
import type { Communicator } from '../../comm/communicator.ts';
import { selectsColumns } from '../columns.ts';
import type { ReadContext, Reader } from '../dataset.ts';
import type { TextFile } from '../text/encoding.ts';
import { LineFault, lineAt } from '../text/faults.ts';
import { Lines } from '../text/lines.ts';
import { type TextDataset, textReader } from '../text/reader.ts';
import { parseInParts } from '../text/split.ts';
import { detectStyle, separatorName } from './dialect.ts';
import { detectLayout, type Layout, SAMPLE_SIZE } from './layout.ts';
import { TablePart } from './part.ts';
import { type Plan, planColumns } from './plan.ts';
import { refuseGenotypeText } from './preamble.ts';
import { sampleRecords } from './records.ts';
import { LATE_CELLS } from './rows.ts';

/** The first cells, over all ranks, of the columns that turned out not to be empty. */
async function gatherLate(comm: Communicator, part: TablePart): Promise<Map<number, string[]>> {
  const late = new Map<number, string[]>();
  for (const [column, cells] of (await comm.allgather([...part.parser.late])).flat()) {
    late.set(column, [...(late.get(column) ?? []), ...cells].slice(0, LATE_CELLS));
  }
  return late;
}

/** Reads a table as its first rows suggest, and again where later rows show what those could not. */
class TableReading {
  layout: Layout;
  plan: Plan;

  constructor(
    private readonly file: TextFile,
    private readonly context: ReadContext,
  ) {
    this.layout = detectLayout(file, context.options);
    this.plan = planColumns(file.name, this.layout, context.options);
  }

  async read(): Promise<TablePart> {
    const part = await this.parseInAnyStyle();
    const late = await gatherLate(this.context.comm, part);
    if (late.size === 0) return part;
    const { kept, label } = this.plan;
    this.plan = planColumns(this.file.name, this.layout, this.context.options, late);
    if (String([...this.plan.kept.keys()]) === String([...kept.keys()]) && this.plan.label === label) return part;
    part.close();
    return this.parseInAnyStyle();
  }

  private parse(): Promise<TablePart> {
    const { file, layout, plan, context } = this;
    return parseInParts(context.comm, file, layout.start, () => new TablePart(layout, plan, context.budget));
  }

  /** If the first rows hold only whole numbers, the first that do not settle the decimal mark. */
  private async parseInAnyStyle(): Promise<TablePart> {
    try {
      return await this.parse();
    } catch (error) {
      if (!(error instanceof LineFault) || !this.restyle(error.position)) throw error;
      return this.parse();
    }
  }

  private restyle(position: number): boolean {
    const { style, separator, sample, notices } = this.layout;
    const columns = [...this.plan.kept.keys()];
    const marked = sample.some(({ cells }) => columns.some((j) => /[.,]/.test(cells[j] ?? '')));
    if (style.grouped || marked) return false;
    const records = sampleRecords(new Lines(this.file, position), separator, SAMPLE_SIZE);
    const found = detectStyle(records, columns, separator, this.context.options);
    if (!found.style.grouped && found.style.decimal === style.decimal) return false;
    this.layout = { ...this.layout, style: found.style, notices: notices.concat(found.notice ?? []) };
    return true;
  }
}

async function checkRows(comm: Communicator, file: TextFile, part: TablePart, declared?: number): Promise<void> {
  const rows = declared === undefined ? undefined : await comm.allreduce(part.store.rows);
  if (rows === declared) return;
  part.close();
  const remedy = 'If the file is whole, correct that line or pass over it with --skip.';
  throw new InputError(`${file.name} has ${rows} rows where the line above them declares ${declared}. ${remedy}`);
}

async function readTable(file: TextFile, context: ReadContext): Promise<TextDataset> {
  if (!context.options.columns?.length) refuseGenotypeText(file);
  const reading = new TableReading(file, context);
  const part = await reading.read();
  const { layout, plan } = reading;
  const { names, separator, style } = layout;
  await checkRows(context.comm, file, part, layout.declaredRows);
  const columnNames = names || selectsColumns(context.options) ? plan.columnNames : undefined;
  const annotations = plan.annotations.map((j) => ({ name: names?.[j] || String(j), values: () => part.cellsOf(j) }));
  return {
    block: part.store,
    format: 'csv',
    columnNames,
    positionalNames: Boolean(columnNames && !names),
    annotations: { rows: annotations },
    table: { namesWithEmpty: plan.namesWithEmpty },
    labels: plan.label === undefined ? undefined : { name: names?.[plan.label] ?? '', store: part.labels },
    notices: [...file.notices, ...layout.notices, ...plan.notices, ...(await part.parser.remarks.gather(context.comm))],
    details: {
      encoding: file.encoding,
      separator: separatorName(separator),
      decimal: style.decimal === '.' ? 'point' : 'comma',
      header: names ? 'yes' : 'no',
      'first row': `line ${lineAt(file, layout.start)}`,
    },
  };
}

export const readDelimited: Reader = textReader(readTable);

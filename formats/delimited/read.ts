/** Delimited text: CSV, TSV and aligned columns, as programs and spreadsheets save them. */
import type { Communicator } from '../../comm/communicator.ts';
import { listNames } from '../columns.ts';
import type { Dataset, ReadContext, Reader, RowLabels } from '../dataset.ts';
import type { TextFile } from '../text/encoding.ts';
import { lineAt } from '../text/faults.ts';
import { Lines } from '../text/lines.ts';
import { textReader } from '../text/reader.ts';
import { parseInParts } from '../text/split.ts';
import { isComment } from './cells.ts';
import { separatorName } from './dialect.ts';
import { detectLayout, type Layout } from './layout.ts';
import { planColumns } from './plan.ts';
import { BLANKS, isBlank, readRecord } from './records.ts';
import { joinLabel, LATE_CELLS, TablePart } from './rows.ts';

/** The labels of `rows` rows from `start`. They are read again when asked for, so they take no memory. */
function labelsAt(file: TextFile, layout: Layout, column: number, start: number, rows: number): RowLabels {
  const { separator, names } = layout;
  return {
    name: names?.[column] ?? '',
    *values() {
      const lines = new Lines(file, start);
      for (let row = 0; row < rows; ) {
        const { position } = lines;
        let cells = readRecord(lines, separator, separator === BLANKS ? undefined : column + 1);
        if (lines.position > position + 1 && (isBlank(cells) || cells[0].startsWith('#'))) {
          lines.rewind(position);
          cells = readRecord(lines, separator);
        }
        if (isBlank(cells) || isComment(cells, layout)) continue;
        yield (joinLabel(cells, layout)[column] ?? '').normalize();
        row++;
      }
    },
  };
}

/** The first cells, over all ranks, of the columns that turned out not to be empty. */
async function gatherLate(comm: Communicator, part: TablePart): Promise<Map<number, string[]>> {
  const late = new Map<number, string[]>();
  for (const [column, cells] of (await comm.allgather([...part.late])).flat()) {
    late.set(column, [...(late.get(column) ?? []), ...cells].slice(0, LATE_CELLS));
  }
  return late;
}

async function skippedNotices(comm: Communicator, { footer, comments }: TablePart): Promise<string[]> {
  const parts = await comm.allgather({ footer, comments });
  const below = parts.flatMap((part) => part.footer);
  const count = parts.reduce((sum, part) => sum + part.comments, 0);
  return [
    ...(count > 0 ? [`Left out as comments: ${count} of the table's lines, which start with #.`] : []),
    ...(below.length > 0 ? [`Left out as totals or notes below the table: ${listNames(below)}.`] : []),
  ];
}

async function readTable(file: TextFile, { comm, budget, options }: ReadContext): Promise<Dataset> {
  const layout = detectLayout(file, options);
  let plan = planColumns(file.name, layout, options);
  const parse = () => parseInParts(comm, file, layout.start, () => new TablePart(layout, plan, budget));
  let { part, start } = await parse();

  const late = await gatherLate(comm, part);
  if (late.size > 0) {
    plan = planColumns(file.name, layout, options, late);
    if (plan.kept.length > part.store.cols) {
      part.close();
      ({ part, start } = await parse());
    }
  }

  const { names, separator, style } = layout;
  return {
    block: part.store,
    format: 'csv',
    columnNames: names && plan.kept.map(({ position }) => names[position]),
    rowLabels: plan.label === undefined ? undefined : labelsAt(file, layout, plan.label, start, part.store.rows),
    notices: [...file.notices, ...layout.notices, ...plan.notices, ...(await skippedNotices(comm, part))],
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

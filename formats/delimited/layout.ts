/** Where the table lies in a file: what is above it, which row names its columns, and where its rows start. */
import { InputError } from '../../base/errors.ts';
import type { TextFile } from '../text/encoding.ts';
import { lineAt, quote } from '../text/faults.ts';
import { Lines } from '../text/lines.ts';
import type { NumberStyle } from '../text/numbers.ts';
import type { TextOptions } from '../text/options.ts';
import { findBody, joinLabel, judged, type Row } from './body.ts';
import { isComment, type RowShape } from './cells.ts';
import { detectDialect, detectStyle } from './dialect.ts';
import { declaredRows, findHeading, namesInComment } from './heading.ts';
import { excerpt, sampleRecords, type TextRecord } from './records.ts';

export const SAMPLE_SIZE = 1 << 17;

export interface Layout extends RowShape {
  separator: string;
  style: NumberStyle;
  /** One for each cell of a row. A column of row names may have an empty one. */
  names?: string[];
  /** The cells of the row that holds the names, as they stand. */
  header?: string[];
  /** The number of rows, where a line above them gives the matrix's shape. */
  declaredRows?: number;
  /** The position of the first row. */
  start: number;
  /** The first rows. */
  sample: TextRecord[];
  notices: string[];
}

/** The decimal mark and the separator, as the kernels take them. */
export function marksOf({ style, separator }: Layout): Uint8Array {
  return Uint8Array.of(style.decimal.charCodeAt(0), separator.charCodeAt(0), separator.length);
}

function noNumbers(file: TextFile, rows: Row[], separator: string): InputError {
  if (rows.length === 0) return new InputError(`${file.name} is empty. A matrix needs at least one row of numbers.`);
  const start = quote(excerpt(rows[0].cells, separator));
  // What a spreadsheet saves after it has opened a table with the wrong separator.
  if (rows.every(({ cells }) => cells.length === 1 && cells[0].includes(separator))) {
    return new InputError(
      `${file.name} has each line in quotes, as one cell: ${start}. Remove the quotes, or split the cells with the spreadsheet's Text to Columns.`,
    );
  }
  const remedy = 'Check the file, or give --separator or --skip.';
  return new InputError(`${file.name} has no rows of numbers near its top; it starts with ${start}. ${remedy}`);
}

function skippedNotice(file: TextFile, skipped: Row[], separator: string): string | undefined {
  if (skipped.length === 0) return undefined;
  const [{ position, cells }] = skipped;
  const others = skipped.length > 1 ? ` and ${skipped.length - 1} more above the data are` : ' is';
  return `Line ${lineAt(file, position)} (${quote(excerpt(cells, separator))})${others} not part of the table and left out.`;
}

/** Every rank reads the same first records, and so comes to the same layout. */
export function detectLayout(file: TextFile, options: TextOptions, sampleSize = SAMPLE_SIZE): Layout {
  const { separator, start } = detectDialect(file, options);
  const all = sampleRecords(new Lines(file, start), separator, sampleSize).map(judged);
  const body = findBody(all, separator);
  if (!body?.columns.length) throw noNumbers(file, all, separator);
  const rows = all.filter(({ cells }) => !isComment(cells, body));
  const { style, notice } = detectStyle(body.rows, body.columns, separator, options);

  const heading = findHeading({ rows, body, separator, style }, options.header);
  const data = rows.slice(heading.first);
  if (data.length === 0) throw noNumbers(file, all, separator);
  const before = all[all.indexOf(data[0]) - 1];
  const commented = before && !rows.includes(before) && options.header !== false;
  const names = heading.names ?? (commented ? namesInComment(before, body) : undefined);
  const skipped = rows.slice(0, heading.first).filter((row) => row !== heading.row && !heading.axes?.includes(row));
  return {
    separator,
    style,
    width: body.width,
    labelled: body.labelled,
    names: names?.map((name) => name.normalize()),
    header: heading.row?.kinds.includes('text') ? heading.row.cells : undefined,
    declaredRows: skipped.length > 0 && !heading.row ? declaredRows(skipped[0], body) : undefined,
    start: data[0].position,
    sample: data.map(({ position, cells }) => ({ position, cells: joinLabel(cells, body, separator) })),
    notices: [skippedNotice(file, skipped, separator), ...(heading.notices ?? []), notice].filter(
      (text) => text !== undefined,
    ),
  };
}

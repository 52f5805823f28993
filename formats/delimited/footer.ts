/** Totals and notes below a table. */
import type { TextFile } from '../text/encoding.ts';
import { Lines } from '../text/lines.ts';
import { isComment, kindOf } from './cells.ts';
import type { Layout } from './layout.ts';
import { BLANKS, isBlank, readRecord } from './records.ts';

const TOTAL =
  /^(?:(?:grand |sub)?totals?|sum|mean|average|summe|gesamt(?:ergebnis)?|total g[eé]n[eé]ral|totale|totaal|合計|合计|总计|итого):?$/i;

/** No footer is looked for before this position. */
export function footerStart(file: TextFile, { sample }: Layout): number {
  const rowLength = sample[0].cells.reduce((sum, cell) => sum + cell.length + 3, 0);
  return file.size - 8192 - 3 * rowLength;
}

/** `terminated` tells a note from the label of a row that is cut short. */
function isNote(cells: string[], terminated: boolean, { width, separator, labelled }: Layout): boolean {
  const filled = cells.filter((cell) => cell !== '');
  if (TOTAL.test(filled[0]) && width > 1) return true;
  if (filled[0].startsWith('```') || /^(?:sources?|notes?)\s*:|^\*/i.test(filled[0])) {
    return cells.length !== width || !cells.slice(1).some((cell) => kindOf(cell) === 'value');
  }
  if (kindOf(cells[0]) !== 'text' || /^[-+.]?\d\S*$/.test(cells[0])) return false;
  if (separator === BLANKS) {
    return terminated && cells.length !== width && cells.every((cell) => kindOf(cell) === 'text');
  }
  if (filled.length > 1 || width === 1) return false;
  // A spreadsheet pads a note to the table's width, and it then looks like a label whose values are all missing.
  const sentence = / \S+ \S|: /.test(cells[0]);
  return sentence || (cells.length === width ? !labelled : terminated);
}

/** Whether the record just read from `lines`, and every one after it, is a total or a note. */
export function startsFooter(cells: string[], position: number, lines: Lines, layout: Layout): boolean {
  if (position === layout.start || !isNote(cells, lines.terminator !== '', layout)) return false;
  if (position < footerStart(lines.file, layout)) return false;
  for (const rest = new Lines(lines.file, lines.position); !rest.done; ) {
    const next = readRecord(rest, layout.separator);
    if (!isBlank(next) && !isComment(next, layout) && !isNote(next, rest.terminator !== '', layout)) return false;
  }
  return true;
}

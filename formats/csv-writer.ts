/** CSV (RFC 4180) that a spreadsheet can open safely, and from which every number is read back exactly. */

/** A string is a name, and NaN is a missing value. */
export type Cell = string | number;

/** Spreadsheets skip white space before a formula, and in East Asian locales accept its full-width signs. */
const FORMULA = /^[\s\p{Cc}]*[=+\-@＝＋－＠]/u;
const SIGNED_NUMBER = /^[+-](\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
/** Some readers split at semicolons and tabs too, and some trim spaces. */
const NEEDS_QUOTES = /[",;\t\r\n]|^\s|\s$/;
const CHUNK_LENGTH = 1 << 16;

function field(cell: Cell): string {
  if (typeof cell === 'number') return Number.isNaN(cell) ? '' : String(cell);
  const text = FORMULA.test(cell) && !SIGNED_NUMBER.test(cell) ? `'${cell}` : cell;
  return NEEDS_QUOTES.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** One record, with its line end. A name that would be taken for a formula gets an apostrophe before it. */
export function csvLine(cells: readonly Cell[]): string {
  return `${cells.map(field).join(',')}\n`;
}

/** The records as pieces of text that are large enough to write one at a time. */
export function* csvChunks(records: Iterable<readonly Cell[]>): Iterable<string> {
  let chunk = '';
  for (const cells of records) {
    chunk += csvLine(cells);
    if (chunk.length < CHUNK_LENGTH) continue;
    yield chunk;
    chunk = '';
  }
  if (chunk) yield chunk;
}

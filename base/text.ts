/** Text for people: counts, sizes, lists and tables. */

/** A name from a user's file must not move the cursor or recolour the terminal. */
export function plain(text: string): string {
  return text.replace(/\p{Cc}/gu, (character) => JSON.stringify(character).slice(1, -1).replace(character, '?'));
}

export function count(value: number): string {
  return String(Math.round(value)).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function plural(amount: number, one: string, many = `${one}s`): string {
  return `${count(amount)} ${amount === 1 ? one : many}`;
}

export function figure(value: number, digits = 6): string {
  return value === 0 || !Number.isFinite(value) ? String(value) : value.toPrecision(digits);
}

export function percent(share: number): string {
  return `${(100 * share).toFixed(2)}%`;
}

export function bytes(amount: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, amount)) / 3));
  return `${Number((amount / 1000 ** power).toPrecision(3))} ${['B', 'kB', 'MB', 'GB', 'TB'][power]}`;
}

/** Indented columns, aligned right except for those in `left`. */
export function table(rows: string[][], left: number[] = []): string[] {
  const cells = rows.map((row) => row.map(plain));
  const widths = cells[0].map((_, j) => cells.reduce((most, row) => Math.max(most, row[j]?.length ?? 0), 0));
  const aligned = (cell: string, j: number): string =>
    left.includes(j) ? cell.padEnd(widths[j]) : cell.padStart(widths[j]);
  return cells.map((row) => `  ${row.map(aligned).join('   ')}`.trimEnd());
}

/** The first few of many items. */
export function some(items: (string | number)[], most = 20): string {
  const shown = items
    .slice(0, most)
    .map((item) => plain(String(item)))
    .join(', ');
  return items.length > most ? `${shown}, and ${count(items.length - most)} more` : shown;
}

const MOST_ROWS = 20;

/** A long table keeps its first rows and its last. */
export function shortened(rows: string[][]): string[][] {
  return rows.length <= MOST_ROWS ? rows : [...rows.slice(0, MOST_ROWS - 2), ['…'], ...rows.slice(-1)];
}

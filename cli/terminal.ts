/** Text for people: tables, sizes, messages on standard error, and the progress bar. */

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

let barIsShown = false;

export function clearProgress(): void {
  if (barIsShown) process.stderr.write('\r\x1b[K');
  barIsShown = false;
}

export function showProgress(label: string, fraction: number): void {
  const width = Math.max(0, Math.min(30, (process.stderr.columns || 80) - label.length - 8));
  const filled = Math.round(width * fraction);
  process.stderr.write(
    `\r${label} ${'█'.repeat(filled)}${'░'.repeat(width - filled)} ${Math.round(100 * fraction)}%\x1b[K`,
  );
  barIsShown = true;
}

export function say(kind: 'notice' | 'warning' | 'error', message: string): void {
  clearProgress();
  process.stderr.write(
    `rankwise: ${kind === 'notice' ? '' : `${kind}: `}${message.split('\n').map(plain).join('\n')}\n`,
  );
}

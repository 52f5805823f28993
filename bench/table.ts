/** What a section reports: rows of figures, which are Markdown for people and plain numbers in JSON. */
import { bytes } from '../base/text.ts';

export interface Figure {
  value: number;
  text: string;
  target?: string;
  met?: boolean;
}

/** Undefined leaves the cell empty. */
export type Cell = string | number | Figure | undefined;

/** Keyed by the columns' headings. */
export type Row = Record<string, Cell>;

export interface Table {
  title: string;
  /** How to read it. */
  note?: string;
  rows: Row[];
}

export type Unit = (value: number) => Figure;

function unit(format: (value: number) => string): Unit {
  return (value) => ({ value, text: format(value) });
}

function digits(value: number): string {
  return Math.abs(value) >= 100 ? Math.round(value).toLocaleString('en-US') : value.toPrecision(3);
}

export const seconds = unit((value) => {
  if (value === 0 || value >= 0.1) return `${value && digits(value)} s`;
  return value >= 1e-3 ? `${digits(1e3 * value)} ms` : `${digits(1e6 * value)} µs`;
});
export const whole = unit((value) => value.toLocaleString('en-US'));
export const size = unit(bytes);
export const times = unit((value) => `${digits(value)}×`);
export const share = unit((value) => `${Math.round(100 * value)}%`);
export const decimal = unit((value) => value.toFixed(4));
export const tiny = unit((value) => value.toExponential(0));
export const flopRate = unit((value) => `${digits(value / 1e9)} GFLOP/s`);
export const byteRate = unit((value) => `${digits(value / 1e9)} GB/s`);

/** A figure beside its target, if it has one. */
export function atLeast(of: Unit, value: number, limit?: number): Figure {
  return limit === undefined ? of(value) : { ...of(value), target: `≥ ${of(limit).text}`, met: value >= limit };
}

export function atMost(of: Unit, value: number, limit?: number): Figure {
  return limit === undefined ? of(value) : { ...of(value), target: `≤ ${of(limit).text}`, met: value <= limit };
}

/** Something that must be so. */
export function holds(met: boolean): Figure {
  return { value: Number(met), text: met ? 'yes' : 'no', target: 'yes', met };
}

function mapCells(table: Table, change: (cell: Cell) => Cell): Table {
  const changed = (row: Row): Row => Object.fromEntries(Object.entries(row).map(([key, cell]) => [key, change(cell)]));
  return { ...table, rows: table.rows.map(changed) };
}

/** Targets are set for the full sizes, and say nothing about others. */
export function withoutTargets(table: Table): Table {
  return mapCells(table, (cell) => (typeof cell === 'object' ? { value: cell.value, text: cell.text } : cell));
}

export function figuresOf({ rows }: Table): Figure[] {
  return rows.flatMap(Object.values).filter((cell) => typeof cell === 'object');
}

function textOf(cell: Cell): string {
  if (typeof cell === 'number') return cell.toLocaleString('en-US');
  if (typeof cell !== 'object') return (cell ?? '').replace(/[|<\\]/g, '\\$&').replace(/\s+/g, ' ');
  if (cell.target === undefined) return cell.text;
  return cell.met ? `${cell.text} (target ${cell.target})` : `**${cell.text} (misses ${cell.target})**`;
}

export function markdown({ title, note, rows }: Table): string {
  const headings = [...new Set(rows.flatMap(Object.keys))];
  const line = (cells: string[]): string => `| ${cells.join(' | ')} |`;
  const rule = headings.map((heading) => (rows.some((row) => typeof row[heading] === 'string') ? '---' : '--:'));
  const body = rows.map((row) => line(headings.map((heading) => textOf(row[heading]))));
  const grid = rows.length > 0 && [line(headings), line(rule), ...body].join('\n');
  return `${[`### ${title}`, note, grid].filter(Boolean).join('\n\n')}\n`;
}

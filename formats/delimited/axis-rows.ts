/** Further rows of headings that are numbers, as when wavelengths stand below wavenumbers. */
import type { NumberStyle } from '../text/numbers.ts';
import type { Body, Row } from './body.ts';
import { numberIn } from './cells.ts';
import { standsApart } from './numeric-header.ts';

const AXIS_NAME =
  /wave\s?(?:len|num)|freq|energy|shift|channel|\bm\/z\b|\b(?:[nµu]m|k?eV|[kMGT]?Hz|ppm|cm\^?-1|1\/cm)\b/i;
/** With fewer columns, a row of data is too likely to rise or fall throughout. */
const LEAST_COLUMNS = 5;
const COMPARED_ROWS = 30;

/** Neighbours may be equal, since an axis is often rounded. */
function runsOneWay(row: number[]): boolean {
  const sign = Math.sign(row[row.length - 1] - row[0]);
  return Math.abs(sign) === 1 && row.every((value, j) => j === 0 || sign * (value - row[j - 1]) >= 0);
}

/** Whether y is a straight line in x, to within the rounding of three digits. */
function isLinear(x: number[], y: number[]): boolean {
  const last = x.length - 1;
  const slope = (y[last] - y[0]) / (x[last] - x[0]);
  return x.every((value, j) => Math.abs(y[0] + slope * (value - x[0]) - y[j]) <= 0.01 * Math.abs(y[last] - y[0]));
}

/**
 * Of the rows that follow a first row of headings: how many are headings too, and whether the next might be.
 * Such a row runs one way, far from the values below it. That could also be a total, so it must either name an axis
 * or be the first row in other units.
 */
export function countAxisRows(
  names: string[],
  below: Row[],
  { columns }: Body,
  style: NumberStyle,
): { count: number; suspect: boolean } {
  // Targets may stand beside the spectra, with nothing below their names.
  const next = columns.map((j) => numberIn(below[0]?.cells[j], style));
  const along = columns.filter((_, at) => !Number.isNaN(next[at]));
  const numbersIn = (cells: string[]): number[] => along.map((j) => numberIn(cells[j], style));
  if (along.length < LEAST_COLUMNS || !runsOneWay(next.filter((value) => !Number.isNaN(value)))) {
    return { count: 0, suspect: false };
  }
  const rows = below.slice(0, COMPARED_ROWS).map(({ cells }) => numbersIn(cells));
  const running = rows.findIndex((row) => !runsOneWay(row));
  const data = rows.slice(running);
  if (running < 0 || running > 3 || data.length < 2) return { count: 0, suspect: false };

  const first = numbersIn(names);
  for (const [count, row] of rows.slice(0, running).entries()) {
    const apart = standsApart(row, data);
    const named = AXIS_NAME.test(below[count].cells.slice(0, along[0]).join(' '));
    const converted = [row, row.map((value) => 1 / value)].some((values) => isLinear(first, values));
    if (!(apart && converted) && !(named && (apart || converted))) return { count, suspect: apart };
  }
  return { count: running, suspect: false };
}

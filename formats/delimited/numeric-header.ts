/** Whether a first row that holds numbers names the columns, as wavelengths, years and pandas' 0, 1, 2 do. */
import { isMissing, type NumberStyle } from '../text/numbers.ts';
import { kindOf, numberIn } from './cells.ts';

/** `suspect` is data that the user is told about, and `ambiguous` is for the user to settle. */
export type Verdict = 'header' | 'data' | 'suspect' | 'ambiguous';

const HEADING = /^(?:(?:.*[\s_.-])?(?:id|name)|gene|probe|sample|symbol|date|time|country|index)$/i;

function steps(row: number[]): number[] {
  return row.slice(1).map((value, index) => value - row[index]);
}

function isMonotonic(row: number[]): boolean {
  return row.length > 1 && (steps(row).every((step) => step > 0) || steps(row).every((step) => step < 0));
}

function isEvenlySpaced(row: number[]): boolean {
  return isMonotonic(row) && steps(row).every((step) => Math.abs(step / (row[1] - row[0]) - 1) < 0.02);
}

function isYear(value: number): boolean {
  return Number.isInteger(value) && value >= 1800 && value <= 2100;
}

function shareOf<T>(items: T[], test: (item: T, index: number) => boolean): number {
  return items.filter(test).length / Math.max(items.length, 1);
}

/** Whether a value is further from the others than they are from each other. */
function liesOutside(value: number, others: number[]): boolean {
  const known = others.filter((other) => !Number.isNaN(other));
  const low = known.reduce((a, b) => Math.min(a, b), Infinity);
  const high = known.reduce((a, b) => Math.max(a, b), -Infinity);
  return value < low - (high - low) || value > high + (high - low);
}

/** Whether most of a row's values lie outside those of their columns. */
export function standsApart(row: number[], others: number[][]): boolean {
  const column = (j: number): number[] => others.map((other) => other[j]);
  return shareOf(row, (value, j) => liesOutside(value, column(j))) >= 0.8;
}

/** How a first row differs from those below it. */
function contrast(first: number[], body: number[][]) {
  const values = body.flat().filter((value) => !Number.isNaN(value));
  return {
    years: first.every(isYear) && shareOf(values, isYear) < 0.5,
    outlying: standsApart(first, body),
    wholeAboveFractions: first.every(Number.isInteger) && shareOf(values, (value) => !Number.isInteger(value)) > 0.8,
    regular: first.length > 2 && isEvenlySpaced(first) && shareOf(body, isEvenlySpaced) < 0.5,
  };
}

/** Numbers that name samples or channels are whole and distinct, in any order. */
function judgeCodes(first: number[], body: number[][]): Verdict {
  if (first.length < 3 || body.length < 3 || new Set(first).size < first.length) return 'data';
  const { outlying, wholeAboveFractions } = contrast(first, body);
  if (wholeAboveFractions && outlying) return 'header';
  return wholeAboveFractions || (outlying && body.length > 10) ? 'suspect' : 'data';
}

/** Numbers that name wavelengths or years form an axis: they rise or fall steadily, unlike the rows below them. */
function judgeAxis(first: number[], body: number[][]): Verdict {
  const { years, outlying, wholeAboveFractions, regular } = contrast(first, body);
  if (first.every((value, j) => value === j)) {
    if (wholeAboveFractions || (regular && first.length > 5)) return 'header';
    return first.length > 2 || outlying ? 'ambiguous' : 'data';
  }
  if (years || (regular && wholeAboveFractions && body.length > 1)) return 'header';
  if (first.length < 3 || body.length < 3) return 'data';
  if (regular && (outlying || (first.length > 5 && body.length > 10))) return 'header';
  const orderedAlone = first.length > 7 && !body.some(isMonotonic);
  if (outlying && (orderedAlone || wholeAboveFractions)) return 'header';
  if (outlying && body.length > 10) return 'ambiguous';
  return regular || orderedAlone || outlying || wholeAboveFractions ? 'suspect' : 'data';
}

/** Whether the first cell heads a column of labels: it is a usual heading, or a word above dates. */
function headsLabels(corner: string, labels: string[]): boolean {
  const dated = labels.every((label) => /^\d+[-/.:]\d/.test(label));
  return HEADING.test(corner) || (dated && /^\D+$/.test(corner));
}

/** Judges `first` against the rows below it, in the columns that hold numbers. */
export function judgeFirstRow(first: string[], body: string[][], columns: number[], style: NumberStyle): Verdict {
  const numeric = columns.filter((j) => !Number.isNaN(numberIn(first[j], style)));
  const axis = numeric.map((j) => numberIn(first[j], style));
  const rows = body.slice(0, 100).map((cells) => numeric.map((j) => numberIn(cells[j], style)));
  const verdict = rows.length > 0 && isMonotonic(axis) ? judgeAxis(axis, rows) : judgeCodes(axis, rows);

  const names = columns.filter((j) => kindOf(first[j] ?? '') === 'text');
  if (names.length > 0) {
    const mistyped = names.some((j) => /^[-+.]?\d/.test(first[j]));
    if (mistyped) return 'ambiguous';
    const beforeAxis = numeric.length > 2 && isEvenlySpaced(axis) && names.every((j) => j < numeric[0]);
    return verdict === 'header' || (beforeAxis && verdict !== 'data') || names.length > 1 ? 'header' : 'ambiguous';
  }

  const index = body.map((cells) => cells[0]);
  const distinct = index.length > 0 && new Set(axis).size === axis.length && !index.includes(first[0]);
  if (distinct && !columns.includes(0) && headsLabels(first[0], index)) return 'header';
  // An empty corner above row names or an index, as pandas and R write it.
  if (first[0] === '' && index.length > 0 && !index.some(isMissing) && new Set(index).size === index.length) {
    const counted = index.every((cell, i) => cell === String(i) || cell === String(i + 1));
    if (counted || !columns.includes(0) || axis.every((value, j) => value === j)) return 'header';
  }
  return verdict;
}

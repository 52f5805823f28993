/** The steps that work on each row by itself, and so have nothing to fit. */
import { InputError } from '../../base/errors.ts';
import { kernels } from '../../kernels/index.ts';
import { columnOf, denseView, type Entries, entriesView, type Step, type StepContext } from './step.ts';

const DEFAULT_TOTAL = 10_000;

/** Gives the factor for the values from `from` up to `to`. It is NaN if one of them will not do. */
type RowFactor = (values: Float64Array, from: number, to: number) => number;

function multiply(values: Float64Array, from: number, to: number, factor: number): void {
  for (let e = from; e < to; e++) values[e] *= factor;
}

function reasonFor(step: string, value: number): string {
  if (Number.isNaN(value)) return `${step} needs whole rows. Use --missing drop or --missing mean`;
  if (!(value > -1e150 && value < 0)) return `that is too large for ${step}. Correct it, or change the units`;
  return `${step} is for counts. If the data has been normalized already, leave that step out`;
}

/** Multiplies each row by its factor. */
export function scaleEachRow(
  step: string,
  factorOf: RowFactor,
  entries: Entries,
  start: number,
  context: StepContext,
): void {
  const { rows, offsets, values } = entries;
  for (let i = 0; i < rows; i++) {
    const factor = factorOf(values, offsets[i], offsets[i + 1]);
    if (!Number.isNaN(factor)) {
      multiply(values, offsets[i], offsets[i + 1], factor);
      continue;
    }
    const row = values.subarray(offsets[i], offsets[i + 1]);
    const huge = row.findIndex((value) => !(Math.abs(value) < 1e150));
    const at = huge >= 0 ? huge : row.findIndex((value) => value < 0);
    context.fault(start + i, columnOf(entries, offsets[i] + at), row[at], reasonFor(step, row[at]));
    row.fill(Infinity);
  }
}

/** NaN if a value is negative, or the sum is not finite. */
export function sumOfCounts(values: Float64Array, from: number, to: number): number {
  let total = 0;
  for (let e = from; e < to; e++) total += values[e] < 0 ? Number.NaN : values[e];
  return total < Infinity ? total : Number.NaN;
}

export const inverseLength: RowFactor = (values, from, to) => {
  let squares = 0;
  for (let e = from; e < to; e++) squares += values[e] * values[e];
  if (squares > 1e-280) return squares < Infinity ? 1 / Math.sqrt(squares) : Number.NaN;
  if (Number.isNaN(squares)) return squares;
  // The squares have underflowed, unless the row is empty.
  const length = values.subarray(from, to).reduce((sofar, value) => Math.hypot(sofar, value), 0);
  return length > 1e-300 ? 1 / length : 1;
};

export const total: Step = {
  parameter: { expected: 'a positive number', allowed: (value) => value > 0 && value < Infinity },
  apply(block, { value = DEFAULT_TOTAL }, context) {
    const factorOf: RowFactor = (values, from, to) => {
      const sum = sumOfCounts(values, from, to);
      return sum === 0 ? 1 : value / sum;
    };
    return entriesView(block, (entries, start) => scaleEachRow('total', factorOf, entries, start, context));
  },
};

export const l2: Step = {
  apply: (block, _, context) =>
    entriesView(block, (entries, start) => scaleEachRow('l2', inverseLength, entries, start, context)),
};

/** Measures from the first value, so that a constant row becomes exact zeros. */
const centreRow: RowFactor = (values, from, to) => {
  const first = values[from];
  let drift = 0;
  for (let e = from; e < to; e++) drift += values[e] - first;
  if (!Number.isFinite(drift)) return Number.NaN;
  drift /= to - from;
  for (let e = from; e < to; e++) values[e] = values[e] - first - drift;
  return Math.sqrt(to - from - 1) * inverseLength(values, from, to);
};

/** The standard normal variate of Barnes, Dhanoa and Lister (1989). */
export const snv: Step = {
  apply(block, _, context) {
    if (block.cols < 2) throw new InputError('--prepare snv needs at least 2 columns, to take the deviation of a row.');
    const dense = block.sparse ? denseView(block, () => {}) : block;
    return entriesView(dense, (entries, start) => scaleEachRow('snv', centreRow, entries, start, context));
  },
};

export const log1p: Step = {
  apply: (block, _, context) =>
    entriesView(block, (entries, start) => {
      const { values, offsets } = entries;
      const at = kernels.log1p(values.length, values);
      if (at < 0) return;
      const reason = 'log1p needs values above −1. If the data has been normalized already, leave that step out';
      context.fault(start + offsets.findLastIndex((offset) => offset <= at), columnOf(entries, at), values[at], reason);
      values.fill(Infinity, at);
    }),
  undo: () => (rows) => rows.values.set(rows.values.map(Math.expm1)),
};

/** The first pass over a matrix: each column's mean, variation and range, a check that all values are usable. */
import { InputError } from '../base/errors.ts';
import { kernels } from '../kernels/index.ts';
import { constant, Dense } from './dense.ts';
import { type DistributedMatrix, SPARSE_ROWS } from './distributed.ts';
import { isCoded, isSparse, type PackedPanel, type Panel } from './panel.ts';
import { dominantColumns, standardizeInto, unchanged } from './standardize.ts';

/** Squares of values beyond this, or beyond its reciprocal, would lose digits to the exponent's range. */
const LARGEST_MAGNITUDE = 1e130;

/** The first entry that is NaN or infinite. A job rewords it with the file's own names. */
export class NonFiniteError extends InputError {
  constructor(
    readonly row: number,
    readonly col: number,
    readonly value: number,
  ) {
    super(`Row ${row}, column ${col} is ${value}.`);
  }
}

export interface Totals {
  sums: Float64Array;
  squares: Float64Array;
  lows: Float64Array;
  highs: Float64Array;
}

export interface Survey {
  /** Zeros, unless the columns are centred. */
  mean: Float64Array;
  /** Each column's sum of squares about `mean`: exactly zero for a constant. */
  squares: Float64Array;
  lows: Float64Array;
  /** The Gram matrix about `mean`, if it was asked for. */
  gram?: Dense;
  /** Whether `gram` is of entries that were rounded to 16 bits. */
  rounded?: boolean;
  /** That Gram matrix times the `x` that was given. */
  product?: Dense;
}

/** What else the first pass is to form: the Gram matrix, exactly or from rounded entries, or its product with X. */
export interface Extra {
  gram?: 'exact' | 'rounded';
  x?: Dense;
}

function firstNonFinite(a: DistributedMatrix): [number, number, number] | null {
  let start = a.shape.firstRow;
  for (const panel of a.block.panels(a.panelRows(8))) {
    for (let i = 0; i < panel.rows; i++) {
      const sparse = isSparse(panel);
      const [from, to] = sparse ? [panel.offsets[i], panel.offsets[i + 1]] : [i * a.cols, (i + 1) * a.cols];
      for (let e = from; e < to; e++) {
        if (!Number.isFinite(panel.values[e]))
          return [start + i, sparse ? panel.indices[e] : e - from, panel.values[e]];
      }
    }
    start += panel.rows;
  }
  return null;
}

async function merge(a: DistributedMatrix, local: Dense): Promise<Totals> {
  await a.comm.allreduce(local.slice(0, 2).values);
  await a.comm.allreduce(local.row(2), { op: 'min' });
  await a.comm.allreduce(local.row(3), { op: 'max' });
  const [sums, squares, lows, highs] = [0, 1, 2, 3].map((i) => local.row(i));
  if (!squares.every(Number.isFinite)) {
    const found = (await a.comm.allgather(firstNonFinite(a))).find((place) => place !== null);
    if (found) throw new NonFiniteError(...found);
  }
  const peak = highs.reduce((most, high, j) => Math.max(most, high, -lows[j]), 0);
  if (peak !== 0 && !(peak < LARGEST_MAGNITUDE && peak > 1 / LARGEST_MAGNITUDE)) {
    const allowed = `between ${(1 / LARGEST_MAGNITUDE).toPrecision(1)} and ${LARGEST_MAGNITUDE}`;
    throw new InputError(
      `The values reach ${peak.toPrecision(2)} in size, which must be ${allowed}. Change their units.`,
    );
  }
  return { sums, squares, lows, highs };
}

/** A row for each kind of total that the kernels update: sums, squares, lows, highs and, where there are five, counts. */
export function emptyTotals(kinds: 4 | 5, cols: number): Dense {
  const totals = new Dense(kinds, cols);
  totals.row(2).fill(Infinity);
  totals.row(3).fill(-Infinity);
  return totals;
}

/** Totals of the columns of stored − shift, panel by panel. Of sparse rows it reads the non-zeros alone, and no shift. */
export class Tally {
  /** A row for each kind of total. For sparse rows it is transposed, and also counts the entries. */
  private readonly local: Dense;

  constructor(private readonly a: DistributedMatrix) {
    const byKind = emptyTotals(a.sparse ? 5 : 4, a.cols);
    this.local = a.sparse ? byKind.transposed() : byKind;
  }

  readonly add = (panel: PackedPanel): void => {
    const { shift } = this.a.standardization;
    if (isSparse(panel)) kernels.sparseSurvey(this.local, panel);
    else if (isCoded(panel)) kernels.surveyCoded(this.local, panel, shift);
    else kernels.survey(this.local, panel, shift);
  };

  /** Also adds the panel to a Gram matrix, on and above the diagonal. Returns whether any of its entries were rounded. */
  addWithGram(panel: Panel, gram: Dense, mayRound = false): boolean {
    const { shift } = this.a.standardization;
    if (mayRound && !isSparse(panel)) return kernels.roundedGram(gram, this.local, panel, shift) > 0;
    this.add(panel);
    if (isSparse(panel)) kernels.sparseGram(gram, panel);
    else kernels.gram(gram, panel, shift);
    return false;
  }

  /** On every rank. Throws for a value that is not usable. */
  total(): Promise<Totals> {
    const { a } = this;
    if (!a.sparse) return merge(a, this.local);
    const local = this.local.transposed();
    const [lows, highs, counts] = [2, 3, 4].map((i) => local.row(i));
    for (let j = 0; j < a.cols; j++) {
      if (counts[j] === a.block.rows) continue;
      lows[j] = Math.min(lows[j], 0);
      highs[j] = Math.max(highs[j], 0);
    }
    return merge(a, local);
  }
}

export function columnTotals(a: DistributedMatrix): Promise<Totals> {
  const tally = new Tally(a);
  a.packedPass(a.sparse ? SPARSE_ROWS : a.panelRows(16), tally.add);
  return tally.total();
}

/** Rows in a panel that is added to a Gram matrix, which is read and written once for each. */
export function gramRows(a: DistributedMatrix): number {
  return a.sparse ? SPARSE_ROWS : a.panelRows(256);
}

type Gathered = Totals & Pick<Survey, 'gram' | 'rounded' | 'product'>;

/** One pass over a matrix whose factors are all 1. */
async function gather(a: DistributedMatrix, extra: Extra): Promise<Gathered> {
  if (!extra.x && !extra.gram) return columnTotals(a);
  const tally = new Tally(a);
  if (extra.x) {
    const product = a.localGramianMultiply(extra.x, { inspect: tally.add });
    return { ...(await tally.total()), product: await a.total(product) };
  }
  const gram = new Dense(a.cols, a.cols);
  let rounded = 0;
  a.pass(gramRows(a), (panel) => {
    if (tally.addWithGram(panel, gram, extra.gram === 'rounded')) rounded = 1;
  });
  const totals = await tally.total();
  return { ...totals, gram: (await a.total(gram)).mirror(), rounded: (await a.comm.allreduce(rounded)) > 0 };
}

/**
 * The mean of each rank's first few rows: near enough to the true mean, as a rule, to measure from. Where those rows are
 * whole numbers it is rounded, so that the differences are too, and their products are exact and quick.
 */
async function roughMean(a: DistributedMatrix): Promise<Float64Array> {
  const totals = new Float64Array(a.cols + 2);
  for (const panel of a.block.panels(a.panelRows(8))) {
    const rows = standardizeInto(new Dense(panel.rows, a.cols), panel, unchanged(a.cols));
    Dense.ofRow(constant(1, rows.rows)).times(rows, Dense.ofRow(totals.subarray(2)));
    totals.set([rows.rows, Number(!rows.values.every(Number.isInteger))]);
    break;
  }
  const [count, fractional] = await a.comm.allreduce(totals);
  return totals.subarray(2).map((total) => (fractional ? total / count : Math.round(total / count)));
}

/** Measures from `origin`, and then moves to the mean. Returns as well how far that move was. */
async function surveyFrom(a: DistributedMatrix, origin: Float64Array, extra: Extra): Promise<[Survey, Float64Array]> {
  const shifted = a.standardized({ shift: origin, factor: constant(1, a.cols) }, constant(0, a.cols));
  const { sums, squares, lows, highs, gram, rounded, product } = await gather(shifted, extra);
  const varies = origin.map((from, j) => Number(highs[j] - lows[j] > 2 * Number.EPSILON * Math.abs(from + highs[j])));
  const drift = sums.map((total, j) => (varies[j] ? total / a.rows : lows[j]));
  gram?.addProduct(Dense.ofColumn(drift), Dense.ofRow(drift), -a.rows).mirror();
  gram?.scaleColumns(varies).scaleRows((j) => varies[j]);
  if (extra.x) product?.addProduct(Dense.ofColumn(drift), Dense.ofRow(drift).times(extra.x), -a.rows);
  const survey = {
    mean: origin.map((from, j) => from + drift[j]),
    squares: squares.map((total, j) => varies[j] * Math.max(0, total - a.rows * drift[j] ** 2)),
    lows: origin.map((from, j) => from + lows[j]),
    gram,
    rounded,
    product,
  };
  return [survey, drift.map((distance, j) => varies[j] * distance)];
}

export function deviations({ squares }: Survey, rows: number): Float64Array {
  return squares.map((total) => Math.sqrt(total / Math.max(1, rows - 1)));
}

/**
 * One pass, as a rule. Squares measured from a point far from the mean lose their digits when they are moved to it,
 * so in that case the pass is repeated from the mean itself.
 */
export async function survey(a: DistributedMatrix, { center, ...extra }: Extra & { center: boolean }): Promise<Survey> {
  if (!center) return { ...(await gather(a, extra)), mean: new Float64Array(a.cols) };
  const origin = a.sparse ? new Float64Array(a.cols) : await roughMean(a);
  const [first, drift] = await surveyFrom(a, origin, extra);
  const distant = dominantColumns(drift, deviations(first, a.rows));
  if (distant.length === 0) return first;
  for (const j of distant) origin[j] = first.mean[j];
  return (await surveyFrom(a, origin, extra))[0];
}

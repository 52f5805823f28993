/** The steps that fit a few numbers to each column. The first two are what `--missing` asks for. */
import { InputError } from '../../base/errors.ts';
import { plural } from '../../base/text.ts';
import { kernels } from '../../kernels/index.ts';
import { codedBlock, levelsOf } from '../../matrix/coded.ts';
import { constant, Dense, sum } from '../../matrix/dense.ts';
import { type DistributedMatrix, SPARSE_ROWS } from '../../matrix/distributed.ts';
import { type Observed, observe } from '../../matrix/observed.ts';
import { entriesOf, isSparse, type Panel, type RowBlock } from '../../matrix/panel.ts';
import { findFault, refuseInfinite } from './faults.ts';
import { inverseLength, scaleEachRow, sumOfCounts } from './row-steps.ts';
import { denseView, type Entries, entriesView, type Step, type StepContext, wholeFrom } from './step.ts';

async function observeFinite(a: DistributedMatrix, context: StepContext, precise = false): Promise<Observed> {
  const observed = await observe(a, { precise });
  refuseInfinite(a, context, observed.squares);
  return observed;
}

/** Dense rows of (value − shift)·scale, where a gap stands for `fill`. */
function filled(block: RowBlock, fill: Float64Array, shift: Float64Array, scale: Float64Array): RowBlock {
  const { coding } = block;
  if (!coding) return denseView(block, (out, stored) => kernels.fillGaps(out, stored, fill, shift, scale));
  const levels = levelsOf(coding).copy();
  kernels.fillGaps(levels, levels, fill, shift, scale);
  return codedBlock({ ...coding, levels: levels.values }, block.rows, () => block.close());
}

function fillEntries({ values, indices = new Int32Array() }: Entries, fill: Float64Array): void {
  for (let e = 0; e < values.length; e++) if (Number.isNaN(values[e])) values[e] = fill[indices[e]];
}

export const fillWithMean: Step = {
  async fit(a, _, context) {
    const { counts, mean } = await observeFinite(a, context);
    const empty = counts.indexOf(0);
    if (empty >= 0 && a.block.rows > 0) {
      context.fault(0, empty, Number.NaN, 'so is the rest of that column. Use --exclude, or --missing drop-columns');
    }
    const gaps = a.rows * a.cols - sum(counts);
    if (gaps > 0 && empty < 0) context.notice(`Filled ${plural(gaps, 'missing value')} with the column's mean.`);
    return { table: Dense.ofRow(mean) };
  },
  apply(block, { table }) {
    if (block.sparse) return entriesView(block, (entries) => fillEntries(entries, table.row(0)));
    return filled(block, table.row(0), constant(0, block.cols), constant(1, block.cols));
  },
  undo: () => () => {},
};

export const dropColumns: Step = {
  async fit(a, _, context) {
    const whole = (await observeFinite(a, context)).counts.map((count) => Number(count === a.rows));
    const kept = sum(whole);
    if (kept === 0) {
      throw new InputError(
        'Every column has a missing value, so --missing drop-columns leaves none. Use --missing mean.',
      );
    }
    if (kept < a.cols) context.notice(`Left out ${a.cols - kept} of ${a.cols} columns for missing values.`);
    return { table: Dense.ofRow(whole) };
  },
};

export const top: Step = {
  parameter: { ...wholeFrom(1), required: true },
  async fit(a, { value = a.cols }, context) {
    const { squares, counts } = await observeFinite(a, context, true);
    if (value > a.cols) context.notice(`top=${value} keeps every column, since there are only ${a.cols}.`);
    // Single precision keeps rounding, and so the number of ranks, from deciding between equal variances.
    const peak = squares.reduce((most, each) => Math.max(most, each), Number.MIN_VALUE);
    const unit = 2 ** Math.ceil(Math.log2(peak));
    const variances = squares.map((total, j) => Math.fround(total / unit / Math.max(1, counts[j] - 1)));
    const ranked = Array.from(variances.keys()).sort((i, j) => variances[j] - variances[i] || i - j);
    const table = new Dense(1, a.cols);
    for (const j of ranked.slice(0, value)) table.set(0, j, 1);
    return { table };
  },
};

function countNonzeros(counts: Float64Array, panel: Panel): void {
  const { values, cols } = panel;
  if (isSparse(panel)) {
    for (let e = panel.offsets[0], end = e + entriesOf(panel); e < end; e++)
      if (values[e] !== 0) counts[panel.indices[e]]++;
  } else {
    for (let at = 0; at < entriesOf(panel); at += cols)
      for (let j = 0; j < cols; j++) if (values[at + j] !== 0) counts[j]++;
  }
}

/** With the smoothing of scikit-learn's TfidfTransformer. */
export const tfidf: Step = {
  async fit(a) {
    const documents = new Float64Array(a.cols);
    a.pass(a.sparse ? SPARSE_ROWS : a.panelRows(8), (panel) => countNonzeros(documents, panel));
    await a.comm.allreduce(documents);
    return { table: Dense.ofRow(documents.map((count) => Math.log((1 + a.rows) / (1 + count)) + 1)) };
  },
  apply(block, { table }, context) {
    const weights = table.row(0);
    return entriesView(block, (entries, start) => {
      const { indices } = entries;
      function weighed(values: Float64Array, from: number, to: number): number {
        if (Number.isNaN(sumOfCounts(values, from, to))) return Number.NaN;
        for (let e = from; e < to; e++) values[e] *= weights[indices ? indices[e] : e - from];
        return inverseLength(values, from, to);
      }
      scaleEachRow('tfidf', weighed, entries, start, context);
    });
  },
};

/** As in Patterson, Price and Reich (2006). The table has each column's 2p, and 1 / √(2p(1 − p)) or else 0. */
export const genotype: Step = {
  async fit(a, _, context) {
    const { mean, lows, highs } = await observeFinite(a, context);
    if (lows.some((low, j) => low < 0 || highs[j] > 2)) {
      const reason =
        'genotype needs counts of an allele, from 0 to 2. Write a missing call as NaN, or leave the column out';
      findFault(a, context, (value) => value < 0 || value > 2, reason);
    }
    const factors = mean.map((twice, j) => (lows[j] < highs[j] ? 1 / Math.sqrt(twice * (1 - twice / 2)) : 0));
    return { table: Dense.from([mean, factors]) };
  },
  apply: (block, { table }) => filled(block, table.row(0), table.row(0), table.row(1)),
  undo({ table }) {
    const deviations = table.row(1).map((factor) => (factor === 0 ? 0 : 1 / factor));
    return (rows) =>
      rows.scaleColumns(deviations).addProduct(Dense.ofColumn(constant(1, rows.rows)), table.slice(0, 1));
  },
};

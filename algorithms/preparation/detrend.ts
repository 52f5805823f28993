/**
 * `detrend`: each column less its least-squares line in time. With s = (t − origin) / span, the table has each line's
 * value at s = 0, its slope, and a factor that is 0 where the line fits to rounding, so that `--scale` cannot magnify that.
 */
import { InputError } from '../../base/errors.ts';
import { kernels } from '../../kernels/index.ts';
import { constant, Dense } from '../../matrix/dense.ts';
import { originOf } from '../../matrix/observed.ts';
import { refuseInfinite } from './faults.ts';
import { denseView, type RowTimes, type Step } from './step.ts';

interface Facts {
  /** What the times count. Without it, they are the rows' numbers. */
  unit?: string;
  origin: number;
  span: number;
}

/** A share of a column's variation that is no more than the rounding of its sums. */
const ROUNDING = 1e-14;

function scaledTimes(rows: RowTimes, { unit, origin, span }: Facts): Float64Array | undefined {
  const times = unit === undefined ? rows.positions : rows.unit === unit ? rows.times : undefined;
  return times?.map((time) => (time - origin) / span);
}

/** For each column, over the values x that it has: the sums of 1, s, s², x, s·x and x². */
function addRow(sums: Float64Array, row: Float64Array, origin: Float64Array, s: number): void {
  for (let j = 0, at = 0; j < row.length; j++, at += 6) {
    const x = row[j] - origin[j];
    if (Number.isNaN(x)) continue;
    sums[at]++;
    sums[at + 1] += s;
    sums[at + 2] += s * s;
    sums[at + 3] += x;
    sums[at + 4] += s * x;
    sums[at + 5] += x * x;
  }
}

function lineOf([count, s, ss, x, sx, xx]: Float64Array, origin: number): number[] {
  if (count === 0) return [0, 0, 1];
  const [spread, together] = [ss - (s * s) / count, sx - (s * x) / count];
  const slope = spread > ROUNDING * ss ? together / spread : 0;
  const left = xx - (x * x) / count - slope * together;
  return [origin + (x - slope * s) / count, slope, Number(xx === 0 || left > ROUNDING * xx)];
}

export const detrend: Step<Facts> = {
  async fit(a, _, context) {
    const rows = await context.rowTimes();
    const times = rows.times ?? rows.positions;
    const first = await a.comm.allreduce(
      times.reduce((least, time) => Math.min(least, time), Infinity),
      { op: 'min' },
    );
    const last = await a.comm.allreduce(
      times.reduce((most, time) => Math.max(most, time), -Infinity),
      { op: 'max' },
    );
    if (a.rows < 3 || !(last > first)) {
      throw new InputError(
        '--prepare detrend needs at least 3 rows, and times that differ. Give more rows, or leave it out.',
      );
    }
    const facts = { unit: rows.unit, origin: (first + last) / 2, span: (last - first) / 2 };
    const [scaled, origin] = [scaledTimes(rows, facts) as Float64Array, await originOf(a)];
    const sums = new Dense(a.cols, 6);
    a.tiles((tile, start) => {
      for (let i = 0; i < tile.rows; i++) addRow(sums.values, tile.row(i), origin, scaled[start + i]);
    });
    refuseInfinite(a, context, (await a.total(sums)).values);
    return { ...facts, table: Dense.from(Array.from(origin, (from, j) => lineOf(sums.row(j), from))).transposed() };
  },
  async apply(block, { table, ...facts }, context) {
    const scaled = scaledTimes(await context.rowTimes(), facts);
    if (!scaled)
      throw new InputError(
        `The model's trend is in ${facts.unit}, and the new rows have no such times. Give them some.`,
      );
    const [middles, factors] = [table.row(0), table.row(2)];
    const slopes = table.slice(1, 2).copy().scaleColumns(factors);
    return denseView(block, (out, stored, start) => {
      kernels.standardize(out, stored, middles, factors);
      out.addProduct(Dense.ofColumn(scaled.subarray(start, start + out.rows)), slopes, -1);
    });
  },
  async undo({ table, ...facts }, context) {
    const scaled = scaledTimes(await context.rowTimes(), facts);
    if (!scaled) return undefined;
    return (rows, start) => {
      const design = Dense.from([constant(1, rows.rows), scaled.subarray(start, start + rows.rows)]).transposed();
      rows.addProduct(design, table.slice(0, 2));
    };
  },
};

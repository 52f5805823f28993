/** `anomalies`: each value less its column's mean for that phase of a cycle, which by default is the calendar month. */
import { InputError } from '../../base/errors.ts';
import { kernels } from '../../kernels/index.ts';
import { constant, Dense } from '../../matrix/dense.ts';
import type { DistributedMatrix } from '../../matrix/distributed.ts';
import { observedOf } from '../../matrix/observed.ts';
import { emptyTotals } from '../../matrix/survey.ts';
import { refuseInfinite } from './faults.ts';
import { denseView, type Fitted, type RowTimes, type Step, type StepContext, wholeFrom } from './step.ts';

const MONTHS = 'January February March April May June July August September October November December'.split(' ');

/** Tells a row's phase from its time, so that new rows need not start where the first did. */
interface Cycle {
  unit?: string;
  length: number;
  /** The time of the first row in each phase. */
  starts: number[];
}

interface Facts {
  /** How many rows each phase had. */
  counts: number[];
  cycle?: Cycle;
}

function phaseAt({ length, starts }: Cycle, time: number): number {
  const distances = starts.map((start) => Math.abs((time - start) / length - Math.round((time - start) / length)));
  return distances.reduce((best, distance, phase) => (distance < distances[best] ? phase : best), 0);
}

/** The cycle that the rows' times follow, if they follow one. */
async function cycleOf({ comm }: DistributedMatrix, rows: RowTimes, period: number): Promise<Cycle | undefined> {
  const { times, positions, unit } = rows;
  if (!times) return undefined;
  const [firsts, lasts] = [Infinity, -Infinity].map((none) => new Float64Array(period).fill(none));
  for (const position of positions) {
    const phase = position % period;
    [firsts[phase], lasts[phase]] = [Math.min(firsts[phase], position), Math.max(lasts[phase], position)];
  }
  await comm.allreduce(firsts, { op: 'min' });
  await comm.allreduce(lasts, { op: 'max' });
  const ends = new Float64Array(period + 1);
  for (const [i, position] of positions.entries()) {
    if (position === firsts[position % period]) ends[position % period] = times[i];
    if (position === lasts[0]) ends[period] = times[i];
  }
  await comm.allreduce(ends);
  const length = ((ends[period] - ends[0]) * period) / (lasts[0] - firsts[0]);
  const cycle = { unit, length, starts: Array.from(ends.subarray(0, period)) };
  const follows = positions.every((position, i) => phaseAt(cycle, times[i]) === position % period);
  return (await comm.allreduce(Number(!follows))) === 0 && Math.abs(length) > 0 ? cycle : undefined;
}

function phasesOf(
  { positions, times, unit, months }: RowTimes,
  period?: number,
  cycle?: Cycle,
): ArrayLike<number> | undefined {
  if (period === undefined) return months;
  if (cycle && times && unit === cycle.unit) return times.map((time) => phaseAt(cycle, time));
  return positions.map((position) => position % period);
}

function noDates(): InputError {
  return new InputError(
    '--prepare anomalies needs dates, and the rows have none. Give the number of rows in a year, as in anomalies=12.',
  );
}

/** Subtracts each row's mean from it, or with a `sign` of −1 adds it. */
function shifting(table: Dense, phases: ArrayLike<number>, sign: 1 | -1): Parameters<typeof denseView>[1] {
  const [means, ones] = [table.copy().scaleRows(() => sign), constant(1, table.cols)];
  return (out, stored, start) => {
    for (let i = 0; i < out.rows; i++) {
      const row = { rows: 1, cols: out.cols, values: stored.values.subarray(i * out.cols, (i + 1) * out.cols) };
      kernels.standardize(out.slice(i, i + 1), row, means.row(phases[start + i]), ones);
    }
  };
}

async function knownPhases(
  { value, cycle }: Fitted<Facts>,
  context: StepContext,
): Promise<ArrayLike<number> | undefined> {
  const rows = await context.rowTimes();
  if (cycle && rows.unit !== cycle.unit) {
    context.notice(
      `The rows have no times like the model's, so anomalies=${value} takes the first for the start of a cycle.`,
    );
  }
  return phasesOf(rows, value, cycle);
}

export const anomalies: Step<Facts> = {
  parameter: wholeFrom(1),
  async fit(a, { value }, context) {
    const rows = await context.rowTimes();
    const [period, phases] = [value ?? MONTHS.length, phasesOf(rows, value)];
    if (!phases) throw noDates();
    const counts = new Array<number>(Math.min(period, a.rows + MONTHS.length)).fill(0);
    for (let i = 0; i < phases.length; i++) if (phases[i] < counts.length) counts[phases[i]]++;
    if (counts.length < period || (await a.comm.allreduce(counts)).every((count) => count < 2)) {
      throw new InputError(
        `The ${a.rows} rows do not go past one cycle, so all their anomalies would be zero. Give more rows.`,
      );
    }
    a.context.budget.require(48 * period * a.cols, `anomalies=${period} on ${a.cols} columns`, 'Use a shorter cycle.');
    const [totals, zeros] = [counts.map(() => emptyTotals(5, a.cols)), constant(0, a.cols)];
    a.tiles((tile, start) => {
      for (let i = 0; i < tile.rows; i++)
        kernels.surveyObserved(totals[phases[start + i]], tile.slice(i, i + 1), zeros);
    });
    const table = new Dense(period, a.cols);
    for (const [phase, own] of totals.entries()) table.row(phase).set((await observedOf(a, own, zeros)).mean);
    refuseInfinite(a, context, table.values);
    return { table, counts, cycle: value === undefined ? undefined : await cycleOf(a, rows, value) };
  },
  async apply(block, fitted, context) {
    const phases = await knownPhases(fitted, context);
    if (!phases)
      throw new InputError("The model subtracts each month's mean, and the new rows have no dates. Give them some.");
    const shift = shifting(fitted.table, phases, 1);
    return denseView(block, (out, stored, start) => {
      shift(out, stored, start);
      for (let i = 0; i < out.rows; i++) {
        const phase = phases[start + i];
        if (fitted.counts[phase] > 0) continue;
        const name = fitted.value === undefined ? MONTHS[phase] : `place ${phase} of the cycle`;
        context.fault(start + i, 0, out.get(i, 0), `the model has no mean for ${name}. Leave out such rows`);
        out.row(i).fill(Infinity);
      }
    });
  },
  async undo(fitted, context) {
    const phases = await knownPhases(fitted, context);
    const shift = phases && shifting(fitted.table, phases, -1);
    return shift && ((rows, start) => shift(rows, rows, start));
  },
};

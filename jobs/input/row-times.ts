/** When the rows were observed: by a grid's time axis, or by labels that are all dates. */
import type { RowTimes } from '../../algorithms/preparation/step.ts';
import { isTime } from '../../formats/axes.ts';
import type { Grid, RowLabels } from '../../formats/dataset.ts';
import {
  type Calendar,
  calendarNamed,
  dateOfDay,
  dayNumber,
  LATEST_DAY,
  parseDate,
  timeScaleOf,
} from '../../formats/fields/calendar.ts';
import { coordinatesOn, rowSide, spread } from '../../formats/grid.ts';
import type { DistributedMatrix } from '../../matrix/distributed.ts';

type Times = Omit<RowTimes, 'positions'>;

function unitOf({ name }: Calendar): string {
  return `days of the ${name} calendar`;
}

function ofGrid(grid: Grid, { shape, block }: DistributedMatrix, positions: Float64Array): Times | undefined {
  const side = rowSide(grid);
  const coordinates = coordinatesOn(side).filter(({ values }) => values.every(Number.isFinite));
  const time =
    coordinates.find(timeScaleOf) ??
    coordinates.find((each) => isTime(each) || /^(t|.*time.*|days?|months?|years?)$/i.test(each.name));
  if (!time) return undefined;
  // Several axes describe the input's rows, and one describes only those that were kept.
  const points = grid.sampleAxes ? positions : new Float64Array(block.rows).map((_, i) => shape.firstRow + i);
  const all = spread(time, side.axes);
  const own = points.map((point) => all[point]);
  const scale = timeScaleOf(time);
  if (!scale) return { times: own, unit: `${time.units ?? 'units'} of ${time.name}` };
  if (!time.values.every((value) => Math.abs(scale.daysOf(value)) < LATEST_DAY)) return undefined;
  const times = own.map(scale.daysOf);
  return {
    times,
    unit: unitOf(scale.calendar),
    months: Uint8Array.from(times, (days) => dateOfDay(scale.calendar, days).month - 1),
  };
}

/** A month is the one that the label names, whatever its zone. */
async function ofLabels(labels: RowLabels | undefined, { comm, block }: DistributedMatrix): Promise<Times | undefined> {
  if (!labels) return undefined;
  const calendar = calendarNamed('proleptic_gregorian') as Calendar;
  const [times, months] = [new Float64Array(block.rows), new Uint8Array(block.rows)];
  let dated = 0;
  for (const label of labels.values()) {
    const date = /^\d{4}[-/]\d/.test(label) ? parseDate(label) : undefined;
    if (!date) break;
    times[dated] = dayNumber(calendar, { ...date, seconds: date.seconds - date.zone });
    months[dated++] = date.month - 1;
  }
  return (await comm.allreduce(block.rows - dated)) === 0 ? { times, unit: unitOf(calendar), months } : undefined;
}

export interface TimedRows {
  a: DistributedMatrix;
  grid?: Grid;
  rowLabels?: RowLabels;
  /** Where rows were left out: the position in the input of each of this rank's. */
  rowPositions?: Float64Array;
}

export async function rowTimesOf({ a, grid, rowLabels, rowPositions }: TimedRows): Promise<RowTimes> {
  const positions = rowPositions ?? new Float64Array(a.block.rows).map((_, i) => a.shape.firstRow + i);
  return { positions, ...((grid && ofGrid(grid, a, positions)) ?? (await ofLabels(rowLabels, a))) };
}

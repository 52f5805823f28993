/** When the rows were observed: by a grid's time axis, or by labels that are all dates. */
import type { RowTimes } from '../../algorithms/preparation/step.ts';
import type { Axis, RowLabels } from '../../formats/dataset.ts';
import {
  type Calendar,
  calendarNamed,
  dateOfDay,
  dayNumber,
  LATEST_DAY,
  parseDate,
  timeScaleOf,
} from '../../formats/fields/calendar.ts';
import type { DistributedMatrix } from '../../matrix/distributed.ts';

type Times = Omit<RowTimes, 'positions'>;

function unitOf({ name }: Calendar): string {
  return `days of the ${name} calendar`;
}

function ofAxis(axis: Axis | undefined, { shape, block }: DistributedMatrix): Times | undefined {
  if (!axis?.coordinates?.every(Number.isFinite)) return undefined;
  const own = Float64Array.from(axis.coordinates.slice(shape.firstRow, shape.firstRow + block.rows));
  const scale = timeScaleOf(axis);
  if (!scale) {
    const isTime = /^(t|.*time.*|dates?|days?|months?|years?)$/i.test(axis.name);
    return isTime ? { times: own, unit: `${axis.units ?? 'units'} of ${axis.name}` } : undefined;
  }
  if (!axis.coordinates.every((value) => Math.abs(scale.daysOf(value)) < LATEST_DAY)) return undefined;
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
  rowAxis?: Axis;
  rowLabels?: RowLabels;
  /** Where rows were left out: the position in the input of each of this rank's. */
  rowPositions?: Float64Array;
}

export async function rowTimesOf({ a, rowAxis, rowLabels, rowPositions }: TimedRows): Promise<RowTimes> {
  const positions = rowPositions ?? new Float64Array(a.block.rows).map((_, i) => a.shape.firstRow + i);
  return { positions, ...(ofAxis(rowAxis, a) ?? (await ofLabels(rowLabels, a))) };
}

/** Arrow's types of times, which an Arrow file has as its own and a Parquet file may record beside its own. */
import { type Field, Type } from '@uwdata/flechette';
import { clockTimes, durations, instants, periods, type TimeFormat } from '../tables/times.ts';

const UNITS = ['s', 'ms', 'us', 'ns'] as const;

/** How the field's stored integers are written, if they count time. */
export function timeFormatOf({ type, metadata }: Field): TimeFormat | undefined {
  if (metadata?.get('ARROW:extension:name') === 'pandas.period') {
    return periods(/"freq": ?"([^"]*)"/.exec(metadata.get('ARROW:extension:metadata') ?? '')?.[1] ?? '');
  }
  switch (type.typeId) {
    case Type.Timestamp:
      return instants(UNITS[type.unit], type.timezone ?? undefined);
    case Type.Duration:
      return durations(UNITS[type.unit]);
    case Type.Time:
      return clockTimes(UNITS[type.unit]);
    case Type.Date:
      return instants(type.unit === 0 ? 'D' : 'ms');
    default:
      return undefined;
  }
}

/** Pickled Python objects as the texts, zones and frequencies that they stand for. */
import { ElementReader, elementOf, isReal } from '../binary/elements.ts';
import { bytesText, uuidText } from '../tables/scalars.ts';
import { instants, offsetText, padded, type TimeUnit } from '../tables/times.ts';
import { Call } from './pickle.ts';

/** By NumPy's numbers for them. */
const TIMESTAMP_UNITS = new Map<unknown, TimeUnit>([
  [7, 's'],
  [8, 'ms'],
  [9, 'us'],
]);

/** A NumPy array's type and its items, which are objects or bytes. */
function contentsOf({ name, args, state }: Call): [dtype: unknown, items: unknown] {
  if (name === 'scalar') return [args[0], args[1]];
  if (name === '_frombuffer') return [args[1], args[0]];
  return Array.isArray(state) ? [state[2], state[4]] : [undefined, undefined];
}

/** The items of a NumPy array or scalar, flat. */
export function arrayItems(array: unknown): unknown[] | undefined {
  if (!(array instanceof Call)) return undefined;
  const [type, items] = contentsOf(array);
  if (Array.isArray(items)) return items;
  const dtype = type instanceof Call ? `<${type.args[0]}` : '';
  if (!(items instanceof Uint8Array)) return undefined;
  if (dtype.startsWith('<U'))
    return [String.fromCodePoint(...new Uint32Array(new Uint8Array(items).buffer).filter(Boolean))];
  if (dtype === '<i8') return [...new BigInt64Array(new Uint8Array(items).buffer)];
  return isReal(dtype) ? [...new ElementReader(elementOf(dtype)).decode(new Uint8Array(items))] : undefined;
}

function objectText(object: Call): string | null {
  const { name, args, state } = object;
  const items = arrayItems(object);
  if (items) return textOf(name === 'scalar' ? items[0] : items);
  if (name === 'UUID' && state instanceof Map) {
    return uuidText(Buffer.from(BigInt(state.get('int')).toString(16).padStart(32, '0'), 'hex'));
  }
  if (name === 'date' && args[0] instanceof Uint8Array) {
    const [high, low, month, day] = args[0];
    return `${padded(256 * high + low, 4)}-${padded(month)}-${padded(day)}`;
  }
  if (name === '_unpickle_timestamp') {
    return instants(TIMESTAMP_UNITS.get(args[3]) ?? 'ns', zoneOf(args[2]))(BigInt(args[0] as bigint));
  }
  // What is named and not called is pandas' NA.
  if (args.length === 0 || name === '__nat_unpickle') return null;
  return name === 'Decimal' ? String(args[0]) : `${name}(${args.map(textOf)})`;
}

/** Null for None and NaN. A list is written as Python would, so that one of numbers can be read as a vector. */
export function textOf(value: unknown): string | null {
  if (value === null || value === undefined || Number.isNaN(value)) return null;
  if (value instanceof Call) return objectText(value);
  if (value instanceof Uint8Array) return bytesText(value);
  if (value instanceof Map) return textOf([...value]);
  return Array.isArray(value) ? `[${value.map((item) => textOf(item) ?? 'nan').join(', ')}]` : String(value);
}

/** A zone's name or offset. UTC stands in for one that has neither, and still names the right instants. */
export function zoneOf(zone: unknown): string | undefined {
  if (!(zone instanceof Call)) return typeof zone === 'string' ? zone : undefined;
  const [first] = zone.args;
  if (typeof first === 'string') return first;
  if (!(first instanceof Call && first.name === 'timedelta')) return 'UTC';
  return offsetText(86_400 * Number(first.args[0]) + Number(first.args[1]));
}

const FREQUENCIES = new Map(
  Object.entries({
    YearEnd: 'Y',
    QuarterEnd: 'Q',
    MonthEnd: 'M',
    BusinessDay: 'B',
    Day: 'D',
    Hour: 'h',
    Minute: 'min',
    Second: 's',
    Milli: 'ms',
    Micro: 'us',
    Nano: 'ns',
  }),
);

/** The type of periods that have one of pandas' offsets as their frequency. */
export function periodType(offset: unknown): string {
  const { name, args } = offset instanceof Call ? offset : new Call('');
  const weekday = ['MON', 'TUE', 'WED', 'THU', 'FRI', 'SAT', 'SUN'][Number(args[2] ?? 6)];
  return `period[${name === 'Week' ? `W-${weekday}` : (FREQUENCIES.get(name) ?? 'unknown')}]`;
}

/** From stored numbers to the values that they stand for (CF conventions, sections 2.5.1 and 8.1). */
import { InputError } from '../../base/errors.ts';
import type { NumericArray, NumericArrayType, RowBlock } from '../../matrix/panel.ts';
import { densePanels, mapDense } from '../../matrix/views.ts';
import type { Variable } from './variable.ts';

export interface Packing {
  /** Where the stored type has the wrong sign: its number of values, negative if they are meant to be signed. */
  wrap: number;
  /** A stored number is missing if it is one of `fills`, or outside [low, high]. */
  fills: number[];
  low: number;
  high: number;
  scale: number;
  offset: number;
  /** What had to be guessed. */
  notices: string[];
}

type Scaling = Pick<Packing, 'scale' | 'offset'>;

/** The ends of the valid range as they are written. One that is not given is infinite. */
interface Limits {
  ends: number[];
  floating: boolean;
}

/** What NetCDF writes where nothing else was written. Bytes have too few values to spare one. */
const DEFAULT_FILLS: Record<string, number> = {
  i2: -32767,
  u2: 65535,
  i4: -2147483647,
  u4: 4294967295,
  i8: -(2 ** 63),
  u8: 2 ** 64,
  f4: 15 * 2 ** 119,
  f8: 15 * 2 ** 119,
};

/** Some writers put numbers in text attributes. */
function numbers(variable: Variable, name: string): number[] {
  const attribute = variable.attribute(name) ?? '';
  const words = (text: string): string[] => text.split(/[\s,]+/).filter(Boolean);
  const values = typeof attribute === 'string' ? words(attribute).map(Number.parseFloat) : attribute.values;
  return values.filter((value) => !Number.isNaN(value));
}

/** A factor or an offset, which must be one number. */
function single(variable: Variable, name: string, otherwise: number): number {
  const [attribute, values] = [variable.attribute(name), [...new Set(numbers(variable, name))]];
  if (values.length === 1 && Number.isFinite(values[0])) return values[0];
  const written = typeof attribute === 'object' ? attribute.values.join(', ') : attribute?.trim();
  if (!written) return otherwise;
  const fault = `${variable.name} has the ${name} ${JSON.stringify(written.slice(0, 60))}, which is not one finite number`;
  throw new InputError(`${fault}. Correct it with ncatted, or write the values unpacked.`);
}

/** `valid_range` overrules the other two. */
function limitsOf(variable: Variable): Limits {
  const range = numbers(variable, 'valid_range');
  const names = range.length === 2 ? ['valid_range'] : ['valid_min', 'valid_max'];
  const [low = -Infinity, high = Infinity] =
    range.length === 2 ? range : names.map((name) => numbers(variable, name)[0]);
  const attributes = names.map((name) => variable.attribute(name));
  return { ends: [low, high], floating: attributes.some((each) => typeof each === 'object' && !each.integer) };
}

/** NetCDF's classic formats have only signed integers, so that an attribute or the valid range tells of unsigned ones. */
function wrapOf(variable: Variable, count: number, [low, high]: number[]): number {
  const [kind, declared] = [variable.dtype[1], String(variable.attribute('_Unsigned')).toLowerCase()];
  if (kind === 'u' && declared === 'false') return -count;
  if (kind !== 'i' || declared === 'false') return 0;
  const nonNegative = low >= 0 || low === -Infinity;
  const byRange = (count === 256 && nonNegative && high > 127 && high < 256) || (low >= 0 && high < 0);
  return declared === 'true' || variable.attribute('signedness') === 'unsigned' || byRange ? count : 0;
}

/**
 * CF wants limits in stored units and in the stored type, but those in floating point on packed integers are often in
 * the values' units. Where they could be either, the reading is taken whose span is nearer to that of the type, which
 * packing is meant to fill.
 */
function unitsOfLimits(ends: number[], count: number, { scale, offset }: Scaling): { packed: boolean; sure: boolean } {
  const given = ends.filter(Number.isFinite);
  const [first, second] = given;
  if (given.length === 1 && first === 0 && offset === 0) return { packed: false, sure: true };
  if (!given.every((end) => Number.isInteger(end) && end >= -count / 2 && end < count))
    return { packed: false, sure: true };
  const spans = [first - (second ?? 0), (first - (second ?? offset)) / scale];
  const [asPacked, asValues] = spans.map((span) => Math.abs(Math.log(Math.abs(span) / count)));
  return { packed: asPacked < asValues, sure: false };
}

function rewrapped(value: number, wrap: number): number {
  return (wrap > 0 ? value < 0 : wrap < 0 && value >= -wrap / 2) ? value + wrap : value;
}

export function packingOf(variable: Variable): Packing {
  const type = variable.dtype.slice(1);
  const count = 256 ** Number(type.slice(1));
  const [scale, offset] = [single(variable, 'scale_factor', 1), single(variable, 'add_offset', 0)];
  const { ends, floating } = limitsOf(variable);
  const doubtful = floating && type[0] !== 'f' && (scale !== 1 || offset !== 0) && ends.some(Number.isFinite);
  const { packed, sure } = doubtful ? unitsOfLimits(ends, count, { scale, offset }) : { packed: true, sure: true };
  const wrap = wrapOf(variable, count, packed ? ends : []);
  // An attribute may be wider than its variable: 1e20 as a double marks the float that is nearest to it.
  const stored = (value: number): number => {
    if (type === 'f4') return Math.fround(value);
    return value >= -count / 2 && value < count ? rewrapped(value, wrap) : value;
  };

  const fills = [...numbers(variable, '_FillValue'), ...numbers(variable, 'missing_value')].map(stored);
  const filledByDefault = variable.netcdf && variable.attribute('_FillValue') === undefined;
  if (filledByDefault && wrap === 0 && type in DEFAULT_FILLS) fills.push(DEFAULT_FILLS[type]);

  const inStoredUnits = ends.map(packed ? stored : (end) => Math.round((end - offset) / scale));
  let [low, high] = !packed && scale < 0 ? inStoredUnits.toReversed() : inStoredUnits;
  if (low > high && ends[0] < 0 && wrap > 0) low = 0; // It was written in a wider type, and means what it says.
  const notices = [];
  const range = `The valid range of ${variable.name}, ${ends.join(' to ')},`;
  if (low > high) {
    notices.push(`${range} holds no value, so it is not used.`);
    [low, high] = [-Infinity, Infinity];
  } else if (!sure) {
    const [taken, other] = packed ? ['stored', 'unpacked'] : ['unpacked', 'stored'];
    notices.push(
      `${range} is taken to bound the ${taken} values. If it means the ${other} ones, correct it with ncatted.`,
    );
  }
  return { wrap, fills: [...new Set(fills)], low, high, scale, offset, notices };
}

function changesValues({ wrap, scale, offset }: Packing): boolean {
  return wrap !== 0 || scale !== 1 || offset !== 0;
}

export function unpackValues(
  stored: NumericArray,
  packing: Packing,
  target: NumericArray = new Float64Array(stored.length),
): NumericArray {
  const { wrap, fills, low, high, scale, offset } = packing;
  const [first = Number.NaN, second = Number.NaN] = fills;
  const many = fills.length > 2;
  for (let i = 0; i < stored.length; i++) {
    const value = wrap === 0 ? stored[i] : rewrapped(stored[i], wrap);
    const missing =
      value === first || value === second || value < low || value > high || (many && fills.includes(value));
    target[i] = missing ? Number.NaN : value * scale + offset;
  }
  return target;
}

function hasMissing(block: RowBlock, { fills, low, high }: Packing): boolean {
  const bounded = Number.isFinite(low) || Number.isFinite(high);
  if (fills.length === 0 && !bounded) return false;
  for (const { values } of densePanels(block)) {
    if (fills.some((fill) => values.includes(fill))) return true;
    for (let i = 0; bounded && i < values.length; i++) if (values[i] < low || values[i] > high) return true;
  }
  return false;
}

/** One look for missing values usually shows that the stored block will do, and saves converting it on every pass. */
export function unpackBlock(block: RowBlock, packing: Packing): RowBlock {
  const changes = changesValues(packing);
  if (!changes && !hasMissing(block, packing)) return block;
  return mapDense(block, block.cols, ({ rows, cols, values }, workspace) => {
    const type: NumericArrayType = !changes && values instanceof Float32Array ? Float32Array : Float64Array;
    return unpackValues(values.subarray(0, rows * cols), packing, workspace.array(type, rows * cols));
  });
}

function brief(value: number): string {
  return Math.abs(value) < 2 ** 32
    ? String(Number(value.toPrecision(10)))
    : Number(value.toPrecision(6)).toExponential();
}

export function describePacking(packing: Packing): Record<string, string> {
  const { wrap, fills, low, high, scale, offset } = packing;
  const missing = fills.map(brief);
  if (Number.isFinite(low)) missing.push(`below ${brief(low)}`);
  if (Number.isFinite(high)) missing.push(`above ${brief(high)}`);
  return {
    ...(changesValues(packing) && {
      packing: `${['signed', 'stored', 'unsigned'][Math.sign(wrap) + 1]} × ${brief(scale)} + ${brief(offset)}`,
    }),
    ...(missing.length > 0 && { missing: missing.join(', ') }),
  };
}

/** From stored numbers to the values that they stand for (CF conventions, sections 2.5.1 and 8.1). */
import type { NumericArray, NumericArrayType, RowBlock } from '../../matrix/panel.ts';
import { densePanels, mapDense } from '../../matrix/views.ts';
import type { Variable } from './variable.ts';

export interface Packing {
  /** Added to a negative stored number, where an unsigned type is kept in a signed one. */
  wrap: number;
  /** A stored number is missing if it is one of `fills`, or outside [low, high]. */
  fills: number[];
  low: number;
  high: number;
  scale: number;
  offset: number;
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

export function packingOf(variable: Variable): Packing {
  const type = variable.dtype.slice(1);
  const unsigned = type[0] === 'i' && String(variable.attribute('_Unsigned')).toLowerCase() === 'true';
  const wrap = unsigned ? 256 ** Number(type.slice(1)) : 0;
  const [scale = 1] = numbers(variable, 'scale_factor');
  const [offset = 0] = numbers(variable, 'add_offset');
  // An attribute may be wider than its variable: 1e20 as a double marks the float that is nearest to it.
  const stored = (value: number): number => (type === 'f4' ? Math.fround(value) : value < 0 ? value + wrap : value);

  const fills = [...numbers(variable, '_FillValue'), ...numbers(variable, 'missing_value')].map(stored);
  const filledByDefault = variable.netcdf && !unsigned && variable.attribute('_FillValue') === undefined;
  if (filledByDefault && type in DEFAULT_FILLS) fills.push(DEFAULT_FILLS[type]);

  let [low, high] = [Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY];
  const limits = [
    ['valid_range', 0, -1],
    ['valid_range', 1, 1],
    ['valid_min', 0, -1],
    ['valid_max', 0, 1],
  ] as const;
  for (const [name, index, side] of limits) {
    const [attribute, value] = [variable.attribute(name), numbers(variable, name)[index]];
    if (value === undefined) continue;
    // A limit in floating point on packed integers is in the unpacked units.
    const unpacked =
      type[0] !== 'f' && typeof attribute === 'object' && !attribute.integer && (scale !== 1 || offset !== 0);
    const limit = unpacked ? Math.round((value - offset) / scale) : stored(value);
    if (side * (unpacked ? scale : 1) < 0) low = limit;
    else high = limit;
  }
  return { wrap, fills: [...new Set(fills)], low, high, scale, offset };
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
    const value = wrap !== 0 && stored[i] < 0 ? stored[i] + wrap : stored[i];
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
    ...(changesValues(packing) && { packing: `${wrap ? 'unsigned' : 'stored'} × ${brief(scale)} + ${brief(offset)}` }),
    ...(missing.length > 0 && { missing: missing.join(', ') }),
  };
}

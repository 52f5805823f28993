import { write } from './datasets.ts';

const int = (value) => Buffer.from(Int32Array.of(value).buffer).swap32();
const text = (value) => [
  int(Buffer.byteLength(value)),
  Buffer.from(value),
  Buffer.alloc(-Buffer.byteLength(value) & 3),
];
const list = (tag, items) => [int(items.length && tag), int(items.length), items];

/** Every point of the axes in C order, as an object of coordinates. */
export function pointsOf(axes) {
  return Object.entries(axes).reduce(
    (points, [name, values]) => points.flatMap((point) => values.map((value) => ({ ...point, [name]: value }))),
    [{}],
  );
}

let files = 0;

/**
 * A classic NetCDF file. `axes` has each axis's coordinates, which are not written for those in `bare`. A variable has
 * its axes `on`, its value `at` a point, and text attributes.
 */
export function writeField(axes, variables, { bare = [], ...attributes } = {}) {
  const names = Object.keys(axes);
  const scales = names.filter((name) => !bare.includes(name));
  const all = [
    ...scales.map((name) => [name, { on: [name], at: (point) => point[name], ...attributes[name] }]),
    ...Object.entries(variables),
  ].map(([name, { on = names, at, ...notes }]) => {
    const values = pointsOf(Object.fromEntries(on.map((axis) => [axis, axes[axis]]))).map(at);
    return { name, on, notes, data: Buffer.from(Float64Array.from(values).buffer).swap64() };
  });
  const headerFor = (start) => {
    let end = start;
    const entries = all.map(({ name, on, notes, data }) => {
      end += data.length;
      const noted = Object.entries(notes).map(([key, value]) => [text(key), int(2), text(value)]);
      const dimensions = on.map((axis) => int(names.indexOf(axis)));
      return [text(name), int(on.length), dimensions, list(12, noted), [6, data.length, end - data.length].map(int)];
    });
    const dimensions = names.map((name) => [text(name), int(axes[name].length)]);
    return Buffer.concat(
      [Buffer.from('CDF\x01'), int(0), list(10, dimensions), list(12, []), list(11, entries)].flat(9),
    );
  };
  return write(`field-${files++}.nc`, headerFor(headerFor(0).length), ...all.map(({ data }) => data));
}

/** The matrix whose rows and columns are the points of two sets of axes. */
export function matrixOf(rows, columns, at) {
  return pointsOf(rows).map((row) => pointsOf(columns).map((column) => at({ ...row, ...column })));
}

export const upTo = (count) => Array.from({ length: count }, (_, index) => index);

/** A value that tells every point from the others. */
export const code = ({ time = 0, level = 0, lat = 0, lon = 0 }) =>
  1e9 * time + 1e6 * level + 1e3 * lat + ((lon + 360) % 360);

export const DAYS = { units: 'days since 2000-01-01' };

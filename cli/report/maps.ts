/** Vectors folded back onto their grid: maps where it has coordinates, and images where it has none. */
import { dot } from '@observablehq/plot';
import type { Axis } from '../../jobs/extras.ts';
import { isLatitude, isLongitude, mapAxis } from './axes.ts';
import { COLOR, chart, extent, FULL, fitted, heading, range, tick } from './chart.ts';
import { ColorScale } from './colors.ts';
import type { Vectors } from './loadings.ts';
import type { Figure } from './page.ts';
import { largest } from './thinning.ts';

/** An axis, and how many columns apart its steps are. */
type Direction = Axis & { stride: number };

/** The two axes that are drawn, and the others, which are held at one place. */
export interface Plane {
  across: Direction;
  up: Direction;
  others: Direction[];
  isMap: boolean;
}

const MOST_CHANNELS = 4;
const MOST_PIXELS = 200;
const MAP = { perRow: 2, tallest: 300, marginTop: 26, marginRight: 20, marginBottom: 36, marginLeft: 56 };
const IMAGE = { perRow: 6, tallest: 200, marginTop: 26, marginRight: 8, marginBottom: 4, marginLeft: 8 };

/** Latitude and longitude if the grid has them, and otherwise its last two axes, apart from an image's channels. */
export function planeOf(axes: Axis[]): Plane | undefined {
  const directions = axes
    .map((axis, i) => ({ ...axis, stride: axes.slice(i + 1).reduce((size, { length }) => size * length, 1) }))
    .filter(({ length }) => length > 1);
  if (directions.length < 2) return undefined;
  const hasChannels = directions.length > 2 && directions[directions.length - 1].length <= MOST_CHANNELS;
  const geographic = [directions.find(isLatitude), directions.find(isLongitude)].filter((axis) => axis !== undefined);
  const [up, across] = geographic.length === 2 ? geographic : directions.slice(hasChannels ? -3 : -2);
  const others = directions.filter((axis) => axis !== up && axis !== across);
  return { across, up, others, isMap: Boolean(across.coordinates && up.coordinates) };
}

function indexOn({ stride, length }: Direction, column: number): number {
  return Math.floor(column / stride) % length;
}

/** The coordinates of the cells, with longitudes that cross a seam, as in 350, 0, 10, made to run on. */
function centresOf(axis: Axis): number[] {
  const centres = axis.coordinates?.slice() ?? range(axis.length);
  for (let i = 1; isLongitude(axis) && i < centres.length; i++) {
    centres[i] -= 360 * Math.round((centres[i] - centres[i - 1]) / 360);
  }
  return centres;
}

/** Evenly spaced pixels along an axis whose own spacing may be uneven: the nearest cell for each, in rising order. */
function pixelsOn(axis: Axis): { centres: number[]; domain: [number, number]; cells: number[] } {
  const centres = centresOf(axis);
  const order = range(axis.length).sort((i, j) => centres[i] - centres[j]);
  const [least, most] = extent(centres);
  const step = (most - least) / (axis.length - 1) || 1;
  const even = order.every((cell, i) => Math.abs(centres[cell] - least - i * step) < step / 10);
  const count = even ? Math.min(axis.length, MOST_PIXELS) : MOST_PIXELS;
  let at = 0;
  const cells = range(count).map((pixel) => {
    const place = least - step / 2 + ((pixel + 0.5) / count) * step * axis.length;
    while (at + 1 < order.length && centres[order[at]] + centres[order[at + 1]] < 2 * place) at++;
    return order[at];
  });
  return { centres, domain: [least - step / 2, least + step * (axis.length - 0.5)], cells };
}

/** The frame that has the data's own proportions, within what fits the page. */
function frameSize(widest: number, tallest: number, proportion: number): { width: number; height: number } {
  const ratio = Math.min(2, Math.max(0.25, proportion));
  const width = Math.min(widest, tallest / ratio);
  return { width: Math.round(width), height: Math.round(width * ratio) };
}

export function maps({ title, quantity, vectors, titleOf, marked = [] }: Vectors, plane: Plane): Figure {
  const { across, up, others, isMap } = plane;
  const [x, y] = [pixelsOn(across), pixelsOn(up)];
  const [peak = 0] = others.length > 0 ? largest(vectors[0], 1) : [];
  const layerOf = (column: number): number =>
    others.reduce((sum, axis) => sum + axis.stride * indexOn(axis, column), 0);
  const lines = (isMap ? y.cells.toReversed() : y.cells).map((cell) => layerOf(peak) + cell * up.stride);
  const fields = vectors.map((vector) => {
    const field = new Float64Array(lines.length * x.cells.length);
    let at = 0;
    for (const start of lines) for (const cell of x.cells) field[at++] = vector[start + cell * across.stride];
    return field;
  });
  const rings = marked
    .filter((column) => layerOf(column) === layerOf(peak))
    .map((column) => [x.centres[indexOn(across, column)], y.centres[indexOn(up, column)]]);

  const { perRow, tallest, ...margins } = isMap || vectors.length === 1 ? MAP : IMAGE;
  const sides = margins.marginLeft + margins.marginRight;
  const sameUnits = !isMap || across.units === up.units || isLongitude(across);
  const proportion = sameUnits ? (y.domain[1] - y.domain[0]) / (x.domain[1] - x.domain[0]) : 0.6;
  const size = frameSize(FULL / perRow - sides, tallest, proportion);
  const colors = new ColorScale(fields);
  const panels = fields.map((field, i) =>
    chart({
      ...margins,
      width: size.width + sides,
      height: size.height + margins.marginTop + margins.marginBottom,
      x: { domain: x.domain, ...(isMap ? mapAxis(across) : { axis: null }) },
      y: { domain: y.domain, ...(isMap ? mapAxis(up) : { axis: null, reverse: true }) },
      marks: [
        colors.picture(field, x.cells.length, size),
        dot(rings, { stroke: COLOR.blue, r: 3.5 }),
        heading(titleOf(i)),
      ],
    }),
  );

  const held = others.map((axis) => `${fitted(axis.name, 200)} = ${tick(centresOf(axis)[indexOn(axis, peak)])}`);
  const notes = [
    held.length > 0 && `The layer at ${held.join(', ')} is shown, which holds the first panel's peak.`,
    Math.max(across.length, up.length) > MOST_PIXELS && `The grid is sampled at up to ${MOST_PIXELS} points a side.`,
    fields[0].includes(Number.NaN) && 'Grey cells have no data.',
    rings.length > 0 && 'Rings mark the chosen columns.',
  ];
  const caption = [`On the input's ${up.length} × ${across.length} grid.`, ...notes.filter(Boolean)].join(' ');
  return { title, caption, panels: [...panels, colors.bar(quantity)], wide: true };
}

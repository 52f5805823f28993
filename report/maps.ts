/** Vectors folded back onto their grid: maps where it has coordinates, and images where it has none. */

import { dot, type PlotOptions } from '@observablehq/plot';
import { isLatitude, isLongitude } from '../formats/axes.ts';
import type { Axis } from '../formats/dataset.ts';
import { datesOf } from '../formats/fields/calendar.ts';
import { mapAxis } from './axes.ts';
import { COLOR, chart, extent, FULL, fitted, heading, range, tick } from './chart.ts';
import { coastlines } from './coastlines.ts';
import { ColorScale } from './colors.ts';
import type { Figure } from './page.ts';
import { largest } from './thinning.ts';
import type { Vectors } from './vectors.ts';

/** An axis, and how many columns apart its steps are. */
type Direction = Axis & { stride: number };

/** A direction with the cells' coordinates, their outer edges, and the cell that each pixel shows. */
type Drawn = Direction & { centres: number[]; domain: [number, number]; cells: number[] };

/** The two axes that are drawn, and the others, which are held at one place. */
export interface Plane {
  across: Drawn;
  up: Drawn;
  others: Direction[];
  isMap: boolean;
  /** Whether an image takes as much room as a map. */
  isLarge?: boolean;
}

const MOST_CHANNELS = 4;
export const MOST_PIXELS = 200;
const MAP = { perRow: 2, tallest: 300, marginTop: 26, marginRight: 20, marginBottom: 36, marginLeft: 56 };
const IMAGE = { perRow: 6, tallest: 200, marginTop: 26, marginRight: 8, marginBottom: 4, marginLeft: 8 };
const SCENE = { ...IMAGE, perRow: 2, tallest: 400 };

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
function drawn(axis: Direction): Drawn {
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
  return { ...axis, centres, domain: [least - step / 2, least + step * (axis.length - 0.5)], cells };
}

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
  return { across: drawn(across), up: drawn(up), others, isMap: Boolean(across.coordinates && up.coordinates) };
}

/** The column at which a column's layer starts. */
function layerOf({ others }: Plane, column: number): number {
  return others.reduce((start, axis) => start + axis.stride * indexOn(axis, column), 0);
}

/** The pixels of one layer, in rows from the top. A map has its first row at the bottom. */
function fieldOf(vector: Float64Array, { across, up, isMap }: Plane, layer: number): Float64Array {
  const field = new Float64Array(up.cells.length * across.cells.length);
  for (let y = 0, at = 0; y < up.cells.length; y++) {
    const start = layer + up.stride * up.cells[isMap ? up.cells.length - 1 - y : y];
    for (let x = 0; x < across.cells.length; x++) field[at++] = vector[start + across.stride * across.cells[x]];
  }
  return field;
}

/** A frame of the data's own proportions, within what fits the page, and the plot around it. */
function layoutOf(
  { across, up, isMap, isLarge }: Plane,
  panels: number,
): [{ width: number; height: number }, PlotOptions] {
  const { perRow, tallest, ...margins } = isMap || panels === 1 ? MAP : isLarge ? SCENE : IMAGE;
  const sides = margins.marginLeft + margins.marginRight;
  const sameUnits = !isMap || across.units === up.units || isLongitude(across);
  const span = ({ domain }: Drawn): number => domain[1] - domain[0];
  const ratio = sameUnits ? Math.min(2, Math.max(0.25, span(up) / span(across))) : 0.6;
  const width = Math.floor(Math.min(FULL / perRow - sides, tallest / ratio));
  const height = Math.round(width * ratio);
  const axes: PlotOptions = {
    x: { domain: across.domain, ...(isMap ? mapAxis(across, across.domain) : { axis: null }) },
    y: { domain: up.domain, ...(isMap ? mapAxis(up, up.domain) : { axis: null, reverse: true }) },
  };
  return [
    { width, height },
    { ...margins, ...axes, width: width + sides, height: height + margins.marginTop + margins.marginBottom },
  ];
}

function markOf(axis: Axis, index: number): string {
  return axis.names?.[index] ?? datesOf(axis)?.[index] ?? tick(centresOf(axis)[index]);
}

export function maps({ title, quantity, vectors, titleOf, marked = [] }: Vectors, plane: Plane): Figure {
  const { across, up, others } = plane;
  const [peak = 0] = others.length > 0 ? largest(vectors[0], 1) : [];
  const layer = layerOf(plane, peak);
  const fields = vectors.map((vector) => fieldOf(vector, plane, layer));
  const places = marked
    .filter((column) => layerOf(plane, column) === layer)
    .map((column) => [across, up].map((axis) => axis.centres[indexOn(axis, column)]));

  const colors = new ColorScale(fields);
  const [size, layout] = layoutOf(plane, fields.length);
  const coast = plane.isMap && isLatitude(up) && isLongitude(across) ? coastlines(across.domain, up.domain) : null;
  const panels = fields.map((field, i) => {
    const dots = places.length > 0 ? dot(places, { fill: 'white', stroke: COLOR.ink, strokeWidth: 1 }) : null;
    return chart({
      ...layout,
      marks: [colors.picture(field, across.cells.length, size), coast, dots, heading(titleOf(i))],
    });
  });

  const held = others.map((axis) => `${fitted(axis.name, 200)} = ${markOf(axis, indexOn(axis, peak))}`);
  const notes = [
    `On the input's ${up.length} × ${across.length} grid.`,
    held.length > 0 && `The layer at ${held.join(', ')} is shown, which holds the first panel's peak.`,
    Math.max(across.length, up.length) > MOST_PIXELS && `It is sampled at up to ${MOST_PIXELS} points a side.`,
    fields[0].includes(Number.NaN) && 'Grey cells have no data.',
    colors.clipped && 'A few cells lie beyond the colour scale.',
  ];
  return { title, caption: notes.filter(Boolean).join(' '), panels: [...panels, colors.bar(quantity)], wide: true };
}

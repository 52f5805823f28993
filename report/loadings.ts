/** Vectors with an entry for each column of the input, drawn in the way that suits those columns. */
import { barX, dot, frame, line, ruleX, ruleY, text } from '@observablehq/plot';
import { count } from '../base/text.ts';
import type { Axis } from '../formats/dataset.ts';
import type { Labels } from '../formats/result-reader.ts';
import type { SavedResult } from '../jobs/job.ts';
import { columnNamer } from '../jobs/names.ts';
import { positionsAlong } from './axes.ts';
import { COLOR, chart, extent, FULL, fitted, heading, range, textWidth } from './chart.ts';
import { maps, planeOf } from './maps.ts';
import type { Figure } from './page.ts';
import { largest, outline } from './thinning.ts';
import type { Naming, Vectors } from './vectors.ts';

const MOST = { images: 12, maps: 4, curves: 4, barPanels: 6, bars: 12 };
/** Of very long vectors fewer are drawn, so that no more than this many entries are read. */
const MOST_ENTRIES = 1 << 21;
/** Fewer columns than this are read more easily as bars than as a curve. */
const LEAST_CURVE = 30;

export function columnTitle(labels: Labels, column: number): string {
  const [axis, other] = labels.grid?.columnAxes ?? [];
  const onlyCounted = !labels.columnNames && axis && !other && !axis.coordinates && !axis.names;
  return (onlyCounted ? undefined : columnNamer(labels)(column)) ?? `column ${column}`;
}

/** Horizontal bars for some columns of a vector, each with its name. */
export function namedBars(
  vector: Float64Array,
  columns: number[],
  labels: Labels,
  { title = '', quantity = '', width = FULL / 3 },
): string {
  const names = columns.map((column) => columnTitle(labels, column));
  const shown = names.map((name) => fitted(name, 0.48 * width));
  const [x, y] = [columns.map((column) => vector[column]), range(columns.length)];
  const [least, most] = extent([0, ...x]);
  return chart({
    width,
    height: 72 + 17 * columns.length,
    marginLeft: 16 + Math.max(0, ...shown.map((name) => textWidth(name))),
    x: { label: quantity, ticks: 3, domain: [least, most > least ? most : 1] },
    y: { type: 'band', axis: null, padding: 0.2 },
    marks: [
      barX(x, { x1: 0, x2: x, y, fill: x.map((value) => (value < 0 ? COLOR.blue : COLOR.red)) }),
      ruleX([0]),
      text(shown, { y, title: names, frameAnchor: 'left', textAnchor: 'end', dx: -6 }),
      heading(title),
    ],
  });
}

function topBars({ title, quantity, vectors, titleOf }: Vectors, labels: Labels): Figure {
  const width = vectors.length === 2 || vectors.length === 4 ? FULL / 2 : FULL / 3;
  const panels = vectors.map((vector, i) =>
    namedBars(vector, largest(vector, MOST.bars), labels, { title: titleOf(i), quantity, width }),
  );
  const n = vectors[0].length;
  const caption =
    n > MOST.bars
      ? `The ${MOST.bars} of ${count(n)} columns that weigh most in each.`
      : 'Columns are in order of magnitude.';
  return { title, caption, panels, wide: true };
}

export function curves({ title, quantity, vectors, titleOf, marked = [] }: Vectors, axis: Axis): Figure {
  const panels = vectors.map((vector, i) => {
    const columns = outline(vector);
    const { label, positions } = positionsAlong(axis, [...columns, ...marked]);
    const points = [...columns, ...marked].map((column, at) => [positions[at], vector[column]]);
    return chart({
      width: vectors.length === 1 ? FULL : FULL / 2,
      height: vectors.length === 1 ? 260 : 200,
      x: { label },
      y: { label: quantity, ticks: 4, nice: true },
      marks: [
        frame({ stroke: COLOR.grey }),
        ruleY([0], { stroke: COLOR.grey }),
        line(points.slice(0, columns.length), { stroke: COLOR.blue, strokeWidth: 1.1 }),
        dot(points.slice(columns.length), { fill: COLOR.red }),
        heading(titleOf(i)),
      ],
    });
  });
  return { title, caption: `Across the ${count(axis.length)} columns.`, panels, wide: true };
}

/** Whether neighbouring entries are alike, as along a spectrum or a signal. */
function isSmooth(vector: Float64Array): boolean {
  let [steps, sizes] = [0, 0];
  for (let j = 1; j < vector.length; j++) {
    steps += (vector[j] - vector[j - 1]) ** 2 || 0;
    sizes += vector[j] ** 2 || 0;
  }
  return steps < 0.1 * sizes;
}

/** The axis that the columns lie along: the input's own, the numbers in names such as "nm 1100", or their positions. */
export function columnAxis({ grid, columnNames = [] }: Labels, length: number): Axis {
  const own = grid?.columnAxes.find((axis) => axis.length === length && (axis.coordinates || grid.sampleAxes));
  if (own) return own;
  const coordinates: number[] = [];
  for (const name of columnNames) {
    const at = Number(/\d+(\.\d+)?/.exec(name)?.[0]);
    if (Number.isNaN(at)) break;
    coordinates.push(at);
  }
  const rising = coordinates[1] > coordinates[0];
  const ordered = coordinates.every((at, j) => j === 0 || (rising ? at > coordinates[j - 1] : at < coordinates[j - 1]));
  return { name: 'Column', length, coordinates: coordinates.length === length && ordered ? coordinates : undefined };
}

/** The first rows of a k × n array. */
export function loadings(result: SavedResult, labels: Labels, array: string, names: Naming): Figure[] {
  const [k, n] = result.shape(array);
  const plane = planeOf(labels.grid?.columnAxes ?? []);
  const wanted = plane ? MOST[plane.isMap ? 'maps' : 'images'] : MOST.barPanels;
  const starts = range(Math.min(k, wanted, Math.ceil(MOST_ENTRIES / n))).map((row) => row * n);
  const rows = result.runs(array, starts, n);
  const first = (most: number): Vectors => {
    const vectors = rows.slice(0, most);
    const part = vectors.length < k ? `: the first ${vectors.length} of ${count(k)}` : '';
    return { ...names, title: names.title + part, vectors };
  };
  if (plane) return [maps(first(wanted), plane)];
  const { columnAxes = [], sampleAxes } = labels.grid ?? {};
  const isAxis = columnAxes.some(
    ({ length, coordinates, names }) => length === n && !names && (coordinates || sampleAxes),
  );
  const continuous = isAxis || (n >= LEAST_CURVE && isSmooth(rows[0]));
  if (!continuous) return [topBars(first(wanted), labels)];
  const drawn = curves(first(MOST.curves), columnAxis(labels, n));
  // Names that are numbers, such as wavelengths, are on the curves' axis already.
  const named = labels.columnNames?.some((name) => Number.isNaN(Number(name)));
  return named ? [drawn, topBars(first(MOST.barPanels / 2), labels)] : [drawn];
}

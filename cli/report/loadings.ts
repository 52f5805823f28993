/** Vectors with an entry for each column of the input, drawn in the way that suits those columns. */
import { barX, dot, frame, line, ruleX, ruleY, text } from '@observablehq/plot';
import type { Axis, Labels, SavedResult } from '../../jobs/extras.ts';
import { count } from '../terminal.ts';
import { positionsAlong } from './axes.ts';
import { COLOR, chart, extent, FULL, fitted, heading, range, textWidth } from './chart.ts';
import { maps, planeOf } from './maps.ts';
import type { Figure } from './page.ts';
import { largest, outline } from './thinning.ts';

export interface Vectors {
  title: string;
  /** What an entry is, such as a loading. */
  quantity: string;
  vectors: Float64Array[];
  titleOf(index: number): string;
  /** Columns to point out. */
  marked?: number[];
}

const MOST = { images: 12, maps: 4, curves: 4, barPanels: 6, bars: 12 };
/** Of very long vectors fewer are drawn, so that no more than this many entries are read. */
const MOST_ENTRIES = 1 << 21;
/** Between these widths, columns that have no names or numbered ones are likely to be a spectrum or a signal. */
const SIGNAL_WIDTHS = [30, 5000];
const NAME_ROOM = 150;

export function columnName({ columnNames }: Labels, column: number): string {
  return columnNames?.[column] ?? `column ${column}`;
}

/** Horizontal bars for some columns of a vector, each with its name. */
export function namedBars(
  vector: Float64Array,
  columns: number[],
  labels: Labels,
  { title = '', quantity = '', width = FULL / 3 },
): string {
  const names = columns.map((column) => columnName(labels, column));
  const shown = names.map((name) => fitted(name, NAME_ROOM));
  const [x, y] = [columns.map((column) => vector[column]), range(columns.length)];
  const [least, most] = extent([0, ...x]);
  return chart({
    width,
    height: 72 + 17 * columns.length,
    marginLeft: 16 + Math.max(0, ...shown.map((name) => textWidth(name))),
    x: { label: quantity, ticks: 3, domain: [least, most > least ? most : 1], nice: true },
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
  const caption = `Across the ${count(axis.length)} columns.${marked.length > 0 ? ' Dots mark the chosen ones.' : ''}`;
  return { title, caption, panels, wide: true };
}

/** The axis along which the columns lie, if their order means something. */
export function signalAxis({ grid, columnNames }: Labels, length: number): Axis | undefined {
  const own = grid?.columnAxes.find((axis) => axis.length === length && axis.coordinates);
  if (own || length < SIGNAL_WIDTHS[0] || length > SIGNAL_WIDTHS[1]) return own;
  const coordinates = columnNames?.map((name) => Number(/\d+(\.\d+)?/.exec(name)?.[0]));
  const steps = coordinates?.slice(1).map((at, j) => at - coordinates[j]) ?? [];
  const ordered = steps.every((step) => step > 0) || steps.every((step) => step < 0);
  return ordered ? { name: 'Column', length, coordinates } : undefined;
}

/** The first rows of a k × n array. */
export function loadings(result: SavedResult, labels: Labels, array: string, names: Omit<Vectors, 'vectors'>): Figure {
  const [k, n] = result.shape(array);
  const first = (most: number): Vectors => {
    const rows = range(Math.min(k, most, Math.ceil(MOST_ENTRIES / n)));
    const title = rows.length < k ? `${names.title}: the first ${rows.length} of ${count(k)}` : names.title;
    return {
      ...names,
      title,
      vectors: result.runs(
        array,
        rows.map((row) => row * n),
        n,
      ),
    };
  };
  const plane = planeOf(labels.grid?.columnAxes ?? []);
  if (plane) return maps(first(plane.isMap ? MOST.maps : MOST.images), plane);
  const axis = signalAxis(labels, n);
  return axis ? curves(first(MOST.curves), axis) : topBars(first(MOST.barPanels), labels);
}

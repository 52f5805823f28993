/** Scores folded back onto the axes whose product is the rows, such as the pixels of a scene. */
import type { Axis } from '../formats/dataset.ts';
import { keptRowsOf } from '../jobs/input/input-arrays.ts';
import { product } from '../matrix/dense.ts';
import { range } from './chart.ts';
import { MOST_PIXELS, maps, planeOf } from './maps.ts';
import type { Figure } from './page.ts';
import type { Scores } from './scores.ts';

const MOST_IMAGES = 4;

/** The row that has this position in the input, or −1. */
function rowAt(position: number, kept?: Float64Array): number {
  if (!kept) return position;
  let [low, high] = [0, kept.length - 1];
  while (low < high) {
    const middle = Math.floor((low + high) / 2);
    if (kept[middle] < position) low = middle + 1;
    else high = middle;
  }
  return kept[low] === position ? low : -1;
}

/** Only the rows that become pixels are read: those of the first layer, if there are more than two axes. */
export function scoreImages({ result, array, titleOf, title: name, quantity }: Scores, axes: Axis[]): Figure[] {
  const whole = planeOf(axes);
  const [m, k] = result.shape(array);
  const kept = keptRowsOf(result);
  if (!whole || (!kept && product(axes.map(({ length }) => length)) !== m)) return [];
  const { up, across, others } = whole;
  const step = Math.ceil(Math.max(up.length, across.length) / MOST_PIXELS);
  const [ys, xs] = [up, across].map(({ length }) =>
    range(Math.max(2, Math.ceil(length / step))).map((i) => Math.min(i * step, length - 1)),
  );
  const rows = ys.flatMap((y) => xs.map((x) => rowAt(y * up.stride + x * across.stride, kept)));
  const width = Math.min(k, MOST_IMAGES);
  const runs = result.runs(
    array,
    rows.map((row) => Math.max(0, row) * k),
    width,
  );
  const vectors = range(width).map((j) => {
    const values = Float64Array.from(rows, (row, at) => (row < 0 ? Number.NaN : runs[at][j]));
    const size = Math.sqrt(values.reduce((total, value) => total + (value ** 2 || 0), 0) / values.length);
    return values.map((value) => value / (size || 1));
  });
  const thinned = ({ name, units, coordinates }: Axis, chosen: number[]): Axis => ({
    name,
    units,
    length: chosen.length,
    coordinates: coordinates && chosen.map((i) => coordinates[i]),
  });
  const plane = planeOf([thinned(up, ys), thinned(across, xs)]);
  if (!plane) return [];
  const title = `${name}${width < k ? `: the first ${width} of ${k}` : ''}`;
  const figure = maps(
    { title, quantity: `${quantity}, over its root mean square`, vectors, titleOf },
    { ...plane, isLarge: true },
  );
  const notes = [
    `On the input's ${up.length} × ${across.length} grid${step > 1 ? `, sampled every ${step} cells` : ''}.`,
    others.length > 0 && `The first ${others.map(({ name }) => name).join(' and ')} is shown.`,
    rows.includes(-1) && 'Grey cells have no data.',
  ];
  return [{ ...figure, caption: notes.filter(Boolean).join(' ') }];
}

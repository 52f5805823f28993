/** `--color-by`: a colour for each of some rows, from the values that the job saved for them. */
import type { RenderFunction } from '@observablehq/plot';
import { plural } from '../base/text.ts';
import { COLOR, extent, fitted, range, tick } from './chart.ts';
import { svg } from './document.ts';

export interface Coloring {
  colors: string[];
  key: [name: string, color: string][];
  caption: string;
}

/** Okabe and Ito's, and then some of Paul Tol's. */
const DISTINCT = [
  COLOR.blue,
  COLOR.red,
  COLOR.green,
  COLOR.orange,
  '#cc79a7',
  COLOR.sky,
  '#000000',
  '#999933',
  '#882255',
  '#44aa99',
  '#332288',
  '#8c564b',
];
/** From viridis. */
const ORDERED = ['#440154', '#414487', '#2a788e', '#22a884', '#7ad151', '#e5d419'];
const NONE = '(none)';
export const KEY_WIDTH = 230;

/** Runs that hold equally many rows. */
function byValue(numbers: number[], name: string): Coloring {
  const sorted = numbers.filter((value) => !Number.isNaN(value)).sort((a, b) => a - b);
  const starts = [
    ...new Set(range(ORDERED.length).map((run) => sorted[Math.floor((run * sorted.length) / ORDERED.length)])),
  ];
  const ends = [...starts.slice(1), extent(sorted)[1]];
  const key = starts.map((start, run): [string, string] => [
    `${tick(start, 3)} to ${tick(ends[run], 3)}`,
    ORDERED[run],
  ]);
  if (sorted.length < numbers.length) key.push([NONE, COLOR.grey]);
  const colors = numbers.map((value) => ORDERED[starts.findLastIndex((start) => start <= value)] ?? COLOR.grey);
  return { colors, key, caption: `Coloured by ${name}.` };
}

export function coloringOf(values: string[], name: string): Coloring {
  const counts = new Map<string, number>();
  for (const value of values) if (value !== '') counts.set(value, (counts.get(value) ?? 0) + 1);
  const groups = [...counts.keys()];
  if (groups.length > DISTINCT.length && groups.every((group) => Number.isFinite(Number(group)))) {
    return byValue(
      values.map((value) => (value === '' ? Number.NaN : Number(value))),
      name,
    );
  }
  const largest = groups.sort((a, b) => (counts.get(b) ?? 0) - (counts.get(a) ?? 0)).slice(0, DISTINCT.length);
  const shown = largest.sort(new Intl.Collator('en', { numeric: true }).compare);
  const colors = values.map((value) => DISTINCT[shown.indexOf(value)] ?? COLOR.grey);
  const key = shown.map((group, at): [string, string] => [group, DISTINCT[at]]);
  const others = counts.size - shown.length;
  if (colors.includes(COLOR.grey)) key.push([others > 0 ? plural(others, 'other') : NONE, COLOR.grey]);
  return { colors, key, caption: `Coloured by ${name}.` };
}

/** A column of names to the right of the frame. */
export function colorKey({ key }: Coloring): RenderFunction {
  return (_, __, ___, { width, marginRight, marginTop }) => {
    const x = width - marginRight + 18;
    const parts = key.flatMap(([name, fill], at) => {
      const y = marginTop + 12 + 19 * at;
      return [
        svg('circle', { cx: x, cy: y - 4, r: 4.5, fill }),
        svg('text', { x: x + 11, y }, fitted(name, KEY_WIDTH - 30)),
      ];
    });
    return svg('g', { 'text-anchor': 'start' }, parts);
  };
}

/** The rows in the space of the components: as points, or as series along the rows' axis. */
import { dot, frame, line, ruleY } from '@observablehq/plot';
import { count } from '../base/text.ts';
import type { Axis } from '../formats/dataset.ts';
import { savedGroupsOf } from '../jobs/input/input-arrays.ts';
import type { SavedResult } from '../jobs/job.ts';
import { positionsAlong } from './axes.ts';
import { COLOR, chart, extent, FULL, HALF, heading, MARGINS, range } from './chart.ts';
import { type Coloring, coloringOf, colorKey, KEY_WIDTH } from './groups.ts';
import type { Figure } from './page.ts';
import { cloud, placedNames } from './points.ts';
import { sample } from './thinning.ts';
import type { Naming } from './vectors.ts';

const MOST = { points: 1500, dots: 150, series: 4, steps: 800 };

export interface Scores extends Naming {
  result: SavedResult;
  /** An array with a row for each row of the input, and a column for each component. */
  array: string;
}

/** The first columns of a sample of the rows, and what a caption must say of that. */
function sampled({ result, array }: Scores, mostRows: number, mostColumns: number) {
  const [m, k] = result.shape(array);
  const rows = sample(m, mostRows);
  const width = Math.min(k, mostColumns);
  const runs = result.runs(
    array,
    rows.map((i) => i * k),
    width,
  );
  const columns = range(width).map((j) => runs.map((run) => run[j]));
  const sampling = `A sample of ${count(rows.length)} of the ${count(m)} rows, spread evenly through the input`;
  return { rows, columns, described: rows.length < m ? sampling : `All ${count(m)} rows` };
}

/** Of these rows, which are in rising order. */
function coloring(result: SavedResult, rows: number[]): Coloring | undefined {
  const groups = savedGroupsOf(result);
  if (!groups) return undefined;
  const values: string[] = [];
  let row = 0;
  for (const value of groups) if (row++ === rows[values.length]) values.push(value);
  return coloringOf(values, String(result.summary.options.colorBy));
}

export function scatter(scores: Scores): Figure {
  const { result, titleOf } = scores;
  const { rows, columns, described } = sampled(scores, MOST.points, 2);
  const [x, y] = columns.length > 1 ? columns : [rows, columns[0]];
  const [across, up] = columns.length > 1 ? [titleOf(0), titleOf(1)] : ['Row', titleOf(0)];
  const few = rows.length <= MOST.dots;
  const labels = few ? result.rowLabels : undefined;
  const names = labels && [...labels];
  const colored = coloring(result, rows);
  const panel = chart({
    ...(colored && { width: HALF + KEY_WIDTH + 100, height: 420, marginRight: KEY_WIDTH }),
    inset: 14,
    x: { label: across, domain: extent(x) },
    y: { label: up, domain: extent(y) },
    marks: [
      frame({ stroke: COLOR.grey }),
      few
        ? dot(rows, { x, y, title: names, r: 2.5, fill: colored?.colors ?? COLOR.blue })
        : cloud(x, y, colored?.colors),
      colored && colorKey(colored),
      names && placedNames(names, x, y),
    ],
  });
  const caption = `${described}${names ? ', named where there is room' : ''}. ${colored?.caption ?? ''}`.trim();
  return { title: scores.title, caption, panels: [panel], wide: colored !== undefined };
}

export function series(scores: Scores, axis: Axis): Figure {
  const { rows, columns, described } = sampled(scores, MOST.steps, MOST.series);
  const { label, positions } = positionsAlong(axis, rows);
  const panels = columns.map((y, j) => {
    const last = j === columns.length - 1;
    return chart({
      width: FULL,
      height: last ? 156 : 122,
      marginBottom: last ? MARGINS.marginBottom : 6,
      x: last ? { label, ticks: 10 } : { axis: null },
      y: { label: scores.quantity, ticks: 3, nice: true },
      marks: [
        frame({ stroke: COLOR.grey }),
        ruleY([0], { stroke: COLOR.grey }),
        line(rows, {
          x: positions,
          y,
          sort: positions,
          stroke: COLOR.blue,
          strokeWidth: rows.length > 200 ? 0.8 : 1.5,
        }),
        heading(scores.titleOf(j)),
      ],
    });
  });
  return { title: `${scores.title} along ${axis.name}`, caption: `${described}.`, panels, wide: true };
}

/** The rows in the space of the components: as points, or as series along the rows' axis. */
import { dot, frame, line, type Markish, ruleY, text } from '@observablehq/plot';
import { type Axis, ROW_LABELS_FILE, type SavedResult } from '../../jobs/extras.ts';
import { count } from '../terminal.ts';
import { positionsAlong } from './axes.ts';
import { COLOR, chart, extent, FULL, fitted, HALF, heading, MARGINS, range, textWidth } from './chart.ts';
import type { Figure } from './page.ts';
import { sample } from './thinning.ts';

const MOST = { points: 1500, labels: 100, series: 3, steps: 800 };
const HEIGHT = 320;
const LABEL_SIZE = 9;
/** Keeps points at the edge, and their labels, inside the frame. */
const INSET = 14;

export interface Scores {
  result: SavedResult;
  /** An array with a row for each row of the input, and a column for each component. */
  array: string;
  titleOf(component: number): string;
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

function inPixels(values: number[], room: number): number[] {
  const [least, most] = extent(values);
  return values.map((value) => INSET + (room - 2 * INSET) * (most > least ? (value - least) / (most - least) : 0.5));
}

/** Puts each name on the first side of its point where it covers nothing. A name with no room is left out. */
function placedNames(names: string[], xs: number[], ys: number[]): Markish {
  const width = HALF - MARGINS.marginLeft - MARGINS.marginRight;
  const [px, py] = [inPixels(xs, width), inPixels(ys, HEIGHT - MARGINS.marginTop - MARGINS.marginBottom)];
  const taken = px.map((x, i) => ({ x, y: py[i], halfWidth: 2, halfHeight: 2 }));
  const sides = [
    { textAnchor: 'start', dx: 4, dy: 0 },
    { textAnchor: 'end', dx: -4, dy: 0 },
    { textAnchor: 'middle', dx: 0, dy: -8 },
    { textAnchor: 'middle', dx: 0, dy: 8 },
  ] as const;
  const sideOf = names.map((name, i) => {
    const [halfWidth, halfHeight] = [textWidth(name, LABEL_SIZE) / 2, LABEL_SIZE / 2];
    const boxes = sides.map(({ dx, dy }) => ({
      x: px[i] + dx + Math.sign(dx) * halfWidth,
      y: py[i] - dy,
      halfWidth,
      halfHeight,
    }));
    const free = boxes.findIndex(
      ({ x, y }) =>
        x >= halfWidth &&
        x <= width - halfWidth &&
        taken.every(
          (box) => Math.abs(box.x - x) > box.halfWidth + halfWidth || Math.abs(box.y - y) > box.halfHeight + halfHeight,
        ),
    );
    if (free >= 0) taken.push(boxes[free]);
    return free;
  });
  return sides.map((side, s) =>
    text(names, { x: xs, y: ys, filter: (_, i) => sideOf[i] === s, fontSize: LABEL_SIZE, ...side }),
  );
}

export function scatter(scores: Scores): Figure {
  const { result, titleOf } = scores;
  const { rows, columns, described } = sampled(scores, MOST.points, 2);
  const [x, y] = columns.length > 1 ? columns : [rows, columns[0]];
  const [across, up] = columns.length > 1 ? [titleOf(0), titleOf(1)] : ['Row', titleOf(0)];
  const few = rows.length <= MOST.labels;
  const names = few && result.has(ROW_LABELS_FILE) ? [...result.strings(ROW_LABELS_FILE)] : undefined;
  const panel = chart({
    height: HEIGHT,
    inset: INSET,
    x: { label: across },
    y: { label: up },
    marks: [
      frame({ stroke: COLOR.grey }),
      dot(rows, { x, y, title: names, r: few ? 2.5 : 1.8, fill: COLOR.blue, fillOpacity: few ? 1 : 0.4 }),
      names &&
        placedNames(
          names.map((name) => fitted(name, 130)),
          x,
          y,
        ),
    ],
  });
  return { title: 'Scores', caption: `${described}${names ? ', named where there is room' : ''}.`, panels: [panel] };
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
      y: { label: 'Score', ticks: 3, nice: true },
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
  return { title: `Scores along ${axis.name}`, caption: `${described}.`, panels, wide: true };
}

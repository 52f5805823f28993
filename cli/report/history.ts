/** How an iterative method went: its convergence, or for ratings its learning curves. */
import { line, type ScaleOptions } from '@observablehq/plot';
import type { Outcome } from '../../jobs/job.ts';
import { plural } from '../terminal.ts';
import { COLOR, chart, extent, legend, range, wholeNumbers } from './chart.ts';
import type { Figure } from './page.ts';
import { outline } from './thinning.ts';

type History = Record<string, number>[];

interface Measure {
  name: string;
  color?: string;
  logarithmic?: boolean;
}

const RMSE: Record<string, Measure> = {
  trainRmse: { name: 'training', color: COLOR.blue },
  validationRmse: { name: 'validation', color: COLOR.green },
  testRmse: { name: 'test', color: COLOR.red },
};

/** Of these, the first that a history has is what its method watches. */
const PROGRESS: Record<string, Measure> = {
  residual: { name: 'Largest relative residual', logarithmic: true },
  error: { name: 'Estimated relative error', logarithmic: true },
  change: { name: 'Relative change', logarithmic: true },
  relativeError: { name: 'Relative error' },
};

const MOST_MARKERS = 60;

function decades(values: number[]): ScaleOptions {
  const [least, most] = extent(values).map(Math.log10);
  const [low, high] = [Math.floor(least), Math.floor(most) + 1];
  const step = Math.ceil((high - low) / 7);
  const ticks = range(1 + Math.floor((high - low) / step)).map((i) => Number(`1e${high - i * step}`));
  return { type: 'log', domain: [10 ** low, 10 ** high], ticks };
}

function curves(history: History, counter: string, measures: [string, Measure][], label: string): string {
  const steps = history.map((record) => record[counter.toLowerCase()]);
  const { logarithmic } = measures[0][1];
  const series = measures.map(([field]) => {
    const values = history.map((record) => (isDrawn(record[field], logarithmic) ? record[field] : Number.NaN));
    return outline(values).map((i) => [steps[i], values[i]]);
  });
  const marker = history.length <= MOST_MARKERS && 'dot';
  return chart({
    x: wholeNumbers(counter, ...extent(steps)),
    y: { label, grid: true, nice: true, ...(logarithmic && decades(series[0].map(([, value]) => value))) },
    marks: [
      series.map((points, i) => line(points, { stroke: measures[i][1].color ?? COLOR.blue, marker })),
      legend(measures.flatMap(([, { name, color }]) => (color ? [[name, color] as const] : []))),
    ],
  });
}

function isDrawn(value: number | undefined, logarithmic = false): boolean {
  return Number.isFinite(value) && (!logarithmic || (value as number) > 0);
}

export function historyFigures({ history = [], method, converged }: Outcome & { history?: History }): Figure[] {
  const recorded = ([field, { logarithmic }]: [string, Measure]): boolean =>
    history.some((record) => isDrawn(record[field], logarithmic));
  const errors = Object.entries(RMSE).filter(recorded);
  if (errors.length > 0) {
    const caption = 'The root mean square error of the predicted ratings after each epoch.';
    return [{ title: 'Learning curves', caption, panels: [curves(history, 'Epoch', errors, 'RMSE')] }];
  }
  const watched = Object.entries(PROGRESS).find(recorded);
  if (!watched) return [];
  const steps = plural(history[history.length - 1].iteration, 'iteration');
  const caption = `The ${method} method ${converged ? `ended after ${steps}` : `had not converged after ${steps}`}.`;
  return [{ title: 'Convergence', caption, panels: [curves(history, 'Iteration', [watched], watched[1].name)] }];
}

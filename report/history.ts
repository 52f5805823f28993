/** How an iterative method went: its convergence, or for ratings its learning curves. */
import { line, type Markish, rect, type ScaleOptions } from '@observablehq/plot';
import { plural } from '../base/text.ts';
import type { Outcome } from '../jobs/job.ts';
import type { RatingsOutcome } from '../jobs/ratings/declaration.ts';
import { baselineFigures } from './baselines.ts';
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

function curves(
  history: History,
  counter: string,
  measures: [string, Measure][],
  label: string,
  under?: Markish,
): string {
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
      under,
      series.map((points, i) => line(points, { stroke: measures[i][1].color ?? COLOR.blue, marker })),
      legend(measures.flatMap(([, { name, color }]) => (color ? [[name, color] as const] : []))),
    ],
  });
}

function isDrawn(value: number | undefined, logarithmic = false): boolean {
  return Number.isFinite(value) && (!logarithmic || (value as number) > 0);
}

/** Those of the measures that the history has. */
function recorded(history: History, measures: Record<string, Measure>): [string, Measure][] {
  return Object.entries(measures).filter(([field, { logarithmic }]) =>
    history.some((record) => isDrawn(record[field], logarithmic)),
  );
}

function learningCurves(history: History): Figure {
  const validated = history.findLast((record) => isDrawn(record.validationRmse))?.epoch ?? Infinity;
  const last = history[history.length - 1].epoch;
  const refit = validated < last ? rect([0], { x1: validated + 0.5, x2: last + 0.6, fillOpacity: 0.07 }) : null;
  const note = refit ? ' In the shaded epochs the validation ratings have joined the training set.' : '';
  return {
    title: 'Learning curves',
    caption: `The root mean square error of the predicted ratings.${note}`,
    panels: [curves(history, 'Epoch', recorded(history, RMSE), 'RMSE', refit)],
  };
}

function trials(history: History, { lambda, alpha }: RatingsOutcome): Figure[] {
  const scored = history.filter((record) => isDrawn(record.validationNdcg));
  if (scored.length < 2) return [];
  const numbered = scored.map((record, at) => ({ ...record, trial: at + 1 }));
  const caption = `How each trial of the penalty and α scored on the validation set. The model has the penalty ${lambda} and α = ${alpha}.`;
  const panel = curves(numbered, 'Trial', [['validationNdcg', { name: 'NDCG@10' }]], 'NDCG@10');
  return [{ title: 'Trials', caption, panels: [panel] }];
}

export function historyFigures(outcome: Outcome & { history?: History }): Figure[] {
  const { history = [], method, converged } = outcome;
  if (recorded(history, RMSE).length > 0) {
    const model = outcome as unknown as RatingsOutcome;
    return [...baselineFigures(model), ...(model.implicit ? trials(history, model) : [learningCurves(history)])];
  }
  const [watched] = recorded(history, PROGRESS);
  if (!watched) return [];
  const steps = plural(history[history.length - 1].iteration, 'iteration');
  const caption = `The ${method} method ${converged ? 'ended' : 'had not converged'} after ${steps}.`;
  return [{ title: 'Convergence', caption, panels: [curves(history, 'Iteration', [watched], watched[1].name)] }];
}

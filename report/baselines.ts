/** A model of ratings or of implicit feedback, beside what takes no model. */
import { barY, text } from '@observablehq/plot';
import { plural } from '../base/text.ts';
import type { RatingsOutcome } from '../jobs/ratings/declaration.ts';
import { COLOR, chart, HALF, tick } from './chart.ts';
import type { Figure } from './page.ts';

/** The first bar is the model's. */
function bars(label: string, values: Record<string, number>, width = HALF): string {
  const [entries, position] = [Object.entries(values), { x: '0', y: '1' }];
  return chart({
    width,
    x: { type: 'band', domain: Object.keys(values), label: null, tickFormat: String },
    y: { label, grid: true, nice: true, domain: [0, Math.max(...Object.values(values)) || 1] },
    marks: [
      barY(entries, { ...position, fill: (_, at) => (at === 0 ? COLOR.blue : COLOR.grey) }),
      text(entries, { ...position, text: ([, value]) => tick(value, 4), dy: -8 }),
    ],
  });
}

export function baselineFigures(outcome: RatingsOutcome): Figure[] {
  const set = outcome.ranking ? 'test set' : 'validation set, before it joined training';
  const rmse = outcome.testRmse ?? outcome.validationRmse;
  const baseline = outcome.baselineRmse ?? outcome.validationBaselineRmse;
  const ranking = outcome.ranking ?? outcome.validationRanking;
  const figures: Figure[] = [];
  if (rmse !== undefined && baseline) {
    figures.push({
      title: 'Error against baselines',
      caption: `The root mean square error on the ${set}. Lower is better.`,
      panels: [bars('RMSE', { model: rmse, 'biases alone': baseline.biases, 'mean alone': baseline.mean })],
    });
  }
  if (ranking) {
    const panel = (label: string, measure: 'recall' | 'ndcg'): string =>
      bars(label, { model: ranking[measure], popularity: ranking.popularity[measure] }, HALF / 2 - 2);
    figures.push({
      title: 'Top tens against popularity',
      caption: `How well ten items for each of ${plural(ranking.users, 'user')} find those of the ${set}. Higher is better.`,
      panels: [panel('Recall@10', 'recall'), panel('NDCG@10', 'ndcg')],
    });
  }
  return figures;
}

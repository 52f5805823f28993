/** What `rankwise scale` prints. */

import { bytes, count, plain, plural, table } from '../base/text.ts';
import { PHASES } from '../jobs/job.ts';
import type { Point, Scaling } from './scaling-result.ts';

const STAGES = ['launch', ...PHASES] as const;

export function ranksLabel({ ranks, oversubscribed }: Point): string {
  return `${ranks}${oversubscribed ? '*' : ''}`;
}

export function scalingTitle({ scaling, job, input }: Scaling): string {
  return `${scaling === 'weak' ? 'Weak' : 'Strong'} scaling of ${job} on ${plain(input)}`;
}

export function scalingSubtitle({ scaling, runs: [{ shape, ranks, totals }] }: Scaling): string {
  const size =
    scaling === 'weak' ? `${count(shape[0] / ranks)} × ${count(shape[1])} a rank` : shape.map(count).join(' × ');
  return `${size}; seconds, the median of ${plural(totals.length, 'run')}`;
}

/** What a reader must know to compare the rows. */
export function scalingNotes({ runs }: Scaling): string[] {
  const methods = runs.map(({ ranks, method }) => `${method} on ${ranks}`);
  return [
    runs.some(({ oversubscribed }) => oversubscribed) && '* More ranks than cores: these ranks took turns.',
    runs.some(({ method }) => method !== runs[0].method) &&
      `The method changed (${methods.join(', ')}). Fix it with --method.`,
  ].filter((note) => note !== false);
}

export function scalingTables({ runs }: Scaling): string[] {
  const overall = runs.map((run) => [
    ranksLabel(run),
    run.seconds.total.toFixed(2),
    `${Math.min(...run.totals).toFixed(2)}–${Math.max(...run.totals).toFixed(2)}`,
    `${run.speedup.toFixed(2)}×`,
    `${Math.round(100 * run.efficiency)}%`,
    `${run.passes}`,
    bytes(run.bytesSent),
  ]);
  const byPhase = runs.map((run) => [ranksLabel(run), ...STAGES.map((phase) => run.seconds[phase].toFixed(2))]);
  return [
    ...table([['ranks', 'total', 'range', 'speed-up', 'efficiency', 'passes', 'sent'], ...overall]),
    '',
    ...table([['ranks', ...STAGES], ...byPhase]),
  ];
}

/** Stacked bars of time by phase: one for each rank of a job, or for each run of `rankwise scale`. */
import { barX } from '@observablehq/plot';
import type { Run } from '../jobs/job.ts';
import { COLOR, chart, HALF, legend, range, textWidth } from './chart.ts';
import type { Figure } from './page.ts';

const PHASES = {
  launch: COLOR.ink,
  read: COLOR.sky,
  compute: COLOR.blue,
  communicate: COLOR.red,
  wait: COLOR.grey,
  solve: COLOR.green,
  write: COLOR.orange,
};

type Phase = keyof typeof PHASES;

export interface PhaseBar {
  label: string;
  seconds: Partial<Record<Phase, number>>;
}

const MOST_BARS = 16;

/** `axis` says what the bars' labels are. With launch among the phases, the key needs a width of 560 or more. */
export function phaseChart(bars: PhaseBar[], axis: string, width = HALF): string {
  const phases = (Object.keys(PHASES) as Phase[]).filter((phase) => phase in bars[0].seconds);
  const parts = bars.flatMap(({ seconds }, y) =>
    phases.map((phase) => ({ y, x: seconds[phase], fill: PHASES[phase] })),
  );
  return chart({
    width,
    height: 70 + Math.min(250, 36 * bars.length),
    marginLeft: 34 + Math.max(...bars.map(({ label }) => textWidth(label))),
    x: { label: 'Seconds', grid: true },
    y: { label: axis, type: 'band', ticks: undefined, tickFormat: (y: number) => bars[y].label, padding: 0.2 },
    marks: [barX(parts, { x: 'x', y: 'y', fill: 'fill' }), legend(phases.map((phase) => [phase, PHASES[phase]]))],
  });
}

function meanBar(ranks: Run['rankSeconds'], first: number): PhaseBar {
  const seconds: Record<string, number> = {};
  for (const [phase, time] of ranks.flatMap(Object.entries)) {
    seconds[phase] = (seconds[phase] ?? 0) + time / ranks.length;
  }
  return { label: ranks.length === 1 ? `${first}` : `${first}–${first + ranks.length - 1}`, seconds };
}

export function rankTimes({ rankSeconds }: Run): Figure {
  const each = Math.ceil(rankSeconds.length / MOST_BARS);
  const bars = range(Math.ceil(rankSeconds.length / each)).map((bar) =>
    meanBar(rankSeconds.slice(bar * each, (bar + 1) * each), bar * each),
  );
  const grouping = each > 1 ? `A bar is the mean of up to ${each} ranks. ` : '';
  return {
    title: 'Time by phase',
    caption: `${grouping}A rank computes during its passes over the data, solves small problems between them, and waits when another rank is behind.`,
    panels: [phaseChart(bars, 'Rank')],
  };
}

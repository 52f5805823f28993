/** The figures of `rankwise scale`. The stacked bars follow Gittens et al. (2016), Figures 3 and 5. */
import { dot, line } from '@observablehq/plot';
import { COLOR, chart, FULL, legend } from './chart.ts';
import { page } from './page.ts';
import { phaseChart } from './phases.ts';
import type { Scaling } from './scaling-result.ts';
import { ranksLabel, scalingNotes, scalingSubtitle, scalingTables, scalingTitle } from './scaling-tables.ts';

function speedupChart({ runs }: Scaling): string {
  const measured = runs.map(({ ranks, speedup }) => [ranks, speedup]);
  const ideal = runs.map(({ ranks }) => [ranks, ranks / runs[0].ranks]);
  return chart({
    x: { label: 'Ranks', type: 'log', base: 2, ticks: runs.map(({ ranks }) => ranks), inset: 12 },
    y: { label: 'Speed-up', zero: true, grid: true },
    marks: [
      line(ideal, { stroke: COLOR.grey, strokeDasharray: '4 4' }),
      line(measured, { stroke: COLOR.blue }),
      dot(measured, { r: 4, stroke: COLOR.blue, fill: (_, at) => (runs[at].oversubscribed ? 'white' : COLOR.blue) }),
      legend([
        ['measured', COLOR.blue],
        ['ideal', COLOR.grey],
      ]),
    ],
  });
}

export function drawScaling(scaling: Scaling): string {
  const bars = scaling.runs.map((run) => ({ label: ranksLabel(run), seconds: run.seconds }));
  const measure = scaling.scaling === 'weak' ? 'Rows done in a second' : 'Speed';
  return page({
    title: scalingTitle(scaling),
    subtitle: scalingSubtitle(scaling),
    warnings: scalingNotes(scaling),
    figures: [
      {
        title: 'Time by phase',
        caption: 'Each phase but the launch is a mean over the ranks.',
        panels: [phaseChart(bars, 'Ranks', FULL)],
        wide: true,
      },
      {
        title: 'Speed-up',
        caption: `${measure}, over that on the fewest ranks. A hollow point had more ranks than cores.`,
        panels: [speedupChart(scaling)],
      },
    ],
    appendix: { Timings: scalingTables(scaling) },
  });
}

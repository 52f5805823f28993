import { areaY, line, rectY, ruleX, ruleY } from '@observablehq/plot';
import { count } from '../base/text.ts';
import { COLOR, chart, legend, share, wholeNumbers } from './chart.ts';
import type { Figure } from './page.ts';
import { outline } from './thinning.ts';

const MOST_BARS = 60;

/** Each component's share of `whole`, with its sampling error if that is known. */
export function scree(shares: number[], whole: string, errors?: number[]): Figure {
  let reached = 0;
  const points = shares.map((own, i) => {
    reached = Math.min(1, reached + own);
    const error = errors?.[i] ?? 0;
    return { at: i + 1, own, reached, low: Math.max(0, own - error), high: Math.min(1, own + error) };
  });
  const few = shares.length <= MOST_BARS;
  const shown = outline(shares).map((i) => points[i]);
  const panel = chart({
    x: wholeNumbers('Component', 1, shares.length),
    y: { label: `Share of ${whole}`, tickFormat: share, grid: true, nice: true, ...(!reached && { domain: [0, 1] }) },
    marks: [
      few
        ? rectY(shown, { x1: ({ at }) => at - 0.38, x2: ({ at }) => at + 0.38, y: 'own', fill: COLOR.sky })
        : areaY(shown, { x: 'at', y: 'own', curve: 'step', fill: COLOR.sky }),
      few && errors ? ruleX(shown, { x: 'at', y1: 'low', y2: 'high', marker: shares.length <= 25 && 'tick' }) : null,
      line(shown, { x: 'at', y: 'reached', stroke: COLOR.red, marker: few && 'dot' }),
      ruleY([0]),
      legend([
        ['each', COLOR.sky],
        ['cumulative', COLOR.red],
      ]),
    ],
  });
  const subject = shares.length === 1 ? 'The component holds' : `The ${count(shares.length)} components hold`;
  const bars = few && errors ? " Error bars are North's sampling errors, which take the rows to be independent." : '';
  return { title: 'Scree plot', caption: `${subject} ${share(reached)} of the ${whole}.${bars}`, panels: [panel] };
}

/** report.html: what a job found, and how it ran. docs/report.md describes it. */

import { count, plural } from '../base/text.ts';
import type { SavedResult, Summary } from '../jobs/job.ts';
import { flagOf } from '../jobs/options/declare.ts';
import type { Presentation } from '../jobs/presentation.ts';
import { costsOf } from './costs.ts';
import { findings } from './findings.ts';
import { historyFigures } from './history.ts';
import { page } from './page.ts';
import { rankTimes } from './phases.ts';

function settingsOf({ input, options }: Summary): string[] {
  const given = Object.entries(options).map(([name, value]) =>
    value === true ? flagOf(name) : `${flagOf(name)} ${value}`,
  );
  return [input && `Input: ${input}`, given.length > 0 ? `Options: ${given.join(' ')}` : ''].filter(Boolean);
}

function titleOf({ command, input }: Summary, { acronym }: Presentation): string {
  const file = input.replace(/^\/?([^/,]+\/)+/, '');
  return acronym ? `${acronym} of ${file}` : `rankwise ${command} ${file}`.trim();
}

export function drawReport(result: SavedResult, presentation: Presentation): string {
  const { summary } = result;
  const { shape, method, ranks, notices, warnings } = summary;
  return page({
    title: titleOf(summary, presentation),
    subtitle: `${shape.map(count).join(' × ')}, by ${method}, on ${plural(ranks, 'rank')}`,
    warnings,
    figures: [...findings(result, presentation), ...historyFigures(summary), rankTimes(summary)],
    appendix: {
      Summary: presentation.findings,
      'How it ran': [...settingsOf(summary), ...notices, ...costsOf(summary)],
    },
  });
}

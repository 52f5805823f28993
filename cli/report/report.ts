/** report.html: what a job found, and how it ran. docs/report.md describes it. */
import type { SavedResult } from '../../jobs/extras/extras.ts';
import type { Summary } from '../../jobs/job.ts';
import { flagOf } from '../../jobs/option.ts';
import { costsOf, findingsOf } from '../summary.ts';
import { count, plural } from '../terminal.ts';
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

/** The factorizations have short names, which are acronyms. */
function titleOf({ command, input }: Summary): string {
  const file = input.replace(/^\/?([^/,]+\/)+/, '');
  return command.length <= 4 ? `${command.toUpperCase()} of ${file}` : `rankwise ${command} ${file}`.trim();
}

export function drawReport(result: SavedResult): string {
  const { summary } = result;
  const { shape, method, ranks, notices, warnings } = summary;
  return page({
    title: titleOf(summary),
    subtitle: `${shape.map(count).join(' × ')}, by ${method}, on ${plural(ranks, 'rank')}`,
    warnings,
    figures: [...findings(result), ...historyFigures(summary), rankTimes(summary)],
    appendix: {
      Summary: findingsOf(summary),
      'How it ran': [...settingsOf(summary), ...notices, ...costsOf(summary)],
    },
  });
}

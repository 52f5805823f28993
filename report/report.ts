/** report.html: what a job found, and how it ran. docs/report.md describes it. */

import { count, plural } from '../base/text.ts';
import type { SavedResult, Summary } from '../jobs/job.ts';
import { flagOf, kebab } from '../jobs/options/declare.ts';
import type { Presentation } from '../jobs/presentation.ts';
import { costsOf } from './costs.ts';
import { findings } from './findings.ts';
import { historyFigures } from './history.ts';
import { page } from './page.ts';
import { rankTimes } from './phases.ts';

const MOST_ITEMS = 20;

/** An option as it would be typed, except that a long list is cut short. */
function typed([name, value]: [string, unknown]): string[] {
  if (typeof value === 'boolean') return [value ? flagOf(name) : `--no-${kebab(name)}`];
  const items = [value].flat().map(String);
  return (name === 'where' ? items : [items.slice(0, MOST_ITEMS).join() + (items.length > MOST_ITEMS ? ',…' : '')]).map(
    (item) => `${flagOf(name)} ${item}`,
  );
}

function settingsOf({ input, options }: Summary): string[] {
  const given = Object.entries(options).flatMap(typed);
  return [input && `Input: ${input}`, given.length > 0 ? `Options: ${given.join(' ')}` : ''].filter(Boolean);
}

function titleOf({ command, input }: Summary, { acronym }: Presentation): string {
  const file = input.replace(/^\/?([^/,]+\/)+/, '');
  return acronym ? `${acronym} of ${file}` : `rankwise ${command} ${file}`.trim();
}

/** The `method` of a job that applies a model is the command that made the model. */
function subtitleOf({ command, shape, method, ranks }: Summary, { takesModel }: Presentation): string {
  const how = method === command ? [] : [`${takesModel ? 'with a model made by' : 'by'} ${method}`];
  return [shape.map(count).join(' × '), ...how, `on ${plural(ranks, 'rank')}`].join(', ');
}

export function drawReport(result: SavedResult, presentation: Presentation): string {
  const { summary } = result;
  const { notices, warnings } = summary;
  return page({
    title: titleOf(summary, presentation),
    subtitle: subtitleOf(summary, presentation),
    warnings,
    figures: [...findings(result, presentation), ...historyFigures(summary), rankTimes(summary)],
    appendix: {
      Summary: presentation.findings,
      'How it ran': [...settingsOf(summary), ...notices, ...costsOf(summary)],
    },
  });
}

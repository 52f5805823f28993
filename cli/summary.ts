/** The short account of a job that goes to standard output. */
import { count, plain, plural } from '../base/text.ts';
import type { Job, Summary } from '../jobs/job.ts';
import { findingsOf } from '../jobs/presentation.ts';
import { costsOf } from '../report/costs.ts';

function usualHeadline({ command, input, shape, method }: Summary): string {
  return `${command} of ${plain(input)} (${shape.map(count).join(' × ')})${method === command ? '' : ` by ${method}`}`;
}

export function summarize({ bare, headline = usualHeadline }: Job, summary: Summary, out?: string): string {
  if (bare) return findingsOf(summary).join('\n');
  return [
    `${headline(summary)}, on ${plural(summary.ranks, 'rank')} (${summary.kernel})`,
    '',
    ...findingsOf(summary),
    '',
    ...costsOf(summary),
    out === undefined ? 'Nothing was saved: add -o FOLDER for the arrays.' : `Saved in ${plain(out)}`,
  ].join('\n');
}

/** The short account of a job that goes to standard output. */
import { join } from 'node:path';
import { count, plain, plural } from '../base/text.ts';
import { REPORT_FILE, type StoredSummary } from '../formats/result-reader.ts';
import type { Job, Summary } from '../jobs/job.ts';
import { findingsOf } from '../jobs/presentation.ts';
import { costsOf } from '../report/costs.ts';

function usualHeadline({ command, input, shape, method }: Summary): string {
  return `${command} of ${plain(input)} (${shape.map(count).join(' × ')})${method === command ? '' : ` by ${method}`}`;
}

function whereSaved({ files = [] }: StoredSummary, out?: string): string[] {
  if (out === undefined) return ['Nothing was saved: add -o FOLDER for the arrays and the figures.'];
  const lines = [`Saved in ${plain(out)}`];
  if (/\.(csv|tsv|xlsx|npy|npz|nc|png|pdf|html)$/i.test(out)) {
    lines.push('That is a folder of NumPy arrays. --csv and --netcdf put them there in those formats too.');
  }
  return files.includes(REPORT_FILE) ? [...lines, `The figures are in ${plain(join(out, REPORT_FILE))}`] : lines;
}

export function summarize({ bare, headline = usualHeadline }: Job, summary: Summary, out?: string): string {
  if (bare) return findingsOf(summary).join('\n');
  return [
    `${headline(summary)}, on ${plural(summary.ranks, 'rank')} (${summary.kernel})`,
    '',
    ...findingsOf(summary),
    '',
    ...costsOf(summary),
    ...whereSaved(summary, out),
  ].join('\n');
}

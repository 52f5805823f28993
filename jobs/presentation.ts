/** What a job's declaration says about telling its result to people. */
import { titleOf } from '../algorithms/preparation/steps.ts';
import { plural } from '../base/text.ts';
import type { MatrixOutcome } from './input/with-dataset.ts';
import type { Summary } from './job.ts';
import { jobNamed } from './registry.ts';

/** Plain data, so that the code that draws needs no job's own. */
export interface Presentation {
  acronym?: string;
  takesModel?: boolean;
  componentPrefix: string;
  findings: string[];
}

export function findingsOf(summary: Summary & Pick<MatrixOutcome, 'droppedRows' | 'steps'>): string[] {
  const { command, droppedRows, steps } = summary;
  const job = jobNamed(command);
  const notes = [
    ...(steps && !job?.bare ? [`  Prepared by: ${steps.map(titleOf).join(', ')}.`] : []),
    ...(droppedRows ? [`  Left out for missing values: ${plural(droppedRows, 'row')}.`] : []),
  ];
  return [...(job?.describe(summary) ?? []), ...(notes.length > 0 ? ['', ...notes] : [])];
}

export function presentationOf(summary: Summary): Presentation {
  const job = jobNamed(summary.command);
  const componentPrefix = job?.componentPrefix?.(summary) ?? 'component ';
  return { acronym: job?.acronym, takesModel: job?.takesModel, componentPrefix, findings: findingsOf(summary) };
}

/** What a job's declaration says about telling its result to people. */
import { plural } from '../base/text.ts';
import type { Summary } from './job.ts';
import { jobNamed } from './registry.ts';

/** Plain data, so that the code that draws needs no job's own. */
export interface Presentation {
  acronym?: string;
  componentPrefix: string;
  findings: string[];
}

export function findingsOf(summary: Summary & { droppedRows?: number }): string[] {
  const { command, droppedRows } = summary;
  const dropped = droppedRows ? ['', `  Left out for missing values: ${plural(droppedRows, 'row')}.`] : [];
  return [...(jobNamed(command)?.describe(summary) ?? []), ...dropped];
}

export function presentationOf(summary: Summary): Presentation {
  const job = jobNamed(summary.command);
  const componentPrefix = job?.componentPrefix?.(summary) ?? 'component ';
  return { acronym: job?.acronym, componentPrefix, findings: findingsOf(summary) };
}

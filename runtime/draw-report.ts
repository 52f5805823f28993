/** Drawing takes a good part of a second, so in a process that has other things to do it gets a thread. */
import { once } from 'node:events';
import { join } from 'node:path';
import { installRoot } from '../base/install.ts';
import type { SavedResult } from '../jobs/job.ts';
import type { Presentation } from '../jobs/presentation.ts';

export interface ReportOrder {
  folder: string;
  summary: SavedResult['summary'];
  presentation: Presentation;
}

/** Loads the drawing code while this process waits for its ranks. A failure comes up again when it is needed. */
export function preloadReport(): void {
  import('../report/index.ts').catch(() => {});
}

export async function drawReport(result: SavedResult, presentation: Presentation, inThread: boolean): Promise<string> {
  if (!inThread) return (await import('../report/index.ts')).drawReport(result, presentation);
  const { Worker } = await import('node:worker_threads');
  const workerData: ReportOrder = { folder: result.folder, summary: result.summary, presentation };
  // The caller's own flags, such as --input-type or a loader, do not suit this script.
  const [page] = await once(
    new Worker(join(installRoot, 'dist', 'report-thread.js'), { workerData, execArgv: [] }),
    'message',
  );
  return page;
}

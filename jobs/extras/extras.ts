/** The files that are made from a result's arrays before its folder is put in place: CSV tables, and the report. */
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../../comm/errors.ts';
import { localFiles } from '../../comm/storage.ts';
import type { ResultFolder } from '../../formats/result-folder.ts';
import { ResultReader } from '../../formats/result-reader.ts';
import { writeFile } from '../../formats/result-sink.ts';
import type { JobEvent } from '../execute.ts';
import type { Outcome, Summary } from '../job.ts';
import type { CommonOptions } from '../options.ts';

export type { Axis } from '../../formats/dataset.ts';
export type { Labels } from '../../formats/result-reader.ts';

export type SavedResult<Own extends Outcome = Outcome> = ResultReader<Summary<Own>>;

export const REPORT_FILE = 'report.html';

export class Extras {
  constructor(
    private readonly options: CommonOptions,
    private readonly caller: { signal?: AbortSignal; onEvent(event: JobEvent): void },
  ) {}

  /** Loads the drawing code while this process waits for its ranks. A failure comes up again when it is needed. */
  preload(): void {
    if (this.reporting) import('./report-bundle.ts').catch(() => {});
  }

  async addTo(folder: ResultFolder, summary: Summary): Promise<void> {
    const { signal } = this.caller;
    const result = new ResultReader(folder.staging, localFiles, folder.listed(summary));
    if (this.options.csv) await (await import('./csv-tables.ts')).writeCsvTables(result, signal);
    if (this.reporting) await this.addReport(result);
    signal?.throwIfAborted();
  }

  private get reporting(): boolean {
    return this.options.out !== undefined && this.options.report !== false;
  }

  /** The arrays may have taken hours, so nothing that goes wrong here ends the job. */
  private async addReport(result: SavedResult): Promise<void> {
    const path = join(result.folder, REPORT_FILE);
    try {
      const { drawReport } = await import('./report-bundle.ts');
      writeFile(localFiles, path, [Buffer.from(drawReport(result))]);
    } catch (error) {
      rmSync(path, { force: true });
      const message = `The result is whole, but it has no ${REPORT_FILE}: ${messageOf(error)}`;
      result.summary.warnings.push(message);
      this.caller.onEvent({ type: 'warning', message });
    }
  }
}

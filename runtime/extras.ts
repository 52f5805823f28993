/** The files that are made from a result's arrays before its folder is put in place: CSV, NetCDF and the report. */
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../base/errors.ts';
import { localFiles } from '../base/storage.ts';
import type { ResultFolder } from '../formats/result-folder.ts';
import { REPORT_FILE, ResultReader } from '../formats/result-reader.ts';
import { writeFile } from '../formats/result-sink.ts';
import type { Job, SavedResult, Summary } from '../jobs/job.ts';
import { presentationOf } from '../jobs/presentation.ts';

export interface Extras {
  csv?: boolean;
  netcdf?: boolean;
  report: boolean;
  /** Whether this process has nothing else to do. */
  ownsProcess?: boolean;
  signal?: AbortSignal;
  warn(message: string): void;
}

/** The arrays may have taken hours, so nothing that goes wrong here ends the job. */
async function addReport(result: SavedResult, { ownsProcess, warn }: Extras): Promise<void> {
  const path = join(result.folder, REPORT_FILE);
  try {
    const { drawReport } = await import('./draw-report.ts');
    writeFile(localFiles, path, [Buffer.from(await drawReport(result, presentationOf(result.summary), !ownsProcess))]);
  } catch (error) {
    rmSync(path, { force: true });
    const message = `The result is whole, but it has no ${REPORT_FILE}: ${messageOf(error)}`;
    result.summary.warnings.push(message);
    warn(message);
  }
}

export async function addExtras(folder: ResultFolder, job: Job, summary: Summary, extras: Extras): Promise<void> {
  const { csv, netcdf, report, signal } = extras;
  const result = new ResultReader(folder.staging, localFiles, folder.listed(summary));
  if (csv) {
    const { writeCsvTables } = await import('./csv-tables.ts');
    await writeCsvTables(result, job, presentationOf(summary), signal);
  }
  if (netcdf) {
    const { writeNetcdfResult } = await import('./netcdf-result.ts');
    await writeNetcdfResult(result, job, presentationOf(summary), signal);
  }
  if (report) await addReport(result, extras);
  signal?.throwIfAborted();
}

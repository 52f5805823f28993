/** `model.save`: the folder that the job would have written, had it been given `out`. */
import { InputError } from '../base/errors.ts';
import { soloWorld } from '../comm/memory.ts';
import type { SavedResult } from '../jobs/job.ts';
import { parseOptions, type Values } from '../jobs/options/declare.ts';
import { OUTPUT } from '../jobs/options/shared.ts';
import { jobNamed } from '../jobs/registry.ts';
import { onRoot } from '../matrix/on-root.ts';
import { addExtras } from '../runtime/extras.ts';
import { copyFiles, withResultFolder } from '../runtime/save-result.ts';
import { type Listeners, listener } from './call.ts';
import { joined } from './contents.ts';
import type { Held } from './fields.ts';

const OPTIONS = { force: OUTPUT.force, csv: OUTPUT.csv, netcdf: OUTPUT.netcdf, report: OUTPUT.report };

export type SaveOptions = Values<typeof OPTIONS> & Pick<Listeners, 'onWarning'> & { signal?: AbortSignal };

export async function save(
  own: SavedResult,
  { comm, partial }: Held,
  out: string,
  options: SaveOptions = {},
): Promise<void> {
  const { signal, onWarning, ...given } = options;
  const { force, csv, netcdf, report = true } = parseOptions(OPTIONS, given);
  if (typeof out !== 'string' || out === '') throw new InputError('Give save the path of a folder.');
  const job = jobNamed(own.summary.command);
  if (!job || job.takesModel) {
    throw new InputError(`${own.folder} is a result of ${own.summary.command}, and no model. Copy its folder instead.`);
  }
  const result = comm && partial ? await joined(own, comm, 'root') : own;
  const summary = { ...result.summary, warnings: [...(result.summary.warnings ?? [])] };
  const warn = (message: string): void => listener({ onWarning })({ type: 'warning', message });
  await onRoot(comm ?? soloWorld(), () =>
    withResultFolder(out, force, async (folder) => {
      await copyFiles(result, folder.staging, signal);
      await addExtras(folder, job, summary, { csv, netcdf, report, signal, warn });
      folder.commit(summary);
    }),
  );
}

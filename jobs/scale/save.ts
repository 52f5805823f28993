import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ResultFolder } from '../../formats/result-folder.ts';
import { removeAtDeath } from '../../launch/reaper.ts';
import { REPORT_FILE } from '../extras/extras.ts';
import type { Scaling } from './scale.ts';

/** The folder is claimed before the work, so that a refusal wastes none of it. */
export async function saving(
  { out, force = false }: { out: string; force?: boolean },
  work: () => Promise<Scaling>,
  draw: (scaling: Scaling) => string,
): Promise<Scaling> {
  const folder = new ResultFolder(out, force);
  const reprieve = removeAtDeath(folder.staging);
  try {
    const scaling = await work();
    writeFileSync(join(folder.staging, REPORT_FILE), draw(scaling));
    return folder.commit(scaling);
  } finally {
    folder.discard();
    reprieve();
  }
}

/** A result folder that is this job's alone, together with its checkpoint, until the job ends or dies. */
import type { ChildProcess } from 'node:child_process';
import { Claim, RENEWAL_SECONDS } from '../../base/claim.ts';
import { codeOf, InputError } from '../../base/errors.ts';
import { REMOVE, survivor } from '../../base/survivor.ts';
import { ResultFolder } from '../../formats/result-folder.ts';

/**
 * Renews the claim, however busy the job is. If the job dies before it writes a line, its folders are removed, and then
 * the claim. The shell ends its own loop and waits for it, so that no orphan is left.
 */
const ATTENDANT = `file=$1 claim=$2; shift 2
{ trap exit TERM; while sleep ${RENEWAL_SECONDS} && kill -0 $$; do touch -c -- "$file"; done; } &
read -r line || { ${REMOVE}; rm -f -- "$file"; rmdir -- "$claim"; }
trap '' TERM; kill 0; wait`;

export class ClaimedFolder extends ResultFolder {
  private readonly claim = new Claim(`${this.hiddenPath}.claim`);
  private attendant?: ChildProcess;

  /** Refuses if another job runs. `sweep` removes what dead jobs left, as is always done after one that died holding it. */
  async take({ sweep = false, signal }: { sweep?: boolean; signal?: AbortSignal } = {}): Promise<void> {
    const { file, folder, draft } = this.claim;
    this.attendant = survivor(ATTENDANT, file, folder, draft, this.staging);
    const holder = await this.claim.take(signal).catch((error) => {
      throw typeof codeOf(error) === 'string' && !signal?.aborted ? this.cannotMake(error) : error;
    });
    if (holder) {
      throw new InputError(
        `Another job is writing to ${this.name} (process ${holder.pid} on ${holder.host}). Wait for it, stop it, or give -o another folder.`,
      );
    }
    if (sweep || this.claim.inherited) this.removeAbandoned();
    this.create();
  }

  override discard(): void {
    super.discard();
    this.claim.release();
    this.attendant?.stdin?.end('\n');
  }
}

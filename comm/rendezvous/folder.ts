/** A board in a folder that only this user can enter. The file is named after the job, and lasts until all have joined. */
import { createHash } from 'node:crypto';
import { lstatSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';
import { codeOf, InputError } from '../../base/errors.ts';
import { reasonFor } from '../../base/storage.ts';
import { removeAtDeath } from '../../base/survivor.ts';
import type { SchedulerJob } from '../scheduler.ts';
import { ancestorCommands } from './ancestors.ts';
import type { Board } from './board.ts';

const REMEDY = 'Set RANKWISE_RENDEZVOUS to a folder of your own that every host of the job can see.';

const JOB_VARIABLES: Record<SchedulerJob['starter'], string[]> = {
  mpirun: ['PMIX_NAMESPACE', 'OMPI_MCA_orte_precondition_transports'],
  mpiexec: ['PMI_JOBID', 'PMI_KVSNAME', 'SLURM_JOB_ID', 'PBS_JOBID', 'LSB_JOBID'],
  srun: ['SLURM_CLUSTER_NAME', 'SLURM_JOB_ID', 'SLURM_STEP_ID', 'SLURM_RESTART_COUNT'],
};

/** The same on all ranks of a job, and on no other job that is running. */
function jobName({ starter, size }: SchedulerJob): string {
  const marks = JOB_VARIABLES[starter].map((name) => process.env[name]);
  // Hydra names its job in no variable, but each of its proxies is told where mpiexec listens.
  if (starter === 'mpiexec') marks.push(/--control-port \S+/.exec(ancestorCommands().join('\n'))?.[0]);
  if (marks.every((mark) => mark === undefined)) {
    throw new InputError(`This ${starter} does not say which job a rank belongs to. Use --transport mpi.`);
  }
  return `${starter}-${size}-${createHash('sha256').update(JSON.stringify(marks)).digest('hex').slice(0, 24)}`;
}

function privateFolder({ size, localSize }: SchedulerJob): string {
  const base = process.env.RANKWISE_RENDEZVOUS || (localSize === size ? tmpdir() : join(homedir(), '.cache'));
  const user = process.getuid?.();
  const folder = join(base, `rankwise-rendezvous-${user}`);
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
  } catch (error) {
    throw new InputError(`The ranks cannot meet in ${folder}: ${reasonFor(error)}. ${REMEDY}`);
  }
  const { uid, mode } = lstatSync(folder);
  if (uid === user && (mode & 0o077) === 0) return folder;
  throw new InputError(`The ranks cannot meet in ${folder}: other users have access to it. ${REMEDY}`);
}

export function folderBoard(job: SchedulerJob): Board {
  const folder = privateFolder(job);
  const name = jobName(job);
  const path = join(folder, name);
  let cancelRemoval: (() => void) | undefined;
  return {
    advice: `The ranks meet through ${folder}. ${REMEDY}`,
    post(ticket) {
      cancelRemoval = removeAtDeath(path, `${path}.new`);
      writeFileSync(`${path}.new`, ticket, { mode: 0o600 });
      renameSync(`${path}.new`, path);
    },
    read() {
      try {
        // Listing the folder first keeps NFS from remembering that the file does not exist.
        return readdirSync(folder).includes(name) ? readFileSync(path, 'utf8') : undefined;
      } catch (error) {
        if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ESTALE') return undefined;
        throw error;
      }
    },
    close() {
      if (job.rank === 0) rmSync(path, { force: true });
      cancelRemoval?.();
    },
  };
}

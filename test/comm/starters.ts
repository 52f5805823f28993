/** The programs that start ranks, as far as this machine has them. */
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { test } from 'vitest';
import { execute } from '../support/command.ts';

/** Written by .ci/slurm.sh. The tests never submit to any other Slurm. */
const SLURM_CONF = '/var/tmp/rankwise-slurm/slurm.conf';

/** The tests may themselves be running inside a job, whose variables must not reach the ranks. */
const inherited = Object.keys(process.env).filter((name) => /^(SLURM|PMIX?|OMPI)_/.test(name));

const ENVIRONMENT = {
  ...Object.fromEntries(inherited.map((name) => [name, undefined])),
  OMPI_ALLOW_RUN_AS_ROOT: '1',
  OMPI_ALLOW_RUN_AS_ROOT_CONFIRM: '1',
  OMPI_MCA_odls_base_sigkill_timeout: '0',
  // Open MPI otherwise spends a second looking for network hardware.
  OMPI_MCA_pml: 'ob1',
  OMPI_MCA_btl: 'self,vader',
  SLURM_CONF,
};

/** What srun tells each task of a step of two, apart from its rank. */
export const STEP = { SLURM_JOB_ID: '9', SLURM_STEP_ID: '0', SLURM_STEP_NUM_NODES: '1', SLURM_STEP_NUM_TASKS: '2' };

export function run([program, ...args]: string[], variables = {}, signal?: AbortSignal) {
  return execute(program, args, { env: { ...ENVIRONMENT, ...variables }, timeout: 100_000, signal });
}

function find(names: string[], args: string[], output: RegExp): string | undefined {
  const env = { ...process.env, ...ENVIRONMENT };
  return names.find((name) => output.test(spawnSync(name, args, { env, encoding: 'utf8' }).stdout ?? ''));
}

export interface Starter {
  /** `test`, skipped where the starter is missing. */
  readonly test: ReturnType<typeof test.runIf>;
  command(ranks: number): string[];
}

function starter(found: string | undefined, command: (ranks: number) => string[]): Starter {
  return { test: test.runIf(found), command };
}

const mpirun = find(['mpirun.openmpi', 'mpirun'], ['--version'], /Open MPI|OpenRTE/);
const mpiexec = find(['mpiexec.mpich', 'mpiexec'], ['--version'], /HYDRA/);
const sinfo = existsSync(SLURM_CONF) ? find(['sinfo'], ['--noheader'], /localhost/) : undefined;

export const starters = {
  mpirun: starter(mpirun, (ranks) => [mpirun ?? 'mpirun', '--oversubscribe', '-np', String(ranks)]),
  mpiexec: starter(mpiexec, (ranks) => [mpiexec ?? 'mpiexec', '-n', String(ranks)]),
  srun: starter(sinfo, (ranks) => ['srun', '--quiet', '-n', String(ranks)]),
};

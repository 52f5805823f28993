/** The programs that start ranks, as far as this machine has them. */
import { execFile, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { test } from 'vitest';

/** Written by .ci/slurm.sh. The tests never submit to any other Slurm. */
const SLURM_CONF = '/var/tmp/rankwise-slurm/slurm.conf';

const ENVIRONMENT = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^(SLURM|PMIX?|OMPI)_/.test(name))),
  OMPI_ALLOW_RUN_AS_ROOT: '1',
  OMPI_ALLOW_RUN_AS_ROOT_CONFIRM: '1',
  OMPI_MCA_odls_base_sigkill_timeout: '0',
  NODE_EXTRA_CA_CERTS: undefined,
  SLURM_CONF,
};

export interface Outcome {
  status: number;
  stdout: string;
  stderr: string;
}

export function run(
  [command, ...args]: string[],
  variables: Record<string, string> = {},
  signal?: AbortSignal,
): Promise<Outcome> {
  return new Promise((resolve) => {
    const options = { env: { ...ENVIRONMENT, ...variables }, timeout: 100_000, signal };
    const child = execFile(command, args, options, (_, stdout, stderr) =>
      resolve({ status: child.exitCode ?? -1, stdout, stderr }),
    );
    child.stdin?.end();
  });
}

function find(names: string[], args: string[], output: RegExp): string | undefined {
  return names.find((name) => output.test(spawnSync(name, args, { env: ENVIRONMENT, encoding: 'utf8' }).stdout ?? ''));
}

export interface Starter {
  /** `test`, skipped where the starter is missing unless everything is required. */
  readonly test: ReturnType<typeof test.runIf>;
  command(ranks: number): string[];
}

function starter(found: string | undefined, command: (ranks: number) => string[]): Starter {
  return { test: test.runIf(found !== undefined || process.env.RANKWISE_REQUIRE_ALL === '1'), command };
}

const mpirun = find(['mpirun.openmpi', 'mpirun'], ['--version'], /Open MPI|OpenRTE/);
const mpiexec = find(['mpiexec.mpich', 'mpiexec'], ['--version'], /HYDRA/);
const sinfo = existsSync(SLURM_CONF) ? find(['sinfo'], ['--noheader'], /localhost/) : undefined;

export const starters = {
  mpirun: starter(mpirun, (ranks) => [mpirun ?? 'mpirun', '--oversubscribe', '-np', String(ranks)]),
  mpiexec: starter(mpiexec, (ranks) => [mpiexec ?? 'mpiexec', '-n', String(ranks)]),
  srun: starter(sinfo, (ranks) => ['srun', '--quiet', '-n', String(ranks)]),
};

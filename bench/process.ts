import { spawn, spawnSync } from 'node:child_process';

/**
 * The first two pin OpenBLAS to a kernel that may not be this processor's best. The others limit a peer's threads.
 * The last has every Node process parse a bundle of certificates that nothing here uses.
 */
const UNSET = [
  'OPENBLAS_CORETYPE',
  'OPENBLAS_L2_SIZE',
  'OPENBLAS_NUM_THREADS',
  'OMP_NUM_THREADS',
  'NODE_EXTRA_CA_CERTS',
];

export type Words = (string | number)[];

export function progress(message: string): void {
  process.stderr.write(`  ${message}\n`);
}

/** Runs a program to its end, and returns its standard output. */
export function run([program, ...args]: Words, extra: Record<string, string> = {}): Promise<string> {
  const env = { ...process.env, ...Object.fromEntries(UNSET.map((name) => [name, undefined])), ...extra };
  const child = spawn(String(program), args.map(String), { env, stdio: ['ignore', 'pipe', 'pipe'] });
  const [stdout, stderr] = [child.stdout, child.stderr].map((stream) => stream.setEncoding('utf8').toArray());
  return new Promise((resolve, reject) => {
    child.on('error', () => reject(new Error(`${program} is not installed.`)));
    child.on('close', async (status, signal) => {
      if (status === 0) return resolve((await stdout).join(''));
      const lastLines = (await stderr).join('').trim().split('\n').slice(-8).join('\n');
      reject(new Error(`${[program, ...args].join(' ')} ended with ${signal ?? `status ${status}`}:\n${lastLines}`));
    });
  });
}

/** Open MPI's programs, if it is installed. Where there are several MPIs, Debian names them with a suffix. */
export function openMpi(): { mpicc: string; mpirun: string } | undefined {
  const suffix = ['.openmpi', ''].find((name) => spawnSync(`mpicc${name}`, ['--showme:version']).status === 0);
  return suffix === undefined ? undefined : { mpicc: `mpicc${suffix}`, mpirun: `mpirun${suffix}` };
}

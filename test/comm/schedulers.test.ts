import { chmodSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { build } from 'esbuild';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { installRoot } from '../../base/install.ts';
import { schedulerJob } from '../../comm/scheduler.ts';
import { run, STEP, starters } from './starters.ts';

// Inside the project, so that the bundled program finds koffi.
const folder = mkdtempSync(join(installRoot, 'node_modules', '.rankwise-test-'));
const program = join(folder, 'rank.mjs');
const rank = (scenario: string, options = {}): string[] => [
  process.execPath,
  program,
  scenario,
  JSON.stringify(options),
];
const printed = (line: string) => ({ status: 0, stdout: `${line}\n` });

beforeAll(async () => {
  const entryPoints = [join(import.meta.dirname, 'rank.ts')];
  const external = ['koffi', 'msgpackr-extract'];
  await build({ entryPoints, outfile: program, bundle: true, format: 'esm', platform: 'node', external });
});
afterAll(() => rmSync(folder, { recursive: true }));

test.each([
  ['nothing', {}, undefined],
  ['srun', { ...STEP, SLURM_PROCID: '1', SLURM_NTASKS: '8' }, { rank: 1, size: 2 }],
  ['an sbatch script', { SLURM_JOB_ID: '9', SLURM_PROCID: '0', SLURM_NTASKS: '8' }, undefined],
  ["salloc's interactive step", { ...STEP, SLURM_PROCID: '0', SLURM_STEP_ID: '4294967290' }, undefined],
  ['srun --pty', { ...STEP, SLURM_PROCID: '0', SLURM_PTY_PORT: '4000' }, undefined],
  ['our launcher in a step', { ...STEP, SLURM_PROCID: '0', RANKWISE_RANK: '3' }, undefined],
  [
    'mpirun in an allocation',
    { ...STEP, SLURM_PROCID: '0', OMPI_COMM_WORLD_RANK: '5', OMPI_COMM_WORLD_SIZE: '6' },
    { rank: 5, size: 6 },
  ],
  [
    'mpiexec in an allocation',
    { ...STEP, SLURM_PROCID: '0', PMI_RANK: '5', PMI_SIZE: '6', MPI_LOCALNRANKS: '3' },
    { rank: 5, size: 6 },
  ],
])('the rank under %s', (_, env, expected) => {
  const job = schedulerJob(env);
  expect(job && { rank: job.rank, size: job.size }).toEqual(expected);
});

describe.concurrent('ranks that are started by hand', () => {
  const meeting = (): Record<string, string> => ({ ...STEP, RANKWISE_RENDEZVOUS: mkdtempSync(join(folder, 'meet-')) });
  const start = (index: number, command: string[], env: Record<string, string>) =>
    run(command, { ...env, SLURM_PROCID: String(index) });
  const privateFolder = (env: Record<string, string>): string =>
    join(env.RANKWISE_RENDEZVOUS, `rankwise-rendezvous-${process.getuid?.()}`);

  test('one alone is a world of one', async () => expect(await run(rank('count'))).toMatchObject(printed('1 ranks')));

  test('pass over the ticket of a crashed job, and leave none behind', async () => {
    const env = meeting();
    mkdirSync(privateFolder(env), { mode: 0o700 });
    const tickets = (): string[] => readdirSync(privateFolder(env)).filter((name) => !name.endsWith('.new'));
    const crash = new AbortController();
    const crashed = run(rank('count'), { ...env, SLURM_PROCID: '0' }, crash.signal);
    while (tickets().length === 0) await sleep(10);
    expect(statSync(join(privateFolder(env), tickets()[0])).mode & 0o777).toBe(0o600);
    const path = join(privateFolder(env), tickets()[0]);
    const ticket = readFileSync(path);
    crash.abort();
    await crashed;
    while (tickets().length > 0) await sleep(10);
    // After a power cut it would still be there.
    writeFileSync(path, ticket);
    const early = start(1, rank('count'), env);
    await sleep(300);
    expect(await start(0, rank('count'), env)).toMatchObject(printed('2 ranks'));
    expect(await early).toMatchObject({ status: 0 });
    expect(tickets()).toEqual([]);
  });

  test.each([
    [0, /Rank 1 did not join the job within 0.1 s.*RANKWISE_RENDEZVOUS/],
    [1, /Rank 1 could not join the job within 0.1 s. Rank 0 was not heard from.*RANKWISE_RENDEZVOUS/],
  ])('rank %i says who is missing', async (index, message) => {
    expect((await start(index, rank('count', { timeout: 0.1 }), meeting())).stderr).toMatch(message);
  });

  test('one that is frozen while it joins is ended after the time-out', async () => {
    const { stderr } = await start(1, rank('freezeEarly', { timeout: 0.2 }), meeting());
    expect(stderr).toMatch(/^rankwise: error: Rank 1 on \S+ is frozen: .* 0.2 s/);
  });

  test('refuse a folder that others can read', async () => {
    const env = meeting();
    mkdirSync(privateFolder(env));
    chmodSync(privateFolder(env), 0o755);
    expect((await start(0, rank('count'), env)).stderr).toMatch(/other users have access/);
  });
});

describe.concurrent.each(Object.entries(starters))('under %s', (name, { test, command }) => {
  const mpi = { transport: 'mpi' };

  test('two commands in a row each form one job over TCP', async () => {
    const twice = ['sh', '-c', '"$@" && "$@"', 'sh', ...rank('count')];
    expect(await run([...command(2), ...twice])).toMatchObject(printed('2 ranks\n2 ranks'));
  });

  const cases = { mpirun: ['tcp'], mpiexec: ['mpi'], srun: ['tcp', 'mpi'] };
  for (const transport of cases[name]) {
    test(`a frozen rank is named and ends the job over ${transport}, and a busy one does not`, async () => {
      const flags = name === 'srun' && transport === 'mpi' ? ['--mpi=pmi2'] : [];
      const { status, stderr } = await run([...command(2), ...flags, ...rank('freeze', { transport })]);
      expect(stderr.match(/Rank \d on \S+ is frozen/g)).toEqual([expect.stringContaining('Rank 1')]);
      expect(status).toBeGreaterThan(0);
    });
  }

  if (name === 'srun') return;

  test('the collectives conform over libmpi, and a rank that leaves is missed', async () => {
    const outcome = await run([...command(5), ...rank('conform', mpi)]);
    expect(outcome).toMatchObject(printed('1 to 5 ranks conform, then PeerLostError 1'));
  });

  test('a rank that has left is missed over libmpi by one that never met it', async () => {
    expect(await run([...command(4), ...rank('stranger', mpi)])).toMatchObject(printed('PeerLostError 3'));
  });
});

describe.concurrent('ranks that seem to be on several hosts need no shared folder', () => {
  const noFolder = ['HOME=/dev/null', 'RANKWISE_INTERFACE=127.0.0.1'];
  const { mpirun, mpiexec, srun } = starters;
  const cases = [
    ['mpirun, through PMIx', mpirun, ['env', 'OMPI_COMM_WORLD_LOCAL_SIZE=1']],
    ['mpiexec, through PMI', mpiexec, ['env', 'MPI_LOCALNRANKS=1']],
    ['srun, through PMI', srun, ['--mpi=pmi2', 'env', 'SLURM_STEP_NUM_NODES=2']],
  ] as const;
  for (const [name, { test, command }, disguise] of cases) {
    test(`under ${name}`, async () => {
      expect(await run([...command(2), ...disguise, ...noFolder, ...rank('count')])).toMatchObject(printed('2 ranks'));
    });

    test(`and do not wait for ever under ${name}`, async () => {
      const ending = name.startsWith('srun') ? ['--kill-on-bad-exit'] : [];
      const words = [...command(2), ...ending, ...disguise, ...noFolder, ...rank('late', { timeout: 0.3 })];
      expect((await run(words)).stderr).toContain('Rank 1 did not join the job within 0.3 s');
    });
  }
});

starters.mpiexec.test('the time-out for joining holds inside libmpi too', async () => {
  const { stderr } = await run([...starters.mpiexec.command(2), ...rank('late', { transport: 'mpi', timeout: 0.3 })]);
  expect(stderr).toMatch(/Rank 0 on \S+ waited in MPI_Init.* did not join the job within 0.3 s/);
});

starters.mpiexec.test('libmpi stays loaded to the end, since its threads and hooks may outlive Node', async () => {
  const { stderr } = await run([
    ...starters.mpiexec.command(2),
    'env',
    'LD_DEBUG=files',
    ...rank('count', { transport: 'mpi' }),
  ]);
  expect(new Set(stderr.match(/(?<=file=\S*libmpi\S* \[0\]; +)\w+(?= link map)/g))).toEqual(new Set(['generating']));
});

starters.mpiexec.test('a missing libmpi is explained', async () => {
  const { stderr } = await run([...starters.mpiexec.command(2), ...rank('count')], {
    RANKWISE_TRANSPORT: 'mpi',
    RANKWISE_MPI_LIBRARY: join(folder, 'absent.so'),
  });
  expect(stderr).toMatch(/InputError: Cannot load MPI.*absent\.so.*--transport tcp/);
});

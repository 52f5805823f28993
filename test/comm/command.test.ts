/** The built command under each starter. */
import { chmodSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { installRoot } from '../../base/install.ts';
import { listen } from '../../comm/tcp/address.ts';
import { ResultReader } from '../../formats/result-reader.ts';
import { CLI, saveNpy, temporaryFolder } from '../support/command.ts';
import { gaussian, maxDifference, planted } from '../support/matrices.ts';
import { run, STEP, starters } from './starters.ts';

const path = temporaryFolder();
const command = (...args) => [process.execPath, CLI, ...args.map(String)];
const VALUES = Array.from({ length: 20 }, (_, index) => 30 - index);
const messages = (stderr) => stderr.match(/^rankwise: .*/gm);

beforeAll(() => {
  saveNpy(path('good.npy'), planted(90, 24, VALUES).a);
  const bad = gaussian(90, 24);
  bad.values[89 * 24 + 2] = Number.NaN;
  saveNpy(path('bad.npy'), bad);
});

describe.concurrent.each([
  ['mpirun', 'tcp', 4, []],
  ['mpirun', 'mpi', 2, []],
  ['mpiexec', 'tcp', 3, []],
  ['mpiexec', 'mpi', 2, []],
  ['srun', 'tcp', 2, []],
  ['srun', 'mpi', 2, ['--mpi=pmix']],
])('%s over %s', (name, transport, ranks, flags) => {
  const starter = starters[name];
  const start = (input, folder) => {
    mkdirSync(folder);
    const args = ['pca', path(input), '-k', 3, '-o', join(folder, 'out'), '--transport', transport];
    return run([...starter.command(ranks), ...flags, ...command(...args)]);
  };

  starter.test('gives one summary and one result', async () => {
    const folder = path(`${name}-${transport}-good`);
    const { status, stdout, stderr } = await start('good.npy', folder);
    expect([status, messages(stderr), readdirSync(folder)]).toEqual([0, null, ['out']]);
    expect(stdout.match(/on \d+ ranks/g)).toEqual([`on ${ranks} ranks`]);
    const { singularValues } = new ResultReader(join(folder, 'out')).summary;
    expect(maxDifference(singularValues, VALUES.slice(0, 3))).toBeLessThan(1e-10);
  });

  starter.test('gives one message and status 2 for a NaN on the last rank', async () => {
    const folder = path(`${name}-${transport}-bad`);
    const { status, stderr } = await start('bad.npy', folder);
    expect(messages(stderr)).toEqual([expect.stringContaining('row 89, column 2')]);
    expect([status, readdirSync(folder)]).toEqual([2, []]);
  });
});

describe('ranks with the environment of a Slurm step', () => {
  const start = (ranks, ...args) => {
    const env = { ...STEP, SLURM_JOB_ID: String(Math.random()), RANKWISE_RENDEZVOUS: path() };
    const words = command('pca', path('good.npy'), '-k', 2, ...args);
    return Promise.all(ranks.map((rank) => run(words, { ...env, SLURM_PROCID: String(rank) })));
  };

  async function expectOneRefusal(args, message) {
    const [root, other] = await start([0, 1], ...args);
    expect([root.status, other.status, other.stderr]).toEqual([2, 2, '']);
    expect(messages(root.stderr)).toEqual([expect.stringMatching(message)]);
  }

  test.concurrent.each([
    [['-n', 3], /srun has already started 2 ranks. Leave out -n 3/],
    [['--interface', 'absent0'], /no network interface "absent0"/],
  ])('refuse %j once', expectOneRefusal);

  test('keep to --port-range', async () => {
    const server = createServer();
    onTestFinished(() => void server.close());
    const { port } = await listen(server, { loopbackOnly: true });
    await expectOneRefusal(['--port-range', `${port}-${port}`], new RegExp(`No port from ${port} to ${port}`));
  });

  test('wait for each other as long as --timeout', async () => {
    const [{ status, stderr }] = await start([0], '--timeout', 0.1);
    expect([status, messages(stderr)]).toEqual([
      1,
      [expect.stringContaining('Rank 1 did not join the job within 0.1 s')],
    ]);
  });

  test('launch ranks of their own if they are alone and told to', async () => {
    const env = { ...STEP, SLURM_STEP_NUM_TASKS: '1', SLURM_PROCID: '0' };
    expect((await run(command('pca', path('good.npy'), '-k', 2, '-n', 2), env)).stdout).toContain('on 2 ranks');
  });
});

starters.srun.test('the sbatch example runs', async () => {
  mkdirSync(path('bin'));
  writeFileSync(path('bin', 'rankwise'), '#!/bin/sh\nexec "$NODE" "$CLI" "$@"\n');
  chmodSync(path('bin', 'rankwise'), 0o755);
  const env = { PATH: `${path('bin')}:${process.env.PATH}`, NODE: process.execPath, CLI };
  const script = [join(installRoot, 'hostfiles', 'pca.sbatch'), path('good.npy'), path('batch')];
  const flags = ['--wait', '--nodes=1', '--ntasks-per-node=2', `--output=${path('batch.log')}`];
  expect(await run(['sbatch', ...flags, ...script], env)).toMatchObject({ status: 0 });
  expect(new ResultReader(path('batch')).summary).toMatchObject({ ranks: 2, k: 20 });
});

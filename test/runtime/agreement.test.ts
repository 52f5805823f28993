/** All ranks have one command and one input, which stays as it is. */
import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { relative } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { runInMemory } from '../../comm/memory.ts';
import { openMatrix, pca, svd } from '../../index.ts';
import { run, STEP, starters } from '../comm/starters.ts';
import { CLI, saveNpy, temporaryFolder } from '../support/command.ts';
import { HERE, inRanks } from '../support/jobs.ts';
import { gaussian } from '../support/matrices.ts';

const at = temporaryFolder();
const save = (name, seed = 1) => saveNpy(at(name), gaussian(60, 40, seed));
const input = save('a.npy');

describe('ranks with one communicator', () => {
  /** What each of three ranks is told, when the last one calls otherwise. They can go on together afterwards. */
  const verdicts = (usual, other) =>
    runInMemory(3, async (comm) => {
      const verdict = await (comm.rank < 2 ? usual : other)({ ...HERE, k: 2, comm }).then(() => 'done', String);
      await comm.barrier();
      return verdict;
    });
  const usual = (options) => pca(input, options);

  it.each([
    ['-k is 2 on rank 0, and 3 on rank 2', (options) => pca(input, { ...options, k: 3 })],
    ['--scale is not given on rank 0, and true on rank 2', (options) => pca(input, { ...options, scale: true })],
    ['--out is not given on rank 0', (options) => pca(input, { ...options, out: at('stray') })],
    ['the command is pca on rank 0, and svd on rank 2', (options) => svd(input, options)],
  ])('all refuse where %s', async (message, other) => {
    expect(await verdicts(usual, other)).toEqual(Array(3).fill(expect.stringMatching(`^InputError: .*${message}`)));
  });

  it('may differ in what they print, and in how they spell a path', async () => {
    const other = (options) => pca(relative('.', input), { ...options, quiet: true });
    expect(await verdicts(usual, other)).toEqual(Array(3).fill('done'));
  });

  it('open a matrix only with the same options', async () => {
    const open = (columns) => (options) => openMatrix(input, { comm: options.comm, columns });
    expect(await verdicts(open(['0']), open(['1']))).toEqual(Array(3).fill(expect.stringContaining('--columns is 0')));
  });
});

describe('no result is kept of an input that', () => {
  const changes = {
    'is rewritten': (name) => save(name, 2),
    'is replaced': (name) => renameSync(save(`new-${name}`), at(name)),
    'is removed': (name) => rmSync(at(name)),
  };
  /** Makes the change once, when the first pass has begun. */
  function changing(name, change) {
    const pending = [change];
    return { k: 2, method: 'lanczos', out: at(`${name}-out`), onProgress: () => pending.pop()?.(name) };
  }
  const left = (name) => readdirSync(at()).filter((file) => file.includes(`${name}-out`));

  it.each(Object.keys(changes))('%s, nor a checkpoint', async (how) => {
    for (const [ranks, checkpointInterval] of [
      [1, 10],
      [3, 0],
    ]) {
      const name = `${how}-${ranks}.npy`;
      const job = inRanks(ranks, pca, save(name), { ...changing(name, changes[how]), checkpointInterval });
      await expect(job).rejects.toThrow(new RegExp(`${name} (changed|was removed) while the job ran`));
      expect(left(name)).toEqual([]);
    }
  });

  it('changes under our launcher', async () => {
    const name = 'launched.npy';
    const job = pca(save(name), { ...changing(name, changes['is replaced']), ranks: 2, report: false });
    await expect(job).rejects.toThrow(`${name} changed while the job ran`);
    expect(left(name)).toEqual([]);
  });
});

const canMount = spawnSync('unshare', ['--mount', 'true']).status === 0;

describe.skipIf(!canMount).concurrent('where rank 1 has its own disk at the path of the input', () => {
  const PARTS = 40;
  beforeAll(() => {
    mkdirSync(at('data'));
    for (let part = 0; part < PARTS; part++) saveNpy(at('data', `part-${part}.npy`), gaussian(4, 6, part));
    for (const name of ['copy', 'first', 'last']) cpSync(at('data'), at(name), { recursive: true });
    saveNpy(at('first', 'part-0.npy'), gaussian(4, 6, 99));
    // This one is not among those that are compared before the work.
    saveNpy(at('last', `part-${PARTS - 2}.npy`), gaussian(4, 6, 99));
  });

  function command(disk, out) {
    const rank = '$OMPI_COMM_WORLD_RANK$SLURM_PROCID';
    const script = `[ ${rank} = 0 ] || mount --bind '${at(disk)}' '${at('data')}'; exec "$@"`;
    const job = [process.execPath, CLI, 'pca', at('data'), '-k', '2', '--no-report', '-o', at(out)];
    return ['unshare', '--mount', 'sh', '-ec', script, 'sh', ...job];
  }

  function byHand(disk, out) {
    const env = { ...STEP, SLURM_JOB_ID: String(Math.random()), RANKWISE_RENDEZVOUS: at() };
    return Promise.all([0, 1].map((rank) => run(command(disk, out), { ...env, SLURM_PROCID: `${rank}` })));
  }

  starters.mpirun.test('another file there is refused', async () => {
    const { status, stderr } = await run([...starters.mpirun.command(2), ...command('first', 'out-first')]);
    expect(stderr).toMatch(/Rank 1 on \S+ has a different file at \S+part-0\.npy/);
    expect([status, existsSync(at('out-first'))]).toEqual([2, false]);
  });

  it('so is one among many', async () => {
    const [{ status, stderr }] = await byHand('last', 'out-last');
    expect(stderr).toContain(`has a different file at ${at('data', `part-${PARTS - 2}.npy`)}`);
    expect([status, existsSync(at('out-last'))]).toEqual([2, false]);
  });

  it('a true copy is used', async () => {
    expect(await byHand('copy', 'out-copy')).toMatchObject(Array(2).fill({ status: 0, stderr: '' }));
  });
});

starters.mpiexec.test('ranks that are started with different inputs say so once', async () => {
  const words = (path) => [process.execPath, CLI, 'pca', path, '-k', '2'];
  const both = [...starters.mpiexec.command(1), ...words(input), ':', '-n', '1', ...words(save('b.npy'))];
  const { status, stderr } = await run(both);
  expect(stderr.match(/the input is \S+ on rank 0, and \S+ on rank 1/g)).toHaveLength(1);
  expect(status).toBe(2);
});

import { cpSync, mkdirSync, readdirSync, readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { localFiles } from '../../base/storage.ts';
import { runInMemory } from '../../comm/memory.ts';
import { ResultFolder } from '../../formats/result-folder.ts';
import { JOBS } from '../../jobs/registry.ts';
import { fit } from '../../library/models.ts';
import { Meter } from '../../matrix/meter.ts';
import { RankCheckpoint } from '../../runtime/checkpoint/rank-checkpoint.ts';
import { Recovery } from '../../runtime/checkpoint/recovery.ts';
import { saveNpy, temporaryFolder } from '../support/command.ts';
import { gaussian, mapEntries, maxDifference } from '../support/matrices.ts';

const at = temporaryFolder();
const matrix = mapEntries(gaussian(120, 90), (value, _, j) => Math.abs(value) * 0.98 ** j);
const input = saveNpy(at('a.npy'), matrix);
const gappy = saveNpy(
  at('gappy.npy'),
  mapEntries(matrix, (value, i, j) => ((7 * i + j) % 11 === 0 ? Number.NaN : value)),
);
const ratings = at('ratings.csv');
const planted = gaussian(60, 2)
  .times(gaussian(2, 40, 2))
  .to2DArray();
writeFileSync(ratings, planted.flatMap((row, i) => row.map((value, j) => `u${i},i${j},${value}\n`)).join(''));
const lanczos = { k: 3, method: 'lanczos' };
const CONTINUING = 'Continuing from a checkpoint.';

let folders = 0;
const newFolder = () => at(`out-${folders++}`);

/** Returns the root's model, with what it said. */
async function run(name, source, ranks, options) {
  const job = JOBS.find((each) => each.name === name);
  const said = [];
  const onWarning = (message) => said.push(message);
  const [model] = await runInMemory(ranks, (comm) => fit(job, source, { ...options, report: false, comm, onWarning }));
  return { model, said };
}

/** Runs a job whose result is lost, as are its checkpoints after the first few. Returns its -o. */
async function interrupt(name, source, options) {
  const out = newFolder();
  let saves = 3;
  const { keep } = Recovery.prototype;
  vi.spyOn(Recovery.prototype, 'keep').mockImplementation(function (draft) {
    if (saves-- > 0) keep.call(this, draft);
  });
  vi.spyOn(ResultFolder.prototype, 'commit').mockImplementation(() => {
    throw new Error('interrupted');
  });
  await expect(run(name, source, 2, { ...options, out, checkpointInterval: 0 })).rejects.toThrow('interrupted');
  vi.restoreAllMocks();
  return out;
}

const originals = new Map();

/** A new -o, with a copy of that job's checkpoint beside it. */
async function interrupted(...job) {
  const [key, out] = [JSON.stringify(job), newFolder()];
  if (!originals.has(key)) originals.set(key, await interrupt(...job));
  cpSync(`${originals.get(key)}.checkpoint`, `${out}.checkpoint`, { recursive: true });
  return out;
}

function stateFile(out) {
  return join(
    `${out}.checkpoint`,
    readdirSync(`${out}.checkpoint`).find((name) => name.endsWith('.state')),
  );
}

describe('--resume on another number of ranks', () => {
  it.each([
    ['pca', input, lanczos, 'singularValues', 1e-12],
    ['pca', input, { variance: 0.6, method: 'lanczos' }, 'singularValues', 1e-12],
    ['svd', input, { k: 3, method: 'randomized' }, 'singularValues', 1e-12],
    ['spca', input, { k: 3 }, 'singularValues', 1e-12],
    ['pca', gappy, { k: 3, missing: 'ppca' }, 'singularValues', 1e-9],
    ['nmf', input, { k: 3, method: 'hals' }, 'relativeError', 1e-4],
    ['als', ratings, { k: 2 }, 'trainRmse', 1e-9],
    ['dsgd', ratings, { k: 2 }, 'trainRmse', 0.02],
  ])('continues %s, case %#', async (name, source, options, answer, tolerance) => {
    const { model: whole } = await run(name, source, 2, options);
    for (const ranks of [1, 3]) {
      const out = await interrupted(name, source, options);
      const { model, said } = await run(name, source, ranks, { ...options, out, resume: true, memory: '1G' });
      expect(said).toContain(CONTINUING);
      expect(maxDifference([model[answer]].flatMap(numbers), [whole[answer]].flatMap(numbers))).toBeLessThan(tolerance);
      expect(model.passes - model.history.length).toBeLessThan(whole.passes - whole.history.length);
      expect(statSync(`${out}.checkpoint`, { throwIfNoEntry: false })).toBeUndefined();
    }
  });
});

function numbers(value) {
  return typeof value === 'number' ? [value] : [...value];
}

describe('a checkpoint is refused, and kept, when it was made', () => {
  it.each([
    ['with -k 3', 'pca', { k: 4 }],
    ['without --scale', 'pca', { scale: true }],
    ['without --seed', 'pca', { seed: 1 }],
    ['by rankwise pca', 'svd', {}],
  ])('%s', async (made, name, change) => {
    const out = await interrupted('pca', input, lanczos);
    await expect(run(name, input, 2, { ...lanczos, ...change, out, resume: true })).rejects.toMatchObject({
      name: 'InputError',
      message: expect.stringContaining(`it was made ${made}.`),
    });
    expect((await run('pca', input, 1, { ...lanczos, out, resume: true })).said).toEqual([CONTINUING]);
  });

  it('from a file that has changed, although its size and date have not', async () => {
    const path = saveNpy(at('edited.npy'), matrix);
    utimesSync(path, 1, 1);
    const out = await interrupted('pca', path, lanczos);
    utimesSync(saveNpy(path, gaussian(120, 90)), 1, 1);
    await expect(run('pca', path, 1, { ...lanczos, out, resume: true })).rejects.toThrow('from another input');
  });

  it('from another matrix in memory', async () => {
    const rows = matrix.to2DArray();
    const out = await interrupted('pca', rows, lanczos);
    const options = { ...lanczos, out, resume: true };
    await expect(run('pca', rows.toReversed(), 1, options)).rejects.toThrow('from another input');
    expect((await run('pca', rows, 1, options)).said).toEqual([CONTINUING]);
  });

  it('by another version', async () => {
    const out = await interrupted('pca', input, lanczos);
    const path = `${out}.checkpoint/rankwise.json`;
    writeFileSync(path, JSON.stringify({ ...JSON.parse(readFileSync(path, 'utf8')), version: '0.0.1' }));
    await expect(run('pca', input, 1, { ...lanczos, out, resume: true })).rejects.toThrow('by rankwise 0.0.1');
  });
});

describe('a job starts from the beginning, and says so,', () => {
  it.each([
    ['is cut short', (bytes) => bytes.subarray(0, -9)],
    ['has a wrong bit', (bytes) => bytes.map((byte, i) => (i === bytes.length >> 1 ? byte ^ 1 : byte))],
    ['is zeros', (bytes) => bytes.fill(0)],
  ])('when its checkpoint %s', async (_, damage) => {
    const { model: whole } = await run('pca', input, 2, lanczos);
    const out = await interrupted('pca', input, lanczos);
    writeFileSync(stateFile(out), damage(readFileSync(stateFile(out))));
    const { model, said } = await run('pca', input, 2, { ...lanczos, out, resume: true });
    expect(said).toEqual([expect.stringContaining('is damaged')]);
    expect(model.singularValues).toEqual(whole.singularValues);
  });

  it('without --resume, and removes only files of its own', async () => {
    const out = await interrupted('pca', input, lanczos);
    writeFileSync(`${out}.checkpoint/notes.txt`, 'mine');
    const { said } = await run('pca', input, 1, { ...lanczos, k: 2, out, checkpointInterval: 0 });
    expect(said).toEqual([expect.stringMatching(/^Starting from the beginning.*--resume/)]);
    expect(readdirSync(`${out}.checkpoint`)).toEqual(['notes.txt']);
  });

  it('when there is no checkpoint, and clears away what a crash left', async () => {
    for (const name of ['.out.partial-0123abcd', '.out.partial-0123abcd-earlier', '.other.partial-0123abcd']) {
      mkdirSync(at('crashed', name), { recursive: true });
    }
    const { said } = await run('pca', input, 1, { ...lanczos, out: at('crashed/out'), resume: true });
    expect(said).toEqual([expect.stringContaining('There is no checkpoint')]);
    expect(readdirSync(at('crashed'))).toEqual(['.other.partial-0123abcd', '.out.partial-0123abcd-earlier', 'out']);
  });
});

it('asks for -o with --resume', async () => {
  await expect(run('pca', input, 1, { ...lanczos, resume: true })).rejects.toThrow('--resume needs the -o');
});

it('finishes a job whose checkpoints cannot be saved, with one warning', async () => {
  const out = newFolder();
  writeFileSync(`${out}.checkpoint`, 'in the way');
  const { model, said } = await run('pca', input, 2, { ...lanczos, out, checkpointInterval: 0 });
  expect(said).toEqual([expect.stringContaining('goes on without a new checkpoint')]);
  expect(model.files.filter((name) => name.startsWith('.'))).toEqual([]);
});

describe('the ranks', () => {
  function withCheckpoint(plan, program) {
    const drafts = [];
    return runInMemory(3, async (comm) => {
      const submit = (draft) => drafts.push(draft);
      const context = { comm, storage: localFiles, meter: new Meter(comm), submit, notice() {}, warn() {} };
      return program(new RankCheckpoint({ drafts: at(), saved: {}, ...plan }, context), comm, drafts);
    });
  }

  it('build no state and send next to nothing before a save is due', async () => {
    await withCheckpoint({ interval: 1e6 }, async (checkpoint, comm) => {
      const [state, broadcast] = [vi.fn(), vi.spyOn(comm, 'broadcast')];
      await checkpoint.restore('solver');
      for (let step = 0; step < 1000; step++) await checkpoint.offer('solver', state);
      expect(state).not.toHaveBeenCalled();
      expect(broadcast.mock.calls.length).toBeLessThan(10);
    });
  });

  it('give each call of a solver its own state', async () => {
    const states = [1, 2].map((seed) => ({ values: gaussian(1, 500, seed).values, history: [{ seed }] }));
    const [drafts] = await withCheckpoint({ interval: 0 }, async (checkpoint, _, submitted) => {
      for (const state of states) {
        expect(await checkpoint.restore('solver')).toBeUndefined();
        await checkpoint.offer('solver', () => state);
      }
      return submitted;
    });
    const saved = Object.fromEntries(drafts.map(({ key, path }) => [key, path]));
    await withCheckpoint({ saved }, async (checkpoint) => {
      for (const state of [...states, undefined]) expect(await checkpoint.restore('solver')).toEqual(state);
    });
  });
});

import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, it } from 'vitest';
import { pca } from '../../index.ts';
import { Random } from '../../matrix/random.ts';
import { resultOf, temporaryFolder } from '../support/command.ts';
import { allEnd, expectSamePca, finished, Job, LANCZOS, preloading, saveNoise, until } from './harness.ts';

const at = temporaryFolder();
const input = saveNoise(at('noise.npy'));
const RANKS = 2;
const options = { k: 4, method: 'lanczos', ranks: RANKS, checkpointInterval: 0, report: false, onWarning() {} };
const stalling = ['-n', `${RANKS}`, '--checkpoint-interval', '0', '-x', preloading('stall.mjs')];

let whole;
let steps: number;

beforeAll(async () => {
  whole = await pca(input, {
    ...options,
    out: at('whole'),
    env: [preloading('kill-at.mjs'), `STEPS_FILE=${at('steps')}`],
  });
  steps = Math.min(...readFileSync(at('steps'), 'utf8').match(/\d+$/gm).map(Number));
});

/** A folder of its own for a job's result and scratch files. */
function workplace(name: string) {
  mkdirSync(at(name, 'tmp'), { recursive: true });
  return { cwd: at(name), env: { TMPDIR: at(name, 'tmp') } };
}

describe.concurrent('--max-restarts', () => {
  it('gives the uninterrupted answer when a rank is killed at any of 10 seeded moments', async () => {
    const random = Random.seeded(4);
    const passes: number[] = [];
    for (let trial = 0; trial < 10; trial++) {
      const victim = trial % RANKS;
      const moment = Math.ceil((steps * (trial + random.uniform(trial))) / 10);
      const env = [preloading('kill-at.mjs'), `VICTIM=${victim}`, `MOMENT=${moment}`];
      const said: string[] = [];
      const out = at(`trial-${trial}`);
      const model = await pca(input, { ...options, out, env, maxRestarts: 1, onWarning: (text) => said.push(text) });
      expect(said[0]).toMatch(new RegExp(`^Rank ${victim} .* SIGKILL.* Restarting \\(1 of 1\\)`));
      expectSamePca(out, at('whole'));
      expect(existsSync(`${out}.checkpoint`)).toBe(false);
      passes.push(model.passes);
    }
    expect(new Set(passes.filter((count) => count < whole.passes)).size).toBeGreaterThan(3);
  }, 300_000);

  it('continues from a checkpoint without -o', async () => {
    const place = workplace('unsaved');
    const flags = ['-n', '2', '--checkpoint-interval', '0', '--max-restarts', '1'];
    const sabotage = ['-x', preloading('kill-at.mjs'), '-x', 'VICTIM=0'];
    const result = await resultOf(['pca', input, ...LANCZOS, ...flags, ...sabotage], place);
    expect(result.singularValues).toEqual([...whole.singularValues].map((value) => expect.closeTo(value, 10)));
    expect(result.notices).toEqual(['Continuing from a checkpoint.']);
    expect(readdirSync(place.env.TMPDIR)).toEqual([]);
  });

  it('does not restart for bad input', async () => {
    const job = await finished(['pca', input, '-k', '999', '-n', '2', '--max-restarts', '3']);
    expect(job.code).toBe(2);
    expect(job.stderr).toMatch(/^rankwise: error: k is 999[^\n]*\n$/);
  });

  it('does not restart on an input that has changed', async () => {
    const job = new Job(['pca', saveNoise(at('changing.npy')), ...LANCZOS, ...stalling, '--max-restarts', '1']);
    const [pid] = await job.stalled(RANKS);
    saveNoise(at('changing.npy'), 2);
    process.kill(pid, 'SIGKILL');
    expect(await job.status).toBe(2);
    expect(job.stderr).toContain('changing.npy changed while the job ran');
  });
});

describe.concurrent('an interrupted launcher', () => {
  it('leaves only the checkpoint after SIGKILL, which resumes on another number of ranks', async () => {
    const place = workplace('killed');
    writeFileSync(at('noise.npy.gz'), gzipSync(readFileSync(input)));
    const command = ['pca', at('noise.npy.gz'), ...LANCZOS, '-o', 'out'];
    const job = new Job([...command, ...stalling], place);
    const pids = await job.stalled(RANKS);
    await until(
      () =>
        existsSync(at('killed/out.checkpoint/rankwise.json')) && readdirSync(at('killed/out.checkpoint')).length > 1,
    );
    expect(readdirSync(place.env.TMPDIR)).toHaveLength(1);
    job.child.kill('SIGKILL');
    await allEnd(pids);
    await until(() => readdirSync(place.env.TMPDIR).length === 0 && readdirSync(place.cwd).length === 2);

    const resumed = await resultOf([...command, '--resume', '-n', 3], place);
    expect(resumed.passes).toBeLessThan(whole.passes);
    expectSamePca(at('killed/out'), at('whole'));
    expect(readdirSync(place.cwd)).toEqual(['out', 'tmp']);
  });

  it('says how to resume after SIGINT', async () => {
    const place = workplace('stopped');
    const job = new Job(['pca', input, ...LANCZOS, '-o', 'out', ...stalling], place);
    await job.stalled(RANKS);
    await until(() => existsSync(at('stopped/out.checkpoint')));
    job.child.kill('SIGINT');
    expect(await job.status).toBe(130);
    expect(job.stderr.match(/out\.checkpoint\. .* --resume/g)).toHaveLength(1);
    expect(readdirSync(place.cwd)).toEqual(['out.checkpoint', 'tmp']);
  });
});

it('finishes a PCA on 64 local ranks', async () => {
  const result = await resultOf(['pca', input, '-k', 4, '-n', 64, '-o', at('many')]);
  expect(result.ranks).toBe(64);
  expect(result.singularValues).toEqual([...whole.singularValues].map((value) => expect.closeTo(value, 9)));
});

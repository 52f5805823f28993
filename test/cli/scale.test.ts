import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { expect, test } from 'vitest';
import { parseArguments } from '../../cli/arguments.ts';
import { generate } from '../../cli/generate/generate.ts';
import { scaleCommand } from '../../cli/scale/command.ts';
import { crowding, pointsOf } from '../../cli/scale/scale.ts';
import { scalingNotes, scalingTables } from '../../report/scaling-tables.ts';
import { rankwise, temporaryFolder } from '../support/command.ts';
import { refusal } from '../support/refusal.ts';

const path = temporaryFolder();

function runs(ranks, totals, method = 'lanczos') {
  const phases = { launch: 0, read: 0, communicate: 0, wait: 0, solve: 0, write: 0 };
  return totals.map((total) => ({
    ranks,
    method,
    passes: 2,
    bytesSent: 0,
    seconds: { ...phases, compute: total, total },
  }));
}

test('speed-up and efficiency compare medians with the fewest ranks', () => {
  const series = [runs(2, [9, 8, 30]), runs(8, [3, 4, 1])];
  expect(pointsOf(series, [false, true])).toMatchObject([
    { ranks: 2, seconds: { total: 9, compute: 9 }, totals: [9, 8, 30], speedup: 1, efficiency: 1 },
    { ranks: 8, seconds: { total: 3 }, speedup: 3, efficiency: 0.75, oversubscribed: true },
  ]);
  expect(pointsOf([runs(1, [4]), runs(4, [5])], [false, false], true)[1]).toMatchObject({
    speedup: 3.2,
    efficiency: 0.8,
  });
});

test('more ranks than cores, and a change of method, are pointed out', async () => {
  const cores = availableParallelism();
  expect(await crowding([1, cores, cores + 1], {})).toEqual([false, false, true]);
  expect(await crowding([cores + 1], { host: `localhost:${2 * cores}` })).toEqual([true]);
  const scaling = { runs: pointsOf([runs(1, [4]), runs(4, [2], 'covariance')], [false, true]) };
  expect(scalingTables(scaling)[2]).toMatch(/^ +4\* +2\.00 +2\.00–2\.00 +2\.00× +50% /);
  expect(scalingNotes(scaling).join('\n')).toMatch(/More ranks than cores.*\n.*lanczos on 1, covariance on 4/);
});

test.concurrent('strong scaling prints a table, saves JSON and figures, and leaves no scratch files', async () => {
  await generate('ocean', path('a.npy'), { rows: 200, cols: 8 });
  mkdirSync(path('tmp'));
  const args = ['scale', '--ranks', '2,1', '--repeats', 1, '-o', path('out'), '--', 'pca', path('a.npy'), '-k', 2];
  const { status, stdout, stderr } = await rankwise(args, { env: { TMPDIR: path('tmp') } });
  expect([status, stderr]).toEqual([0, '']);
  expect(stdout).toMatch(/ranks +total +range +speed-up +efficiency.*\n +1 .* 1\.00× +100%.*\n +2\*? /);
  const saved = JSON.parse(readFileSync(path('out', 'result.json'), 'utf8'));
  expect(saved).toMatchObject({ command: 'scale', scaling: 'strong', job: 'pca', options: { k: 2 } });
  expect(saved.runs.map(({ ranks, shape }) => [ranks, ...shape])).toEqual([
    [1, 200, 8],
    [2, 200, 8],
  ]);
  expect(readFileSync(path('out', 'report.html'), 'utf8')).toMatch(/Time by phase.*<svg.*Speed-up.*<svg/s);
  expect(readdirSync(path('tmp'))).toEqual([]);
});

test.concurrent('weak scaling gives each rank the same rows', async () => {
  const { stdout } = await rankwise(
    'scale --weak -n 1,2 --repeats 1 --rows 50 --cols 12 --json nmf events -k 10'.split(' '),
  );
  expect(JSON.parse(stdout)).toMatchObject({ scaling: 'weak', runs: [{ shape: [50, 12] }, { shape: [100, 12] }] });
});

test.each([
  ['--ranks 1,0 -- pca a.npy -k 2', /whole numbers from 1/],
  ['--ranks 1,2', /Name a job to time/],
  ['-- pca a.npy', /how many components/],
  ['-- pca missing.npy -k 2', /missing\.npy/],
  ['-- pca - -k 2', /many times/],
  ['-- pca a.npy -k 2 -n 4', /Drop the job's -n/],
  ['-- pca a.npy -k 2 -o out', /put -o before the job/],
  ['--weak -- pca a.npy -k 2', /name one of ocean, events/],
  ['--rows 10 -- pca a.npy -k 2', /needs --weak/],
  ['--ranks 1,4 --host localhost:2 -- pca a.npy -k 2', /--oversubscribe/],
])('scale %s is refused', async (line, message) => {
  const attempt = async () => {
    const [command, invocation] = parseArguments(['scale', ...line.split(' ')], [scaleCommand]);
    await command.run({ ...invocation, signal: new AbortController().signal });
  };
  await refusal(attempt(), message);
});

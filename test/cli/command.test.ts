import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { describe, expect, it, vi } from 'vitest';
import { ResultReader } from '../../formats/result-reader.ts';
import { CLI, execute, rankwise, resultOf, saveNpy, temporaryFolder } from '../support/command.ts';
import { gaussian, mapEntries, maxDifference, orthonormalityError, planted } from '../support/matrices.ts';

const path = temporaryFolder();
const VALUES = [40, 30, 20, 10, 5, 2];
const centered = planted(500, 24, VALUES).a;
const matrix = mapEntries(centered, (x, _, j) => x + 10 + j);
const data = saveNpy(path('data.npy'), matrix);

it('runs PCA on three ranks, and prints exactly result.json', async () => {
  const { stdout, stderr } = await rankwise(['pca', data, '-k', 4, '-np', 3, '-o', path('pca'), '--whiten', '--json']);
  expect([stdout, stderr]).toEqual([readFileSync(path('pca', 'result.json'), 'utf8'), '']);
  const result = new ResultReader(path('pca'));
  expect(result.summary).toMatchObject({
    format: 1,
    command: 'pca',
    shape: [500, 24],
    k: 4,
    ranks: 3,
    seed: 0,
    converged: true,
    passes: 2,
  });
  expect(Object.keys(result.summary.seconds)).toEqual([
    'launch',
    'read',
    'compute',
    'communicate',
    'wait',
    'solve',
    'write',
    'total',
  ]);
  expect(Math.min(result.summary.bytesSent, result.summary.peakMemory)).toBeGreaterThan(1000);
  expect(
    maxDifference(
      result.summary.explainedVariance,
      VALUES.slice(0, 4).map((value) => value ** 2 / 499),
    ),
  ).toBeLessThan(1e-13);
  expect(result.summary.noiseVariance).toBeCloseTo(29 / 499 / 20, 14);
  expect(
    maxDifference(
      result.array('mean').values,
      Array.from({ length: 24 }, (_, j) => 10 + j),
    ),
  ).toBeLessThan(1e-14);
  const whitened = centered.dots(result.matrix('components').scaleRows((i) => Math.sqrt(499) / VALUES[i]));
  expect(maxDifference(result.matrix('scores'), whitened)).toBeLessThan(1e-12);
});

it.each([
  [
    ['svd', '-k', 7],
    (read, { singularValues }) => read('u').scaleColumns(Float64Array.from(singularValues)).times(read('vt')),
  ],
  [['qr'], (read) => read('q').times(read('r'))],
  [['cx', '-k', 7, '--select', 12, '--cur'], (read) => read('c').times(read('u')).times(read('r'))],
])('saves the factors of %j', async ([job, ...flags], product) => {
  const summary = await resultOf([job, data, ...flags, '-n', 2, '--memory', '10K', '-o', path(job)]);
  const result = new ResultReader(path(job));
  expect(
    maxDifference(
      product((name) => result.matrix(name), summary),
      matrix,
    ),
  ).toBeLessThan(1e-8);
  if (job !== 'cx') {
    expect(orthonormalityError(result.matrix(job === 'qr' ? 'q' : 'u').transposed())).toBeLessThan(1e-13);
  }
});

it('prints a table, and names anchors by their columns', async () => {
  writeFileSync(path('mix.csv'), 'tin,bronze,copper\n1,0.5,0\n0,1,2\n3,2,1\n1,3,5\n');
  const { stdout } = await rankwise(['nmf', path('mix.csv'), '-k', 2]);
  expect(stdout).toMatch(/Anchor columns +(tin, copper|copper, tin)\n/);
  expect((await rankwise(['pca', data, '-k', 2])).stdout).toMatch(
    / 1 +40\.0000 +3\.20641 +0\.20279\d +52\.82% +52\.82%\n/,
  );
});

it('averages 20 million float32 ones to 1', async () => {
  const ones = saveNpy(path('ones.npy'), { rows: 2e7, cols: 1, values: new Float32Array(2e7).fill(1) }, '<f4');
  await resultOf(['pca', ones, '-k', 1, '-n', 2, '-o', path('ones')]);
  expect(new Set(new ResultReader(path('ones')).array('mean').values)).toEqual(new Set([1]));
});

it('warns at an iteration limit, and still saves', async () => {
  const noise = saveNpy(path('noise.npy'), gaussian(300, 200));
  const { status, stderr } = await rankwise([
    'pca',
    noise,
    '-k',
    3,
    '--method',
    'lanczos',
    '--max-iter',
    2,
    '-n',
    2,
    '-q',
    '-o',
    path('early'),
  ]);
  expect([status, stderr]).toEqual([
    0,
    expect.stringMatching(/^rankwise: warning: .*iteration limit.*--max-iter.*\n$/),
  ]);
  expect(new ResultReader(path('early')).summary.converged).toBe(false);
});

it('gives the same answer on the TypeScript kernels', async () => {
  const summary = await resultOf(['pca', data, '-k', 6, '-n', 2], { env: { RANKWISE_KERNEL: 'js' } });
  expect(summary.kernel).toBe('js');
  expect(maxDifference(summary.singularValues, VALUES)).toBeLessThan(1e-11);
});

describe('bad input', () => {
  writeFileSync(path('empty.npy'), '');
  saveNpy(path('row.npy'), gaussian(1, 5));
  saveNpy(
    path('nan.npy'),
    mapEntries(gaussian(30, 4), (x, i, j) => (i === 29 && j === 2 ? Number.NaN : x)),
  );

  it.each([
    [['pca', data, '-k', 0], /-k must be a whole number, 1 or more/],
    [['pca', data, '-k', 25, '-n', 3], /allows k from 1 to 24/],
    [['pca', data], /-k 10/],
    [['pca', path('empty.npy'), '-k', 1], /is empty/],
    [['pca', path('row.npy'), '-k', 1, '-n', 2], /at least 2 rows/],
    [['pca', path('nan.npy'), '-k', 1, '-n', 3], /row 29, column 2 is missing/],
    [['pca', data, '-k', 1, '--metod', 'tsqr'], /Unknown option --metod. Did you mean --method/],
    [['pca', data, '-k', 1, '--memory', 'lots'], /--memory must be a size/],
    [['pcs', data], /not a command/],
  ])('%j gets one line, status 2 and no folder', async (args, message) => {
    const { status, stdout, stderr } = await rankwise([...args, '-o', path('refused')]);
    expect([status, stdout, stderr.trimEnd().split('\n')]).toEqual([2, '', [expect.stringMatching(message)]]);
    expect(readdirSync(path()).filter((name) => name.includes('refused'))).toEqual([]);
  });
});

describe('the result folder', () => {
  const out = path('kept');
  const save = (...flags) => rankwise(['pca', data, '-o', out, ...flags]);

  it('is replaced only with --force, only by a whole result, and keeps what the user added', async () => {
    await save('-k', 2, '--scale');
    writeFileSync(path('kept', 'notes.txt'), 'mine');
    expect((await save('-k', 3)).stderr).toMatch(/--force/);
    expect((await save('-k', 99, '--force')).status).toBe(2);
    expect(new ResultReader(out).summary.k).toBe(2);
    await save('-k', 3, '--force');
    expect([new ResultReader(out).summary.k, existsSync(path('kept', 'scale.npy'))]).toEqual([3, false]);
    expect(readFileSync(path('kept', 'notes.txt'), 'utf8')).toBe('mine');
  });

  it('survives a failed write', async () => {
    const limited = ['-c', 'trap "" XFSZ; ulimit -f 8; exec "$@"', 'sh', process.execPath, CLI];
    const { status, stderr } = await execute('sh', [...limited, 'pca', data, '-k', '6', '-o', out, '--force']);
    expect([status, stderr]).toEqual([1, expect.stringMatching(/Cannot write .*scores\.npy/)]);
    expect(new ResultReader(out).array('scores').shape).toEqual([500, 3]);
  });

  it('is never a folder of other files', async () => {
    mkdirSync(path('thesis'));
    writeFileSync(path('thesis', 'result.json'), '{"accuracy": 0.9}');
    expect((await rankwise(['pca', data, '-k', 1, '-o', path('thesis'), '--force'])).stderr).toMatch(
      /not a rankwise result/,
    );
    expect(readdirSync(path('thesis'))).toEqual(['result.json']);
  });

  it('is not left half made by an interruption', async () => {
    mkdirSync(path('stop'));
    const child = spawn(process.execPath, [CLI, 'pca', '-', '-k', '1', '-o', path('stop', 'out')], {
      env: { TMPDIR: path('stop') },
    });
    await vi.waitFor(() => expect(readdirSync(path('stop'))).toHaveLength(3), { timeout: 30_000 });
    child.kill('SIGINT');
    expect((await once(child, 'exit'))[0]).toBe(130);
    expect(readdirSync(path('stop'))).toEqual([]);
  });
});

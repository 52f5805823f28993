import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import { Matrix, SVD } from 'ml-matrix';
import { describe, expect, test } from 'vitest';
import { generate } from '../../cli/generate/generate.ts';
import { soloWorld } from '../../comm/memory.ts';
import { nmf, pca } from '../../index.ts';
import { rankwise, temporaryFolder } from '../support/command.ts';
import { refusal } from '../support/refusal.ts';

const path = temporaryFolder();
const here = { comm: soloWorld() };
const mean = (values) => values.reduce((total, value) => total + value) / values.length;

async function made(workload, name, options) {
  await generate(workload, path(name), options);
  return path(name);
}

function numbersOf(file, skip = 1) {
  const lines = readFileSync(file, 'utf8').trimEnd().split('\n').slice(skip);
  return lines.map((line) => line.split(/[ ,]/).map(Number));
}

describe('workloads', () => {
  test('climate has its modes beneath an annual cycle', async () => {
    const file = await made('climate', 'climate.nc', { rows: 240, cols: 200, rank: 2 });
    const raw = await pca(file, { k: 1, ...here });
    expect([raw.grid.columnAxes.map(({ length }) => length), raw.explainedVarianceRatio[0] > 0.95]).toEqual([
      [10, 20],
      true,
    ]);
    const { singularValues } = await pca(file, { k: 3, prepare: 'anomalies,detrend', ...here });
    expect(singularValues[1] / singularValues[2]).toBeGreaterThan(2);
  });

  test('scene mixes its materials, in an ENVI file as in a .npy', async () => {
    const size = { rows: 600, cols: 30, rank: 3 };
    const { singularValues } = await pca(await made('scene', 'scene.npy', size), { k: 3, ...here });
    expect(singularValues[1] / singularValues[2]).toBeGreaterThan(5);
    const cube = await pca(await made('scene', 'scene.hdr', size), { k: 3, samples: 'line,sample', ...here });
    expect(cube.singularValues).toEqual(singularValues.map((value) => expect.closeTo(value, 9)));
  });

  test('genotypes has populations that its components tell apart, in a .bed as in a .npy', async () => {
    const size = { rows: 61, cols: 3000, rank: 3 };
    const options = { k: 3, prepare: 'genotype', ...here };
    const { singularValues } = await pca(await made('genotypes', 'cohort.npy', size), options);
    expect(singularValues[1] / singularValues[2]).toBeGreaterThan(1.1);
    const packed = await pca(await made('genotypes', 'cohort.bed', size), options);
    expect(packed.singularValues).toEqual(singularValues.map((value) => expect.closeTo(value, 9)));
    expect(packed.rowLabels).toHaveLength(61);
  });

  test('cells has whole counts, and types that stand out once they are normalized', async () => {
    const file = await made('cells', 'cells.npz', { rows: 300, cols: 2000, rank: 3, entries: 60_000 });
    const { scores, mean: means } = await pca(file, { k: 1, ...here });
    expect(means.every((value) => Math.abs(300 * value - Math.round(300 * value)) < 1e-9)).toBe(true);
    expect(scores.rows).toBe(300);
    const { singularValues } = await pca(file, { k: 3, prepare: 'total,log1p,top=200', ...here });
    expect(singularValues[1] / singularValues[2]).toBeGreaterThan(1.3);
  });

  test('ocean has the planted deviations above unit noise, about a mean of 10', async () => {
    const model = await pca(await made('ocean', 'ocean.npy', { rows: 8000, cols: 40, rank: 4 }), { k: 4, ...here });
    for (const [i, variance] of model.explainedVariance.entries()) {
      expect(variance / (900 / (i + 1) + 1)).toBeCloseTo(1, 1);
    }
    expect(model.noiseVariance).toBeCloseTo(1, 1);
    expect(mean(Array.from(model.mean))).toBeCloseTo(10, 1);
  });

  test('embeddings has unit rows, and deviations that fall as 1/√i along no axis', async () => {
    const rows = new Matrix(numbersOf(await made('embeddings', 'embeddings.csv', { rows: 4000, cols: 48 })));
    for (const row of rows.to2DArray()) expect(Math.hypot(...row)).toBeCloseTo(1, 12);
    const { diagonal, rightSingularVectors } = new SVD(rows, { computeLeftSingularVectors: false });
    // Scaling each row to length 1 takes a little from the strongest directions.
    for (const i of [4, 16, 32]) expect((diagonal[i - 1] / diagonal[7]) * Math.sqrt(i / 8)).toBeCloseTo(1, 1);
    expect(rightSingularVectors.abs().max()).toBeLessThan(0.7);
  });

  test('events is non-negative, and separable at its rank but for 1% of noise', async () => {
    const file = await made('events', 'events.npy', { rows: 2000, cols: 30, rank: 5 });
    const { relativeError } = await nmf(file, { k: 5, ...here });
    expect(relativeError).toBeGreaterThan(0.009);
    expect(relativeError).toBeLessThan(0.015);
    expect((await nmf(file, { k: 4, ...here, onWarning() {} })).relativeError).toBeGreaterThan(0.1);
  });

  test('tweets is binary, with about ten distinct words a row and a few very common ones', async () => {
    const [[rows, cols, entries], ...triples] = numbersOf(await made('tweets', 't.mtx', { rows: 2000, cols: 5000 }));
    expect([rows, cols, triples.length]).toEqual([2000, 5000, entries]);
    expect(entries / rows).toBeCloseTo(10, 0);
    expect(new Set(triples.map(([i, j]) => `${i} ${j}`)).size).toBe(entries);
    expect(new Set(triples.map(([, , value]) => value))).toEqual(new Set([1]));
    const uses = new Array(cols).fill(0);
    for (const [, j] of triples) uses[j - 1]++;
    expect(Math.max(...uses)).toBeGreaterThan(rows / 4);
  });

  test.each([50, 777, 1500])('ratings has exactly %i distinct entries, and some for every user', async (entries) => {
    const triples = numbersOf(await made('ratings', `r${entries}.csv`, { rows: 50, cols: 30, entries }));
    expect(triples.length).toBe(entries);
    expect(new Set(triples.map(([user, item]) => `${user} ${item}`)).size).toBe(entries);
    expect(new Set(triples.map(([user]) => user)).size).toBe(50);
  });

  test('ratings are biases, factors and noise of deviation 0.5', async () => {
    const [rows, cols, rank] = [120, 60, 3];
    const triples = numbersOf(await made('ratings', 'full.csv', { rows, cols, rank, entries: rows * cols }));
    const table = new Matrix(rows, cols);
    for (const [user, item, rating] of triples) table.set(user - 1, item - 1, rating);
    const values = new SVD(table.center('row').center('column')).diagonal;
    expect(values[rank - 1]).toBeGreaterThan(2 * values[rank]);
    const noise = values.slice(rank).reduce((total, value) => total + value ** 2, 0);
    expect(Math.sqrt(noise / (rows - rank - 1) / (cols - rank - 1))).toBeCloseTo(0.5, 1);
  });

  test('a seed fixes the file, and more rows extend it', async () => {
    const text = async (name, options) => readFileSync(await made('ocean', name, { cols: 3, ...options }), 'utf8');
    const first = await text('a.csv', { rows: 20, seed: 5 });
    expect((await text('b.csv', { rows: 40, seed: 5 })).startsWith(first)).toBe(true);
    expect(await text('c.csv', { rows: 20, seed: 6 })).not.toBe(first);
  });

  test.each([
    ['ocean', 'npy'],
    ['events', 'csv'],
    ['embeddings', 'npy'],
    ['tweets', 'npz'],
    ['ratings', 'csv'],
  ])('%s can be 1 × 1', async (name, extension) => {
    expect(await generate(name, path(`one-${name}.${extension}`), { rows: 1, cols: 1 })).toMatchObject({
      rows: 1,
      cols: 1,
    });
  });
});

describe('files', () => {
  test.each([
    ['events', { rows: 1500, cols: 200 }, ['npy', 'csv']],
    ['tweets', { rows: 12_000, cols: 60 }, ['npz', 'mtx', 'libsvm']],
  ])('every format of %s holds the same matrix, over several batches', async (name, size, extensions) => {
    const models = [];
    for (const extension of extensions) {
      models.push(await pca(await made(name, `same.${extension}`, size), { k: 3, ...here, onWarning() {} }));
    }
    for (const { shape, singularValues } of models) {
      expect(shape).toEqual([size.rows, size.cols]);
      for (const [i, value] of singularValues.entries()) expect(value / models[0].singularValues[i]).toBeCloseTo(1, 12);
    }
  });

  test.each([
    ['ocean', { dtype: 'float32' }, {}],
    ['embeddings', {}, { dtype: 'float64' }],
  ])('%s in float32 is the same matrix, rounded', async (name, narrow, wide) => {
    const stored = async (options, descr, Type) => {
      const file = readFileSync(await made(name, `${name}-${descr}.npy`, { rows: 3000, cols: 100, ...options }));
      const start = file.indexOf('\n') + 1;
      expect(file.toString('latin1', 0, start)).toContain(`'<${descr}'`);
      return new Type(Uint8Array.from(file.subarray(start)).buffer);
    };
    const [floats, doubles] = [await stored(narrow, 'f4', Float32Array), await stored(wide, 'f8', Float64Array)];
    expect(floats.length).toBe(300_000);
    expect(doubles.every((value, at) => Math.fround(value) === floats[at])).toBe(true);
  });

  test('each member of a .npz file has its checksum, which SciPy verifies', async () => {
    const zip = readFileSync(await made('tweets', 'checked.npz', { rows: 12_000, cols: 100 }));
    const names = [];
    for (let at = 0; zip.readUInt32LE(at) === 0x04034b50; ) {
      const extra = at + 30 + zip.readUInt16LE(at + 26);
      const start = extra + zip.readUInt16LE(at + 28);
      const end = start + Number(zip.readBigUInt64LE(extra + 4));
      expect(crc32(zip.subarray(start, end))).toBe(zip.readUInt32LE(at + 14));
      names.push(zip.toString('latin1', at + 30, extra));
      at = end;
    }
    expect(names.sort()).toEqual(['data.npy', 'format.npy', 'indices.npy', 'indptr.npy', 'shape.npy']);
  });

  test('an interrupted run leaves the earlier file, and nothing else', async () => {
    mkdirSync(path('kept'));
    writeFileSync(path('kept', 'a.npy'), 'earlier');
    const stop = new AbortController();
    const hooks = { signal: stop.signal, onProgress: () => stop.abort() };
    await expect(generate('events', path('kept', 'a.npy'), { force: true }, hooks)).rejects.toThrow('aborted');
    expect(readdirSync(path('kept'))).toEqual(['a.npy']);
    expect(readFileSync(path('kept', 'a.npy'), 'utf8')).toBe('earlier');
  });

  test.each([
    ['tweets', 'x.npy', {}, /End the name with .npz or .mtx/],
    ['ocean', 'x.npy', { cols: 5, rank: 6 }, /--rank 6 is more than the 5 columns/],
    ['ocean', 'x.csv', { dtype: 'float32' }, /only to a .npy file/],
    ['ocean', 'x.npy', { entries: 10 }, /dense/],
    ['ratings', 'x.csv', { rows: 3, cols: 3, entries: 10 }, /from 3 to 9/],
    ['ocean', 'ocean.npy/x.npy', { rows: 1, cols: 1 }, /Cannot write/],
  ])('%s as %s with %o is refused', async (name, file, options, message) => {
    await made('ocean', 'ocean.npy', { rows: 1, cols: 1, force: true });
    await refusal(generate(name, path(file), options), message);
  });
});

test('the command replaces a file only with --force', async () => {
  const args = ['generate', 'ocean', path('mine.csv'), '--rows', 4, '--cols', 2];
  writeFileSync(path('mine.csv'), 'mine');
  expect(await rankwise(args)).toMatchObject({ status: 2, stderr: expect.stringContaining('Add --force') });
  expect(readFileSync(path('mine.csv'), 'utf8')).toBe('mine');
  expect(await rankwise([...args, '--force'])).toMatchObject({ status: 0, stdout: expect.stringContaining('4 × 2') });
  expect(numbersOf(path('mine.csv')).map((row) => row.length)).toEqual([2, 2, 2, 2]);
});

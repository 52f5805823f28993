import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { bytesOf } from '../../base/storage.ts';
import { A, expectRefusal, expectRows, fixture, read, S, write } from '../support/datasets.ts';

const arrays = (name) => fixture(`arrays/${name}`);

describe('signs and valid ranges', () => {
  const path = arrays('conventions.nc');

  test.each([
    ['byte-range', 200],
    ['wrapped-range', 40000],
    ['signed', -56],
    ['wider-minimum', 200],
    ['packed-floats', 0.5, /taken to bound the stored values/],
    ['unpacked-floats', 300, /taken to bound the unpacked values/],
    ['range-first', 5],
    ['backward-range', 5, /holds no value/],
  ])('%s gives %d, and then a missing value', async (dataset, value, ...said) => {
    const { rows, notices } = await read(path, { dataset });
    expect([rows, notices]).toEqual([[[value], [Number.NaN]], said.map((words) => expect.stringMatching(words))]);
  });

  test('a scale must be one number', () => expectRefusal(path, /scale_factor "0.5, 2"/, { dataset: 'two-scales' }));
});

describe('MATLAB', () => {
  test.each([
    ['plain.mat', 'cube', A],
    ['plain.mat', 'flags', S.map((row) => row.map(Math.sign))],
    ['compressed.mat', undefined, A],
    ['sparse.mat', undefined, S],
    ['sparse-7.3.mat', undefined, S],
  ])('%s, %s', (name, dataset, expected) => expectRows(arrays(name), expected, { dataset }));

  test('a cube brings the notice on its axes', async () => {
    const { notices } = await read(arrays('plain.mat'), { dataset: 'cube' });
    expect(notices).toEqual([expect.stringMatching(/--samples 0,1/)]);
  });

  test.each(['z', 'note', 'record'])('%s is refused', (dataset) =>
    expectRefusal(arrays('plain.mat'), /does not hold real numbers. Choose from A \(23 × 6\)/, { dataset }),
  );
});

describe('ENVI', () => {
  test.each(['bsq.hdr', 'bil.img', 'bip.*'])('%s is lines × samples × bands', async (name) => {
    await expectRows(
      arrays(name),
      A.map((row) => row.map((value) => (value === 3 ? Number.NaN : value))),
    );
    expect((await read(arrays(name))).grid).toMatchObject({
      rowAxis: { name: 'line' },
      columnAxes: [{ name: 'sample' }, { name: 'band', coordinates: [400, 550.5, 700], units: 'nm' }],
    });
  });

  test('values that are absent or cut short are refused', async () => {
    const path = write('scene.hdr', readFileSync(arrays('bsq.hdr')));
    await expectRefusal(path, /no values beside it/);
    write('scene', readFileSync(arrays('bsq.img')).subarray(1));
    await expectRefusal(path, /scene is cut short/);
  });
});

describe('safetensors', () => {
  const path = arrays('model.safetensors');

  test('gives its matrix', () => expectRows(path, A));

  test.each(['BF16', 'E4M3', 'E5M2'])('%s', async (dataset) => {
    expect((await read(path, { dataset, transpose: true })).rows.flat()).toEqual([-448, 2 ** -9, 1.5, Number.NaN]);
  });

  test('cut short is refused', () => expectRefusal(write('short', readFileSync(path).subarray(0, -1)), /cut short/));
});

describe('fvecs', () => {
  const vectors = (type, length = () => 6) =>
    A.flatMap((row, i) => [Int32Array.of(length(i)), type.from(row)].map(bytesOf));

  test.each([
    ['a.fvecs', Float32Array],
    ['a.ivecs', Int32Array],
    ['a.bvecs', Uint8Array],
  ])('%s', (name, type) => expectRows(write(name, ...vectors(type)), A));

  test('is refused where a vector has another length, or is cut short', async () => {
    await expectRefusal(write('b.fvecs', ...vectors(Float32Array, (i) => (i === 20 ? 5 : 6))), /vector 20 .* 5, not 6/);
    await expectRefusal(write('c.fvecs', ...vectors(Float32Array).slice(0, -1)), /cut short/);
  });
});

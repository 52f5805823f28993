import { readdirSync, writeFileSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { Matrix } from 'ml-matrix';
import { expect, it } from 'vitest';
import { installRoot } from '../../base/install.ts';
import { runInMemory } from '../../comm/memory.ts';
import { cx, nmf, pca, qr, spca, svd } from '../../index.ts';
import { rankwise, saveNpy, temporaryFolder } from '../support/command.ts';
import { mapEntries, maxDifference, planted } from '../support/matrices.ts';
import { refusal } from '../support/refusal.ts';

const path = temporaryFolder();
const a = planted(50, 8, [4, 3, 2, 1]).a;
const rows = a.to2DArray();
const file = saveNpy(path('a.npy'), a);

it('takes a path, rows or a Matrix, in this process or on launched ranks', async () => {
  const models = await Promise.all([
    pca(rows, { k: 3 }),
    pca(new Matrix(rows), { k: 3, ranks: 2 }),
    pca(file, { k: 3, ranks: 3, out: path('out') }),
    spca(rows, { k: 3 }),
  ]);
  expect(models.map(({ ranks }) => ranks)).toEqual([1, 2, 3, 1]);
  for (const { singularValues, scores, components, mean } of models) {
    expect(maxDifference(singularValues, [4, 3, 2])).toBeLessThan(1e-13);
    expect(maxDifference(scores.to1DArray(), new Matrix(rows).mmul(components.transpose()).to1DArray())).toBeLessThan(
      1e-14,
    );
    expect(mean).toHaveLength(8);
  }
  expect(readdirSync(path('out'))).toEqual(expect.arrayContaining(['components.npy', 'result.json', 'scores.npy']));
});

it('leaves out the fields that do not apply', async () => {
  expect(Object.entries(await pca(rows, { k: 2 })).filter(([, value]) => value === undefined)).toEqual([]);
});

it('returns every factorization as matrices', async () => {
  const misfit = (product, whole = rows) => product.sub(whole).norm();
  const [s, q, c] = await Promise.all([svd(rows, { k: 4 }), qr(rows), cx(rows, { k: 4 })]);
  expect(misfit(s.u.mulRowVector(s.singularValues).mmul(s.vt))).toBeLessThan(1e-13);
  expect(misfit(q.q.mmul(q.r))).toBeLessThan(1e-13);
  expect(misfit(c.c.mmul(c.x))).toBeLessThan(1e-12);
  const positive = mapEntries(a, Math.abs).to2DArray();
  const n = await nmf(positive, { k: 8 });
  expect(misfit(n.w.mmul(n.h), positive)).toBeLessThan(1e-12);
});

it('gives each rank of a communicator the model and its own scores', async () => {
  const whole = await pca(rows, { k: 2, exclude: [0] });
  const parts = await runInMemory(3, (comm) => pca(file, { k: 2, exclude: '0', comm }));
  expect(parts.map(({ shape, ranks }) => [shape, ranks])).toEqual(Array(3).fill([[50, 7], 3]));
  expect(
    maxDifference(
      parts.flatMap(({ scores }) => scores.to1DArray()),
      whole.scores.to1DArray(),
    ),
  ).toBeLessThan(1e-13);
});

it('runs inside a script under `rankwise run`', async () => {
  writeFileSync(
    path('script.mjs'),
    `import { init, pca } from ${JSON.stringify(pathToFileURL(`${installRoot}/dist/index.js`))};
    const comm = await init();
    const model = await pca(process.argv[2], { k: Number(process.argv[4]), comm });
    console.log(model.singularValues.map((value) => value.toFixed(9)).join());
    await comm.close();`,
  );
  const { stdout } = await rankwise(['run', '-np', 2, path('script.mjs'), file, '-n', 2]);
  expect(stdout).toBe('4.000000000,3.000000000\n'.repeat(2));
});

it.each([
  [[[1, 2], [3]], { k: 1 }, /Row 1 has 1 values, and row 0 has 2/],
  [
    [
      [1, 2],
      [3, '4'],
    ],
    { k: 1 },
    /Row 1, column 1 is a string/,
  ],
  [
    [
      [1, 2],
      [null, 4],
    ],
    { k: 1 },
    /row 1, column 0 is missing/,
  ],
  [[], { k: 1 }, /empty/],
  [[1, 2, 3], { k: 1 }, /Each row must be an array/],
  [42, { k: 1 }, /must be a path/],
  [rows, { k: 1.5 }, /whole number/],
  [rows, { k: 1, components: 3 }, /no option "components" here. Did you mean "k"/],
  [rows, { k: 1, where: { lat: [20, 80] } }, /--where must be a condition such as "lat=20:80", not an object/],
  [[{ x: 1, y: 2 }], { k: 1 }, /Turn objects into rows/],
  [path('absent.npy'), { k: 1 }, /no such file/],
])('refuses bad input, case %#', async (input, options, message) => {
  await refusal(pca(input, options), message);
});

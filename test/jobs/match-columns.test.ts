import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { pca, transform } from '../../index.ts';
import { fixture, write, writeNpy } from '../support/datasets.ts';
import { distance, HERE, libsvmText } from '../support/jobs.ts';
import { gaussian } from '../support/matrices.ts';
import { refusal } from '../support/refusal.ts';

const rows = gaussian(12, 4).to2DArray();
const fit = (input, options) => pca(input, { k: 2, ...HERE, ...options });
let files = 0;
const csv = (header, lines) =>
  write(`table-${files++}.csv`, [header ?? [], ...lines].filter((line) => line.length).join('\n'));
const pick = (...columns) => rows.map((row) => columns.map((j) => row[j]));

async function expectStoredScores(model, input, options) {
  expect(distance(await model.transform(input, { ...HERE, ...options }), model.scores)).toBeLessThan(1e-12);
}

describe('columns with names', () => {
  it('are matched in any order, among others', async () => {
    const model = await fit(csv('a,b,c,y', rows), { exclude: 'y' });
    await expectStoredScores(model, csv('c,a,b', pick(2, 0, 1)));
    await expectStoredScores(model, pick(0, 1, 2));
    const { notices } = await transform(model, csv('z,c,b,a', pick(3, 2, 1, 0)), HERE);
    expect(notices).toEqual(['Left out, since the model has no use for them: "z".']);
    await refusal(
      model.transform(csv('a,B,c', pick(0, 1, 2)), HERE),
      /lacks 1 of the model's 3 columns: "b". It has "a", "B", "c"/,
    );
    await refusal(model.transform(rows), /has 4 columns, and the model has 3/);
  });

  it('after a transpose, come from the observations that the model chose', async () => {
    const genes = (header, lines) =>
      csv(
        header,
        lines.map((row, i) => [`g${i}`, ...row]),
      );
    const training = genes('gene,length,s1,s2,s3', rows);
    const model = await fit(training, { transpose: true, exclude: 'length' });
    await expectStoredScores(model, training);
    await expectStoredScores(model, genes('gene,t1,t2,t3', pick(1, 2, 3)));
    expect((await model.transform(training, { ...HERE, columns: '1-' })).rows).toBe(4);
  });

  it('that are numbers are still names', async () => {
    const model = await fit(csv('3,1,2,y', rows), { exclude: 'y', header: true });
    await expectStoredScores(model, csv('1,2,3', pick(1, 2, 0)), { header: true });
    await refusal(model.transform(csv('9,8,7', pick(1, 2, 0)), { ...HERE, header: true }), /lacks 3/);
  });

  it('are found where the reader would leave them out', async () => {
    const flagged = csv(
      'a,b,ok',
      pick(0, 1).map((row) => [...row, row[0] > 0]),
    );
    await expectStoredScores(await fit(flagged, { columns: 'a,ok,b' }), flagged);
    const model = await fit(csv('a,b,c,d', rows));
    const scores = await model.transform(csv('a,b,c,d', [[1.5, '', 2.5, 3.5]]), { ...HERE, missing: 'ppca' });
    expect(distance(scores, await model.transform([[1.5, null, 2.5, 3.5]], { missing: 'ppca' }))).toBe(0);
  });
});

it('chooses columns without names as they were chosen for the model', async () => {
  for (const input of [rows, csv(undefined, rows)]) {
    const model = await fit(input, { columns: '3,1,2' });
    await expectStoredScores(model, input);
    await expectStoredScores(model, input, { columns: '3,1,2' });
    await expectStoredScores(model, csv('x,y,z', pick(3, 1, 2)));
  }
  await refusal(
    (await fit(rows, { exclude: '0' })).transform(pick(0, 1, 2, 3, 3)),
    /has 5 columns, and the model has 3/,
  );
});

it.each([0, 1])('reads LIBSVM features as the model did, which counted from %d', async (first) => {
  const model = await fit(write(`train-${first}.libsvm`, libsvmText(rows, first)));
  const inner = rows.map(([, b, c]) => [0, b, c, 0]);
  const scores = await model.transform(write(`new-${first}.libsvm`, libsvmText(inner, first)), HERE);
  expect(distance(scores, await model.transform(inner))).toBeLessThan(1e-14);
  await refusal(model.transform(write('wide.libsvm', '0 1:1 9:1\n'), HERE), /has the feature 9/);
});

describe('a field', () => {
  const field = fixture('format-1/field.nc');
  const float = (value) => Buffer.from(Float32Array.of(value).buffer).reverse().toString('latin1');
  const changed = (change) =>
    write(`field-${files++}.nc`, Buffer.from(change(readFileSync(field, 'latin1')), 'latin1'));

  // The first of these values is the attribute that names it.
  const unmask = (bytes) => bytes.replaceAll(float(1e20), float(555)).replace(float(555), float(1e20));

  it.each([{}, { transpose: true }])("has the model's mask, with %o", async (options) => {
    const model = await fit(field, { dataset: 'sst', ...options });
    await expectStoredScores(model, field);
    await expectStoredScores(
      model,
      changed((bytes) => (options.transpose ? bytes : unmask(bytes))),
    );
  });

  it('is rebuilt on its grid, and can be read back from an array', async () => {
    const model = await fit(field, { k: 4, dataset: 'sst', weights: 'coslat' });
    const { reconstruction, grid, maskedColumns } = await transform(model, model.scores, { inverse: true });
    expect([grid.columnAxes, maskedColumns]).toEqual([model.grid.columnAxes, 2]);
    expect(reconstruction.getRow(1).map(Math.round)).toEqual([7, Number.NaN, 21, 37, 59, Number.NaN]);
    await expectStoredScores(model, reconstruction);
  });

  it('must have values and coordinates where the model has them', async () => {
    const unmasked = await fit(changed((bytes) => unmask(bytes)));
    await refusal(unmasked.transform(field, HERE), /row 0, column 1 \(time 2000-01-01, lat -30, lon 120\) is missing/);
    await refusal(
      unmasked.transform(
        changed((bytes) => bytes.replace(float(-30), float(-20))),
        HERE,
      ),
      /another grid \(2 of lat from -20/,
    );
  });

  it('keeps the times of the rows that are not dropped', async () => {
    const { grid } = await fit(
      changed((bytes) => bytes.replace(float(27) + float(48), float(1e20) + float(48))),
      { missing: 'drop' },
    );
    expect(grid.rowAxis).toMatchObject({ length: 22, coordinates: Array.from({ length: 22 }, (_, i) => i + 1) });
  });
});

it('takes one vector of the right length as one row', async () => {
  const model = await fit(rows);
  const { scores, notices } = await transform(model, writeNpy('query.npy', [rows[5]], [4]), HERE);
  expect(distance(scores, [model.scores.getRow(5)])).toBeLessThan(1e-12);
  expect(notices).toEqual([expect.stringContaining('is taken as one row')]);
  await refusal(model.transform(pick(0), HERE), /has 1 column, and the model has 4/);
  await refusal(model.transform(csv('a', pick(0).slice(0, 4)), HERE), /has 1 column, and the model has 4/);
});

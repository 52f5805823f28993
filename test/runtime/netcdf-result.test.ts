import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { localFiles } from '../../base/storage.ts';
import { readNetcdfHeader } from '../../formats/fields/netcdf-header.ts';
import { als, cx, pca } from '../../index.ts';
import { temporaryFolder } from '../support/command.ts';
import { fixture, write } from '../support/datasets.ts';
import { HERE } from '../support/jobs.ts';
import { gaussian } from '../support/matrices.ts';
import { plantedRatings } from '../support/ratings.ts';
import { refusal } from '../support/refusal.ts';

const path = temporaryFolder();

/** Each variable's dimensions, attributes and values. */
function contentsOf(folder) {
  const [source, bytes] = [localFiles.open(`${folder}/result.nc`), readFileSync(`${folder}/result.nc`)];
  const { variables } = readNetcdfHeader(source);
  source.close();
  const entries = variables.map(({ name, dimensions, attributes, dtype, position }) => {
    const width = dtype === '>f8' ? 8 : dimensions.pop().length;
    const length = dimensions.reduce((size, dimension) => size * dimension.length, 1);
    const values = Array.from({ length }, (_, i) => {
      const at = position + i * width;
      return dtype === '>f8' ? bytes.readDoubleBE(at) : bytes.toString('utf8', at, at + width).replace(/\0+$/, '');
    });
    return [name, { on: dimensions.map((dimension) => dimension.name), ...Object.fromEntries(attributes), values }];
  });
  return Object.fromEntries(entries);
}

it("puts a field's arrays on its own axes, and dates in its tables", async () => {
  const out = path('field');
  const model = await pca(fixture('format-1/field.nc'), {
    k: 2,
    rotate: 'varimax',
    ...HERE,
    out,
    netcdf: true,
    csv: true,
  });
  const { rowAxis, columnAxes } = model.grid;
  const contents = contentsOf(out);
  expect(contents.components).toMatchObject({
    on: ['component', ...columnAxes.map(({ name }) => name)],
    values: model.components.to1DArray(),
  });
  expect(contents.scores).toMatchObject({ on: [rowAxis.name, 'component'], values: model.scores.to1DArray() });
  expect(contents.rotation.on).toEqual(['component', 'component_2']);
  expect(contents.explainedVarianceRatio.values).toEqual(model.explainedVarianceRatio);
  for (const { name, coordinates, units } of [rowAxis, ...columnAxes]) {
    expect([contents[name].values, contents[name].units]).toEqual([coordinates, units]);
  }
});

it('folds scores onto their axes around dropped rows, and writes months as days', async () => {
  const rows = gaussian(6, 2).to2DArray().with(4, [0, Number.NaN]);
  const model = await pca(rows, { k: 1, missing: 'drop', ...HERE });
  const time = { name: 'time', length: 2, coordinates: [0, 13], units: 'months since 1958-1-1' };
  model.grid = {
    rowAxis: { name: 'sample', length: 5 },
    sampleAxes: [time, { name: 'axis 1', length: 3 }],
    columnAxes: [{ name: 'scores', length: 2, names: ['u', 'v'] }],
    auxiliary: [{ name: 'lat', units: 'degrees_north', axes: ['axis 1'], values: [5, 6, 7] }],
  };
  await model.save(path('cube'), { netcdf: true, csv: true, report: false });
  const contents = contentsOf(path('cube'));
  const values = model.scores.to1DArray().toSpliced(4, 0, Number.NaN);
  expect(contents.scores).toMatchObject({ on: ['time', 'axis_1', 'component'], coordinates: 'lat', values });
  expect(contents.time).toMatchObject({ units: 'days since 1958-1-1', values: [0, 396] });
  expect([contents.lat.values, contents.mean.on, contents.scores_2.values]).toEqual([
    [5, 6, 7],
    ['scores_2'],
    ['u', 'v'],
  ]);
  expect(readFileSync(path('cube', 'scores.csv'), 'utf8')).toMatch(/\ntime=1959-02-01 axis 1=2,[^\n]+\n$/);
});

it('gives names as coordinates', async () => {
  const table = write('named.csv', 'site name,α,b/c,=d\nZürich,1,2,9\n東京,5,3,1\nLima,2,8,4\n');
  const model = await cx(table, { k: 2, cur: true, ...HERE, out: path('named'), netcdf: true });
  const contents = contentsOf(path('named'));
  expect(contents.site_name.values).toEqual(['Zürich', '東京', 'Lima']);
  expect(contents.column.values).toEqual(['α', 'b/c', '=d']);
  expect(contents.chosen_column.values).toEqual(model.selectedColumnNames);
  expect(contents.c).toMatchObject({ on: ['site_name', 'chosen_column'], values: model.c.to1DArray() });

  const rated = await als(plantedRatings({ users: 9, items: 7 }), { k: 2, ...HERE, out: path('rated'), netcdf: true });
  const { user, userFactors } = contentsOf(path('rated'));
  expect([user.values, userFactors.values]).toEqual([rated.userIds, rated.userFactors.to1DArray()]);
  await refusal(pca(table, { k: 1, netcdf: true }), /--netcdf writes into the result folder/);
});

import { readFileSync } from 'node:fs';
import { Matrix, solve } from 'ml-matrix';
import { describe, expect, it } from 'vitest';
import { runInMemory } from '../../comm/memory.ts';
import { cx, loadModel, nmf, openMatrix, pca, qr, svd, transform } from '../../index.ts';
import { rankwise, temporaryFolder } from '../support/command.ts';
import { transpose, write } from '../support/datasets.ts';
import { csrOf, distance, HERE, inRanks, withGaps } from '../support/jobs.ts';
import { gaussian, mapEntries } from '../support/matrices.ts';
import { refusal } from '../support/refusal.ts';

const path = temporaryFolder();
const counts = mapEntries(gaussian(38, 9), (x, i, j) =>
  i === 5 ? 0 : Math.max(0, Math.round(x * (j + 1))),
).to2DArray();
const calls = withGaps(counts, 0.1).map((row) => row.map((value) => value % 3).with(4, 2));
const gappy = counts.map((row, i) => row.map((value, j) => (j % 4 === 1 && i % 7 === j % 7 ? Number.NaN : value)));

const sum = (values) => values.reduce((total, value) => total + value, 0);
const present = (values) => values.filter((value) => !Number.isNaN(value));
const mean = (values) => sum(present(values)) / present(values).length;
const variance = (values) => sum(present(values).map((x) => (x - mean(values)) ** 2)) / (present(values).length - 1);
const byColumn = (rows, change) => transpose(transpose(rows).map(change).filter(Boolean));
const unit = (row) => row.map((x) => x / (Math.hypot(...row) || 1));
const toTotal = (target) => (rows) => rows.map((row) => row.map((x) => (x * target) / (sum(row) || 1)));
const logged = (rows) => rows.map((row) => row.map(Math.log1p));

function highest(rows, count) {
  const bar = transpose(rows)
    .map(variance)
    .sort((a, b) => b - a)[count - 1];
  return byColumn(rows, (column) => variance(column) >= bar && column);
}

function lessGroupMeans(rows, groupOf) {
  return byColumn(rows, (column) =>
    column.map((x, i) => x - mean(column.filter((_, at) => groupOf(at) === groupOf(i)))),
  );
}

function lessLines(rows, times) {
  const design = new Matrix(times.map((time) => [1, time - times[0]]));
  return new Matrix(rows).sub(design.mmul(solve(design, new Matrix(rows)))).to2DArray();
}

/** The options, the input, and the same steps written plainly. */
const CASES = [
  [{ prepare: 'total' }, counts, toTotal(1e4)],
  [{ prepare: 'l2' }, counts, (rows) => rows.map(unit)],
  [
    { prepare: 'snv' },
    counts,
    (rows) => rows.map((row) => row.map((x) => (x - mean(row)) / (variance(row) ** 0.5 || 1))),
  ],
  [{ prepare: 'log1p' }, counts, logged],
  [{ prepare: 'top=4' }, counts, (rows) => highest(rows, 4)],
  [
    { prepare: 'total=7,log1p,top=6,l2,top=4' },
    counts,
    (rows) => highest(highest(logged(toTotal(7)(rows)), 6).map(unit), 4),
  ],
  [
    { prepare: 'tfidf' },
    counts,
    (rows) => byColumn(rows, (c) => c.map((x) => x * (Math.log(39 / (1 + c.filter(Boolean).length)) + 1))).map(unit),
  ],
  [{ prepare: 'anomalies=5' }, counts, (rows) => lessGroupMeans(rows, (i) => i % 5)],
  [{ prepare: 'detrend' }, counts, (rows) => lessLines(rows, [...rows.keys()])],
  [
    { prepare: 'genotype' },
    calls,
    (rows) => byColumn(rows, (c) => c.map((g) => (g - mean(c)) / Math.sqrt(mean(c) * (1 - mean(c) / 2)) || 0)),
  ],
  [{ missing: 'mean' }, gappy, (rows) => byColumn(rows, (c) => c.map((x) => (Number.isNaN(x) ? mean(c) : x)))],
  [
    { missing: 'drop-columns', prepare: 'l2' },
    gappy,
    (rows) => byColumn(rows, (c) => !c.includes(Number.NaN) && c).map(unit),
  ],
];

async function preparedRows(input, options, ranks = 1) {
  const parts = await runInMemory(ranks, async (comm) => {
    const a = await openMatrix(input, { ...options, comm, quiet: true });
    const own = (await a.multiply(Matrix.eye(a.cols))).to2DArray();
    await a.close();
    return own;
  });
  return parts.flat();
}

let folders = 0;

describe.each(CASES)('%j', (options, rows, plainly) => {
  it.each([
    ['dense', 1, rows],
    ['dense', 3, rows],
    ['sparse', 2, csrOf(rows)],
  ])('is right for %s rows on %i ranks', async (_, ranks, input) => {
    expect(distance(await preparedRows(input, options, ranks), plainly(rows))).toBeLessThan(1e-11);
  });

  it('is saved in format 2, and gives training rows their scores again', async () => {
    const out = path(`out-${folders++}`);
    const model = await inRanks(2, pca, rows, { k: 3, scale: true, ...options, out, csv: true });
    expect(model.format).toBe(2);
    expect(distance(model.scores, (await pca(plainly(rows), { k: 3, scale: true })).scores)).toBeLessThan(1e-10);
    const first = model.scores.to2DArray().slice(0, 11);
    const copy = JSON.parse(JSON.stringify(model));
    for (const [held, input] of [
      [out, csrOf(rows.slice(0, 11))],
      [copy, rows.slice(0, 11)],
    ]) {
      expect(distance((await transform(held, input, HERE)).scores, first)).toBeLessThan(1e-10);
    }
  });
});

it('serves every matrix job, and keeps sparse data sparse', async () => {
  const [prepare, plain] = ['total,log1p,top=5', highest(logged(toTotal(1e4)(counts)), 5)];
  for (const [job, array, k] of [
    [svd, 'u', 2],
    [qr, 'q'],
    [nmf, 'w', 2],
    [cx, 'c', 2],
  ]) {
    const options = { ...HERE, ...(k && { k }) };
    const [model, expected] = [await job(csrOf(counts), { ...options, prepare }), await job(plain, options)];
    expect(model.maskedColumns).toBe(4);
    expect(distance(model[array], expected[array])).toBeLessThan(1e-10);
  }
  const file = write('words.mtx', '%%MatrixMarket matrix coordinate real general\n2 3 3\n1 1 3\n1 2 4\n2 3 2\n');
  const { stdout } = await rankwise(['info', file, '--prepare', 'tfidf,top=2', '--prepare', 'total=1,log1p,l2']);
  expect(stdout).toMatch(/sparse, 2 entries.*tfidf, top=2, total=1, log1p, l2/s);
});

describe('rows with dates', () => {
  const dates = counts.map((_, i) => new Date(Date.UTC(1999, 10 + i + Math.floor(i / 20), 15)));
  const lines = counts.map((row, i) => `${dates[i].toISOString().slice(0, 10)},${row}\n`);
  const fileOf = (name, chosen) => write(name, 'date,a,b,c,d,e,f,g,h,i\n', ...chosen);
  const [table, later] = [fileOf('dated.csv', lines), fileOf('later.csv', lines.slice(23, 30))];

  it('go by the calendar month and by the day', async () => {
    const expected = lessLines(
      lessGroupMeans(counts, (i) => dates[i].getUTCMonth()),
      dates.map((date) => date / 864e5),
    );
    expect(distance(await preparedRows(table, { prepare: 'anomalies,detrend' }, 3), expected)).toBeLessThan(1e-11);
  });

  it('keep their place in time when they are transformed, and are rebuilt', async () => {
    const model = await pca(table, { k: 9, prepare: 'log1p,anomalies,detrend', ...HERE });
    const scores = await model.transform(later, HERE);
    expect(distance(scores, model.scores.to2DArray().slice(23, 30))).toBeLessThan(1e-11);
    expect(distance(await model.inverseTransform(later, HERE), counts.slice(23, 30))).toBeLessThan(1e-10);
    await refusal(model.transform(counts, HERE), /new rows have no dates/);
    const { notices } = await transform(model, scores, { ...HERE, inverse: true });
    expect(notices).toEqual([expect.stringContaining('as they were after detrend')]);
  });

  it('keep their place in a cycle of so many rows', async () => {
    const model = await pca(fileOf('even.csv', lines.slice(0, 20)), { k: 2, prepare: 'anomalies=6', ...HERE });
    const scores = await model.transform(fileOf('part.csv', lines.slice(8, 13)), HERE);
    expect(distance(scores, model.scores.to2DArray().slice(8, 13))).toBeLessThan(1e-11);
  });

  it('need a mean for their month', async () => {
    const winters = fileOf(
      'winters.csv',
      lines.filter((_, i) => dates[i].getUTCMonth() < 2),
    );
    const model = await pca(winters, { k: 1, prepare: 'anomalies', ...HERE });
    await refusal(model.transform(table, HERE), /row 0 \("1999-11-15"\).* no mean for November/);
  });
});

it('undoes the steps back to one that cannot be undone', async () => {
  const model = await pca(counts, { k: 9, prepare: 'total,log1p', ...HERE });
  const { reconstruction, notices } = await transform(model, model.scores, { ...HERE, inverse: true });
  expect(distance(reconstruction, toTotal(1e4)(counts))).toBeLessThan(1e-7);
  expect(notices).toEqual([expect.stringContaining('after total')]);

  const people = await svd(calls, { k: 9, prepare: 'genotype', ...HERE });
  const filled = byColumn(calls, (column) => column.map((g) => (Number.isNaN(g) ? mean(column) : g)));
  expect(distance(await people.inverseTransform(await people.transform(calls)), filled)).toBeLessThan(1e-10);
});

it('leaves exact zeros of a column that a step explains, so that --scale cannot magnify rounding', async () => {
  const rows = counts.map((row, i) => [...row, 0.1, 0.1 * (i % 4) + 1e3, 1991.3 + 0.7 * i]);
  const explained = async (prepare, j) => (await preparedRows(rows, { prepare }, 3)).map((row) => Math.abs(row[j]));
  for (const [prepare, j] of [
    ['anomalies=4', 9],
    ['anomalies=4', 10],
    ['detrend', 9],
    ['detrend', 11],
  ]) {
    expect(await explained(prepare, j)).toEqual(rows.map(() => 0));
  }
});

it('counts rows that were dropped, and works around gaps for ppca', async () => {
  const kept = [...gappy.keys()].filter((i) => !gappy[i].includes(Number.NaN));
  const rows = kept.map((i) => gappy[i]);
  const expected = lessLines(
    lessGroupMeans(rows, (at) => kept[at] % 3),
    kept,
  );
  expect(
    distance(await preparedRows(gappy, { missing: 'drop', prepare: 'anomalies=3,detrend' }, 2), expected),
  ).toBeLessThan(1e-11);
  const options = { k: 2, missing: 'ppca', ...HERE };
  const [model, plain] = [
    await pca(gappy, { ...options, prepare: 'anomalies=3' }),
    await pca(
      lessGroupMeans(gappy, (i) => i % 3),
      options,
    ),
  ];
  expect(distance(model.scores, plain.scores)).toBeLessThan(1e-8);
});

it('is named in preparation.csv, and refuses a table of another shape', async () => {
  const out = path('tables');
  await pca(counts, { k: 2, prepare: 'detrend,top=3', ...HERE, out, csv: true });
  expect(readFileSync(`${out}/preparation.csv`, 'utf8').match(/^[^,]+/gm)).toEqual([
    'step',
    'detrend',
    'detrend',
    'detrend',
    'top=3',
  ]);
  const model = await loadModel(out);
  await refusal(transform({ ...model, preparation: [counts[0]] }, counts), /preparation.npy is damaged/);
});

const changed = (value) => counts.with(30, counts[30].with(7, value));

it.each([
  [{ prepare: 'log' }, counts, /no step "log". The steps are total\[=N\], l2/],
  [{ prepare: 'top' }, counts, /top= must be followed by a whole number/],
  [{ prepare: 'total=-1' }, counts, /a positive number/],
  [{ prepare: 'l2=3' }, counts, /l2 takes no number/],
  [{ prepare: 'anomalies' }, counts, /needs dates.*anomalies=12/],
  [{ prepare: 'anomalies=38' }, counts, /do not go past one cycle/],
  [{ prepare: 'anomalies=1e12' }, counts, /do not go past one cycle/],
  [{ prepare: 'detrend' }, counts.slice(0, 2), /at least 3 rows/],
  [{ prepare: 'log1p' }, changed(-1), /row 30, column 7 is -1, and log1p needs values above −1/],
  [{ prepare: 'top=3,log1p,detrend' }, csrOf(changed(-50)), /row 30, column 7 is -50, and log1p/],
  [{ prepare: 'total,log1p,top=3' }, changed(-2), /row 30, column 7 is -2, and total is for counts/],
  [{ prepare: 'tfidf' }, csrOf(changed(-2)), /row 30, column 7 is -2, and tfidf is for counts/],
  [{ prepare: 'snv', missing: 'ppca' }, changed(Number.NaN), /row 30, column 7 is missing, and snv needs whole rows/],
  [{ prepare: 'l2' }, changed(1e200), /row 30, column 7 is 1e\+200, and that is too large/],
  [{ prepare: 'detrend' }, changed(Infinity), /row 30, column 7 is Infinity/],
  [{ prepare: 'top=9,log1p' }, changed(Number.NaN), /row 30, column 7 is missing \(NaN\)/],
  [{ prepare: 'genotype' }, calls.with(3, calls[3].with(1, -9)), /row 3, column 1 is -9, and genotype needs/],
  [{ missing: 'mean' }, counts.map((row) => row.with(2, Number.NaN)), /column 2 is missing, and so is the rest/],
  [{ missing: 'drop-columns' }, [...counts, counts[0].map(() => Number.NaN)], /leaves none/],
])('refuses %j on every rank', (options, input, message) =>
  runInMemory(3, (comm) => refusal(pca(input, { k: 1, ...options, ...HERE, comm }), message)),
);

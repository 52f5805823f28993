import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { inflateSync } from 'node:zlib';
import { describe, expect, it, vi } from 'vitest';
import { cx, nmf, pca, qr, svd } from '../../index.ts';
import { positionsAlong } from '../../report/axes.ts';
import { historyFigures } from '../../report/history.ts';
import { maps, planeOf } from '../../report/maps.ts';
import { rankTimes } from '../../report/phases.ts';
import { largest, outline, sample } from '../../report/thinning.ts';
import { execute, resultOf, temporaryFolder } from '../support/command.ts';

const path = temporaryFolder();
const hasChromium = spawnSync('sh', ['-c', 'command -v chromium']).status === 0;
const rowsOf = (m, n, entry = (i, j) => 1.5 + Math.sin((i + 1) * (j + 1) ** 2)) =>
  Array.from({ length: m }, (_, i) => Array.from({ length: n }, (_, j) => entry(i, j)));
const titlesIn = (html) => Array.from(html.matchAll(/<b>Figure \d+\. ([^:.]*)/g), ([, title]) => title);

async function reportOf(job, rows, options) {
  const model = await job(rows, { ...options, out: path('out'), force: true, onWarning() {} });
  expect(model.files).toContain('report.html');
  const html = readFileSync(path('out', 'report.html'), 'utf8');
  expect(html).not.toMatch(/NaN|undefined|Infinity|⚠|https?:|<script/);
  return html;
}

describe('report.html', () => {
  it.each([
    ['pca', pca, { k: 3, method: 'lanczos' }, ['Scree plot', 'Scores', 'Components', 'Convergence']],
    ['svd', svd, { k: 2 }, ['Scree plot', 'Left singular vectors', 'Right singular vectors']],
    ['nmf', nmf, { k: 2, method: 'hals' }, ['Rows of H', 'Error', 'Convergence']],
    ['cx', cx, { k: 2, cur: true }, ['Leverage scores', 'Chosen columns', 'Error']],
    ['qr', qr, {}, []],
  ])('has the figures of %s', async (_, job, options, titles) => {
    expect(titlesIn(await reportOf(job, rowsOf(40, 35), options))).toEqual([...titles, 'Time by phase']);
  });

  it.each([
    ['constant columns', rowsOf(5, 3, () => 2), 2],
    ['one column', rowsOf(2, 1), 1],
    ['huge values', rowsOf(9, 3, (i, j) => 1e120 * Math.sin(i * j)), 2],
    ['tiny values', rowsOf(9, 3, (i, j) => 1e-120 * Math.sin(i * j)), 2],
    ['many components', rowsOf(80, 70), 70],
  ])('is drawn for %s', async (_, rows, k) => expect(titlesIn(await reportOf(pca, rows, { k }))).toHaveLength(4));

  it('says so when the scores are a sample', async () => {
    const html = await reportOf(pca, rowsOf(5000, 3), { k: 2 });
    expect(html).toContain('A sample of 1,500 of the 5,000 rows');
    expect(html.match(/h0/g)).toHaveLength(1500);
  });

  it('is left out on request', async () => {
    const { files } = await pca(rowsOf(5, 3), { k: 1, out: path('none'), report: false });
    expect(files).not.toContain('report.html');
  });

  it('costs only a warning if it cannot be drawn', async () => {
    const drawReport = () => {
      throw new Error('out of ink');
    };
    vi.doMock('../../runtime/draw-report.ts', () => ({ drawReport }));
    const onWarning = vi.fn();
    const model = await pca(rowsOf(5, 3), { k: 1, out: path('failed'), onWarning }).finally(() =>
      vi.doUnmock('../../runtime/draw-report.ts'),
    );
    expect(onWarning).toHaveBeenCalledExactlyOnceWith(expect.stringContaining('out of ink'));
    expect(model.warnings).toHaveLength(1);
    expect(model.scores.rows).toBe(5);
    expect(existsSync(path('failed', 'report.html'))).toBe(false);
  });

  it.skipIf(!hasChromium)('shows awkward names as text in a browser', async () => {
    const names = ['<script>x()</script>', '<img src=x onerror=y>', '</svg>&amp;', 'a "b" \'c\'', '温度 °C', '<!--'];
    const records = rowsOf(8, names.length).map((row, i) => [`<i>${i}`, ...row]);
    const headings = ['id', ...names].map((name) => `"${name.replaceAll('"', '""')}"`);
    writeFileSync(path('<b>.csv'), [headings, ...records].join('\n'));
    await resultOf(['pca', path('<b>.csv'), '-k', 2, '-n', 2, '-o', path('awkward')]);

    const flags = ['--headless', '--no-sandbox', '--disable-gpu', `--user-data-dir=${path('profile')}`, '--dump-dom'];
    const { stdout: dom } = await execute('chromium', [...flags, path('awkward', 'report.html')]);
    const asText = (name) => name.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
    for (const name of [...names, '<i>3']) expect(dom).toContain(`>${asText(name)}<`);
    expect(dom).toContain('<h1>PCA of &lt;b&gt;.csv</h1>');
    expect(dom).not.toMatch(/<(script|img|i|!--)[ >]/);
    expect(titlesIn(dom)).toEqual(['Scree plot', 'Scores', 'Components', 'Time by phase']);
  });
});

describe('a map', () => {
  const latitude = { name: 'lat', length: 2, coordinates: [-10, 10] };
  const longitude = { name: 'lon', length: 3, coordinates: [350, 0, 10] };

  /** The rows of the first picture, as palette entries: 0 is the lowest value, 254 the highest and 255 none. */
  function pixels(axes, values) {
    const vectors = { title: '', quantity: '', vectors: [Float64Array.from(values)], titleOf: () => '' };
    const png = Buffer.from(/base64,([^"]*)/.exec(maps(vectors, planeOf(axes)).panels[0])[1], 'base64');
    const [width, height] = [png.readUInt32BE(16), png.readUInt32BE(20)];
    const rows = inflateSync(png.subarray(png.indexOf('IDAT') + 4));
    return Array.from({ length: height }, (_, y) => [...rows.subarray(y * (width + 1) + 1, (y + 1) * (width + 1))]);
  }

  it.each([
    ['south first', [latitude, longitude], [-1, 0, 0, 0, Number.NaN, 1]],
    ['north first', [{ ...latitude, coordinates: [10, -10] }, longitude], [0, Number.NaN, 1, -1, 0, 0]],
    ['longitude first', [longitude, latitude], [-1, 0, 0, Number.NaN, 0, 1]],
    [
      'in a second layer',
      [{ name: 'z', length: 2 }, latitude, longitude],
      [0, 0, 0, 0, 0, 0, -1, 0, 0, 0, Number.NaN, 1],
    ],
    [
      'as an image',
      [
        { name: 'y', length: 2 },
        { name: 'x', length: 3 },
      ],
      [0, Number.NaN, 1, -1, 0, 0],
    ],
  ])('is upright when stored %s', (_, axes, values) =>
    expect(pixels(axes, values)).toEqual([
      [127, 255, 254],
      [0, 127, 127],
    ]),
  );
});

it('turns times into years, by their calendar', () => {
  const years = (calendar, coordinates) =>
    positionsAlong({ name: 'time', length: 2, units: 'days since 1800-1-1', calendar, coordinates }, [0, 1]).positions;
  expect(years('360_day', [36_000, 72_180])).toEqual([1900, 2000.5]);
  expect(years(undefined, [0, 73_048])[1]).toBeCloseTo(2000, 2);
});

it('draws a learning curve for each set of ratings that there is', () => {
  const history = [
    { epoch: 1, trainRmse: 1, validationRmse: 1.1 },
    { epoch: 2, trainRmse: 0.9 },
  ];
  const [{ panels, caption }] = historyFigures({ history, ratings: { train: 9, validation: 1, test: 0 } });
  expect(panels[0].match(/>(training|validation|test)</g)).toEqual(['>training<', '>validation<']);
  expect(caption).toContain('shaded');
});

it('groups the times of many ranks', () => {
  const { panels } = rankTimes({ rankSeconds: Array.from({ length: 100 }, () => ({ read: 1, compute: 2 })) });
  expect(panels[0]).toContain('>98–99<');
});

it('thins values without losing the extremes', () => {
  const values = Float64Array.from(
    { length: 10_000 },
    (_, i) => ({ 0: Number.NaN, 17: 5, 9000: -7 })[i] ?? Math.sin(i),
  );
  expect(largest(values, 2)).toEqual([9000, 17]);
  expect(outline(values)).toEqual(expect.arrayContaining([17, 9000]));
  expect(outline(values).length).toBeLessThanOrEqual(600);
  expect(new Set(sample(1200, 100).map((i) => i % 12)).size).toBe(12);
});

import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { describe, expect, it, vi } from 'vitest';
import { runInMemory } from '../../comm/memory.ts';
import { als, cx, dsgd, loadModel, nmf, pca, predict, qr, recommend, svd, transform } from '../../index.ts';
import { TemporaryFolder } from '../../runtime/temporary-folder.ts';
import { temporaryFolder } from '../support/command.ts';
import { fixture } from '../support/datasets.ts';
import { distance, HERE } from '../support/jobs.ts';
import { gaussian, mapEntries } from '../support/matrices.ts';
import { plantedRatings } from '../support/ratings.ts';
import { refusal } from '../support/refusal.ts';

const path = temporaryFolder();
const rows = mapEntries(gaussian(40, 6), Math.abs).to2DArray();
const ratings = plantedRatings({ users: 20, items: 9 });
const table = fixture('format-1/table.csv');

let folders = 0;
const newFolder = () => path(`out-${folders++}`);

function arraysIn(folder) {
  const names = readdirSync(folder).filter((name) => name !== 'result.json');
  return Object.fromEntries(names.map((name) => [name, readFileSync(`${folder}/${name}`, 'latin1')]));
}

describe('save', () => {
  it.each([
    ['pca', pca, table, { k: 2, scale: true, rotate: 'varimax' }],
    ['a masked field', pca, fixture('format-1/field.nc'), { k: 2 }],
    ['qr', qr, rows, {}],
    ['cx', cx, table, { k: 2 }],
    ['als', als, ratings, { k: 2 }],
  ])('writes what `out` would have, for %s, on one rank and on three', async (_, job, input, options) => {
    for (const ranks of [1, 3]) {
      const [out, saved] = [newFolder(), newFolder()];
      await runInMemory(ranks, async (comm) => {
        await job(input, { ...options, ...HERE, comm, out, csv: true });
        await (await job(input, { ...options, ...HERE, comm })).save(saved, { csv: true, report: false });
      });
      expect(arraysIn(saved)).toEqual(arraysIn(out));
    }
  });

  it('draws the report, and replaces a result only when forced', async () => {
    const [model, out] = [await nmf(rows, { k: 2, ...HERE }), newFolder()];
    await model.save(out);
    expect(readFileSync(`${out}/report.html`, 'utf8')).toContain('<svg');
    await refusal(model.save(out), /already holds a result/);
    await (await loadModel(out)).save(out, { force: true, report: false });
    expect(distance((await loadModel(out)).w, model.w)).toBe(0);
  });
});

it('never mixes a held model with a later one in its folder', async () => {
  const [ofRows, ofRatings] = [newFolder(), newFolder()];
  const train = (times) =>
    Promise.all([
      pca(rows.slice(times), { k: 2, ...HERE, out: ofRows, force: true }),
      als(ratings.slice(times), { k: 2, report: false, onWarning() {}, out: ofRatings, force: true }),
    ]);
  const [first, firstRatings] = await train(1);
  const [held, heldRatings] = [await loadModel(ofRows), await loadModel(ofRatings)];
  const [scores, best] = [await first.transform(rows), firstRatings.recommend(3)];
  await train(10);
  expect(distance(await held.transform(rows), scores)).toBe(0);
  expect(heldRatings.recommend(3)).toEqual(best);
  expect(() => held.scores).toThrow(/has been replaced/);
});

it.each([
  ['spread', (model) => ({ ...model })],
  ['structuredClone', structuredClone],
  ['JSON', (model) => JSON.parse(JSON.stringify(model))],
])('applies a copy that was made by %s', async (_, copyOf) => {
  const field = fixture('format-1/field.nc');
  const [model, rated] = [await pca(field, { k: 2, ...HERE }), await als(ratings, { k: 2, ...HERE })];
  expect(distance((await transform(copyOf(model), field, HERE)).scores, model.scores)).toBeLessThan(1e-10);
  expect((await recommend(copyOf(rated), { user: 3 })).recommendations).toEqual(rated.recommend(3));
  await refusal(transform({ ...copyOf(model), components: 'text' }, field, HERE), /components is no matrix/);
});

it('transforms with the arrays as the program has changed them, and with no temporary folder', async () => {
  const model = await svd(rows, { k: 2 });
  const folders = vi.spyOn(TemporaryFolder.prototype, 'path', 'get');
  const scores = await model.transform(rows);
  model.vt.mul(-1);
  expect(distance(await model.transform(rows), scores.mul(-1))).toBe(0);
  expect(folders).not.toHaveBeenCalled();
  folders.mockRestore();
});

describe('a signal', () => {
  it('stops every job that runs in this process', async () => {
    const [signal, model, rated] = [
      AbortSignal.abort(),
      await svd(rows, { k: 2 }),
      await als(ratings, { k: 2, ...HERE }),
    ];
    const calls = [
      () => pca(rows, { k: 1, signal }),
      () => dsgd(ratings, { k: 1, ...HERE, signal }),
      () => model.transform(rows, { signal }),
      () => predict(rated, ratings, { signal }),
      () => recommend(rated, { signal }),
      () => model.save(path('unsaved'), { signal }),
    ];
    for (const call of calls) await expect(call()).rejects.toBe(signal.reason);
    expect(existsSync(path('unsaved'))).toBe(false);
  });

  const endless = { k: 2, method: 'randomized', power: 1e9, maxIter: 1e9 };

  it.each([1, 2])('stops an endless job on %i ranks, whose progress it hears of', async (ranks) => {
    const [controller, heard] = [new AbortController(), []];
    const onProgress = (progress) => heard.push(progress) === 2 && setTimeout(() => controller.abort());
    await expect(svd(rows, { ...endless, ranks, onProgress, signal: controller.signal })).rejects.toThrow(/abort/i);
    expect(heard[1].pass).toBeGreaterThan(heard[0].pass);
    expect(heard.every(({ fraction }) => fraction > 0 && fraction <= 1)).toBe(true);
  });

  it("on one rank ends all ranks' call, and leaves their communicator sound", async () => {
    const sums = await runInMemory(3, async (comm) => {
      const signal = comm.rank === 1 ? AbortSignal.timeout(50) : undefined;
      await expect(svd(rows, { ...endless, comm, signal })).rejects.toThrow(/timeout|signal/);
      return comm.allreduce(comm.rank + 2, { combine: (a, b) => a * b });
    });
    expect(sums).toEqual([24, 24, 24]);
  });
});

it('adds no listener to the process for each call', async () => {
  const [before, counts] = [process.listenerCount('exit'), []];
  const onProgress = () => counts.push(process.listenerCount('exit'));
  await Promise.all(Array.from({ length: 11 }, () => pca(rows, { k: 1, onProgress })));
  expect(Math.max(...counts)).toBe(before + 1);
});

/** What programs and users of earlier releases rely on. These lists and fixtures only ever grow. */
import { cpSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { describe, expect, it } from 'vitest';
import { installRoot } from '../base/install.ts';
import { als, dsgd, loadModel, nmf, pca } from '../index.ts';
import { rankwise, temporaryFolder } from './support/command.ts';
import { fixture } from './support/datasets.ts';
import { distance, HERE, inRanks } from './support/jobs.ts';

const at = temporaryFolder();

it('keeps the exports', async () => {
  const names = 'InputError als cx dsgd init loadModel nmf pca predict qr recommend spca svd transform'.split(' ');
  const built = createRequire(import.meta.url)(`${installRoot}/dist/index.js`);
  expect(names.filter((name) => typeof built[name] !== 'function')).toEqual([]);
  expect(Object.keys(built).sort()).toEqual(Object.keys(await import('../index.ts')).sort());
});

it.concurrent.each(Object.entries(JSON.parse(readFileSync(fixture('released-flags.json'), 'utf8'))))(
  'keeps the flags of %s',
  async (command, flags) => {
    const listed = (await rankwise([command, '--help'])).stdout.match(/(?<=^ {2,6}|, )-[-\w]+/gm);
    expect(listed).toEqual(expect.arrayContaining(flags.split(' ')));
  },
);

it('recommends with a model of ratings in format 1', async () => {
  expect((await loadModel(fixture('format-1/als'))).recommend(1, 2)).toEqual([
    { user: '1', place: 1, item: '25', prediction: expect.closeTo(4.965766454626868, 12) },
    { user: '1', place: 2, item: '22', prediction: expect.closeTo(4.559331332491708, 12) },
  ]);
});

describe('a checkpoint of format 1', () => {
  it.each([
    ['lanczos', pca, 'ocean', { method: 'lanczos' }, (model) => model.singularValues],
    ['hals', nmf, 'events', { method: 'hals' }, (model) => [model.relativeError]],
    ['als', als, 'ratings', {}, (model) => model.itemFactors.to1DArray()],
    ['dsgd', dsgd, 'ratings', {}, (model) => model.itemFactors.to1DArray()],
  ])('is continued by %s', async (name, job, workload, options, measure) => {
    cpSync(fixture(`checkpoints/${name}.checkpoint`), at(`${name}.checkpoint`), { recursive: true });
    const input = fixture(`checkpoints/${workload}.csv.gz`);
    const resumed = await inRanks(1, job, input, { k: 2, ...options, out: at(name), resume: true });
    const fresh = await job(input, { k: 2, ...options, ...HERE });
    expect(resumed.notices).toContain('Continuing from a checkpoint.');
    expect(distance([measure(resumed)], [measure(fresh)])).toBeLessThan(1e-5);
  });
});

import { mkdirSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { expect, it, onTestFinished, vi } from 'vitest';
import { loadModel, pca, transform } from '../../index.ts';
import { temporaryFolder } from '../support/command.ts';
import { HERE } from '../support/jobs.ts';
import { gaussian } from '../support/matrices.ts';
import { refusal } from '../support/refusal.ts';

const path = temporaryFolder();
const rows = gaussian(6, 3).to2DArray();

it('fills the working folder, and leaves it in place', async () => {
  const out = path('here');
  mkdirSync(out);
  const { ino } = statSync(out);
  const cwd = vi.spyOn(process, 'cwd').mockReturnValue(out);
  onTestFinished(() => cwd.mockRestore());
  await pca(rows, { k: 1, whiten: true, out, ...HERE });
  writeFileSync(path('here', 'scale.npy'), 'mine');
  const { files } = await pca(rows, { k: 2, scale: true, out, force: true, ...HERE });
  expect(readdirSync(out)).toEqual([...files, 'earlier-scale.npy', 'result.json'].sort());
  expect([statSync(out).ino, (await loadModel(out)).k]).toEqual([ino, 2]);
});

it('does not replace a result that the job reads', async () => {
  const out = path('model');
  await pca(rows, { k: 2, out, ...HERE });
  const again = { out, force: true, ...HERE };
  await refusal(transform(out, rows, again), /reads the result in .*model/);
  await refusal(pca(path('model', 'scores.npy'), { k: 1, ...again }), /reads the result/);
  await refusal(pca(out, { k: 1, ...HERE }), /holds a result. Name one of its arrays, such as .*scores.npy/);
  expect((await loadModel(out)).k).toBe(2);
});

import { existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { expectSamePca, Job, LANCZOS, saveNoise, succeeded, until } from '../launch/harness.ts';
import { saveNpy, temporaryFolder } from '../support/command.ts';
import { gaussian } from '../support/matrices.ts';

const at = temporaryFolder();
const noise = saveNoise(at('noise.npy'));

describe.concurrent('the number of processes', () => {
  writeFileSync(at('table.csv'), 'a,b\n1,2\n3,5\n4,4\n');
  writeFileSync(at('sparse.mtx'), '%%MatrixMarket matrix coordinate real general\n3 2 2\n1 1 1\n2 2 3\n');
  saveNpy(at('large.npy'), gaussian(40_000, 4));
  writeFileSync(at('announce.cjs'), "console.log('a process');");

  it.each([
    [['table.csv'], 1],
    [['noise.npy', '-n', '1'], 1],
    [['noise.npy', '-n', '2'], 3],
    [['table.csv', '-x', 'A=b'], 2],
    [['table.csv', '--wdir', '/'], 2],
    [['table.csv', '--max-restarts', '1'], 2],
    [['sparse.mtx'], 2],
    [['large.npy'], 2],
  ])('for %j is %i', async (args, processes) => {
    const env = { NODE_OPTIONS: `--require "${at('announce.cjs')}"` };
    const job = await succeeded(['pca', ...args, '-k', '1', '-q'], { cwd: at(), env });
    expect(job.lines).toHaveLength(processes);
  });
});

it('gives the answer of launched ranks', async () => {
  await succeeded(['pca', noise, ...LANCZOS, '-o', at('alone')]);
  await succeeded(['pca', noise, ...LANCZOS, '-o', at('launched'), '-n', '2']);
  expectSamePca(at('alone'), at('launched'));
});

describe.concurrent('a tiny job that would not end', () => {
  async function underWay(name: string): Promise<Job> {
    mkdirSync(at(name));
    const endless = ['--method', 'randomized', '--power', '1e9', '--max-iter', '1e9', '--checkpoint-interval', '0.1'];
    const job = new Job(['svd', noise, '-k', '4', ...endless, '-o', 'out'], { cwd: at(name) });
    await until(() => existsSync(at(name, 'out.checkpoint')));
    return job;
  }

  it('says how to resume after SIGINT', async () => {
    const job = await underWay('stopped');
    job.child.kill('SIGINT');
    expect(await job.status).toBe(130);
    expect(job.stderr).toMatch(/--resume\.\n.*Stopped by SIGINT\.\n$/);
    expect(readdirSync(at('stopped'))).toEqual(['out.checkpoint']);
  });

  it('leaves only the checkpoint after SIGKILL', async () => {
    (await underWay('killed')).child.kill('SIGKILL');
    await until(() => readdirSync(at('killed')).join() === 'out.checkpoint');
  });
});

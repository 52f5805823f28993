/** A running job holds its -o. */
import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { Claim } from '../../base/claim.ts';
import { pca } from '../../index.ts';
import { ClaimedFolder } from '../../runtime/guards/claimed-folder.ts';
import { expectSamePca, Job, LANCZOS, preloading, saveNoise, until } from '../launch/harness.ts';
import { temporaryFolder } from '../support/command.ts';
import { HERE, inRanks } from '../support/jobs.ts';

const at = temporaryFolder();
const input = saveNoise(at('noise.npy'));
const job = (place, options = {}) => pca(input, { ...HERE, k: 2, out: at(place, 'out'), ...options });
const REFUSAL = { name: 'InputError', message: expect.stringMatching(/Another job is writing to \S+out \(process/) };

function pretend(file, holder) {
  writeFileSync(file, JSON.stringify({ ...JSON.parse(readFileSync(file, 'utf8')), ...holder }));
}

describe.concurrent('a second job', () => {
  it('is refused and deletes nothing, until the first is killed', async () => {
    const flags = ['-n', '1', '--checkpoint-interval', '0', '-x', preloading('stall.mjs')];
    const first = new Job(['pca', input, ...LANCZOS, ...flags, '-o', at('live/out')]);
    await first.stalled(1);
    const files = () => readdirSync(at('live'), { recursive: true }).filter((name) => !name.includes('.draft'));
    await until(() => files().some((name) => name.endsWith('.state')));
    const before = files();
    await expect(job('live', { resume: true, force: true })).rejects.toMatchObject(REFUSAL);
    await expect(inRanks(2, pca, input, { k: 1, out: at('live/out') })).rejects.toMatchObject(REFUSAL);
    const model = await job('apart', { k: 4, method: 'lanczos' });
    await expect(model.save(at('live/out'))).rejects.toMatchObject(REFUSAL);
    expect(files()).toEqual(before);

    first.child.kill('SIGKILL');
    await first.status;
    await job('live', { k: 4, method: 'lanczos', resume: true });
    expectSamePca(at('live/out'), at('apart/out'));
    await until(() => readdirSync(at('live')).length === 1);
  });

  it('is refused by a job on another host, whose claim is renewed', async () => {
    const first = new ClaimedFolder(at('far/out'), false);
    await first.take();
    const file = at('far/.out.claim', readdirSync(at('far/.out.claim'))[0]);
    pretend(file, { space: 'another host', host: 'node7' });
    await expect(job('far')).rejects.toThrow('on node7');
    first.discard();
    expect(readdirSync(at('far'))).toEqual([]);
  });

  it.each([
    ['has ended', (file) => pretend(file, { pid: spawnSync('true').pid })],
    ['has passed its id on', (file) => pretend(file, { start: 'earlier' })],
    ['lost power', (file) => writeFileSync(file, '')],
    [
      'is on a host that went silent',
      (file) => {
        pretend(file, { space: 'another host' });
        const then = statSync(file).mtimeMs / 1000 - 19.7;
        utimesSync(file, then, then);
      },
    ],
  ])('takes over from one that %s, and clears up after it', async (place, die) => {
    const claim = new Claim(at(place, '.out.claim'));
    await claim.take();
    mkdirSync(at(place, '.out.partial-0123abcd'));
    die(claim.file);
    await job(place);
    expect(readdirSync(at(place))).toEqual(['out']);
  });
});

it('of many that find a lapsed claim at once, one gets it', async () => {
  const dead = new Claim(at('contested'));
  await dead.take();
  pretend(dead.file, { space: 'another host' });
  utimesSync(dead.file, 1, 1);
  const holders = await Promise.all(Array.from({ length: 6 }, () => new Claim(at('contested')).take()));
  expect(holders.filter((holder) => holder === undefined)).toHaveLength(1);
});

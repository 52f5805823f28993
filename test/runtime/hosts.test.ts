/** Ranks in this process that seem to be on several hosts, with NFS and cgroups. */
import { AsyncLocalStorage } from 'node:async_hooks';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { totalmem } from 'node:os';
import { dirname, join } from 'node:path';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { localFiles } from '../../base/storage.ts';
import { coresInQuota, usableCores, usableMemory } from '../../base/system.ts';
import { runInMemory } from '../../comm/memory.ts';
import { pca } from '../../index.ts';
import { hostsOf } from '../../launch/placement.ts';
import { InputGuard } from '../../runtime/guards/input-guard.ts';
import { writingTogether } from '../../runtime/guards/result-writes.ts';
import { budgetOf } from '../../runtime/memory.ts';
import { temporaryFolder } from '../support/command.ts';
import { HERE } from '../support/jobs.ts';
import { gaussian } from '../support/matrices.ts';

const at = temporaryFolder();
const [NFS, EXT4, MB] = [0x6969, 0xef53, 2 ** 20];
const seen = vi.hoisted(() => ({ place: undefined, opened: [] }));
seen.place = new AsyncLocalStorage();

vi.mock('node:os', async (original) => {
  const os = await original();
  return { ...os, hostname: () => seen.place?.getStore()?.host ?? os.hostname() };
});
vi.mock('node:fs', async (original) => {
  const fs = await original();
  const moved = (path) =>
    /^\/(sys\/fs|proc\/self)\/cgroup/.test(path) ? (seen.place?.getStore()?.root ?? '') + path : path;
  return {
    ...fs,
    statfsSync: () => ({ type: seen.place.getStore().disk }),
    existsSync: (path) => fs.existsSync(moved(path)),
    readFileSync: (path, ...rest) => fs.readFileSync(moved(path), ...rest),
    openSync(path, flags, ...rest) {
      seen.opened.push({ path, rank: seen.place?.getStore()?.rank, writes: Boolean(flags & fs.constants.O_CREAT) });
      return fs.openSync(path, flags, ...rest);
    },
  };
});
beforeEach(() => void seen.opened.splice(0));

const on = (places, work) =>
  runInMemory(places.length, (comm) => seen.place.run({ ...places[comm.rank], rank: comm.rank }, () => work(comm)));

describe.skipIf(process.platform !== 'linux')('a result', () => {
  const rows = gaussian(50, 6).to2DArray();
  const input = at('labelled.csv');
  writeFileSync(input, `name,a,b,c,d,e,f\n${rows.map((row, i) => `r${i},${row}\n`).join('')}`);
  const hosts = (...disks) => disks.map((disk, rank) => ({ host: rank < 2 ? 'a' : 'b', disk }));
  const contents = (out) =>
    readdirSync(out).map((name) => [name, name === 'result.json' || readFileSync(join(out, name))]);

  it.each([
    ['a disk that is coherent is written by all', hosts(EXT4, EXT4, EXT4, EXT4), [0, 1, 2, 3]],
    ["NFS is written from the root's host alone", hosts(NFS, NFS, NFS, NFS), [0, 1]],
    ['NFS is not written by its server beside a client', hosts(NFS, NFS, EXT4, EXT4), [0, 1]],
  ])('on %s', async (name, places, writers) => {
    await on(places, (comm) => pca(input, { ...HERE, k: 3, out: at(name), comm }));
    const shared = seen.opened.filter(({ path, writes }) => writes && path.includes('.partial-'));
    expect([...new Set(shared.map(({ rank }) => rank))].sort()).toEqual(writers);
    await on(hosts(EXT4, EXT4, EXT4, EXT4), (comm) => pca(input, { ...HERE, k: 3, out: at(`${name}!`), comm }));
    expect(contents(at(name))).toEqual(contents(at(`${name}!`)));
  });

  it('reaches the root in several rounds if it is long', async () => {
    mkdirSync(at('long'));
    const bytes = Buffer.alloc(11 * MB, 'seven..');
    await on(hosts(NFS, NFS, NFS), (comm) =>
      writingTogether(comm, at('long'), async (storage) => {
        if (comm.rank === 2) storage.create(at('long/file')).write(bytes, 3);
      }),
    );
    expect(readFileSync(at('long/file')).subarray(3).equals(bytes)).toBe(true);
  });
});

it("the check of an input of many files costs a rank little more than its own share's", async () => {
  mkdirSync(at('many'));
  const paths = Array.from({ length: 400 }, (_, index) => at('many', `${index}`));
  for (const path of paths) writeFileSync(path, 'x');
  await on(Array(8).fill({}), async (comm) => {
    const guard = new InputGuard(comm, localFiles);
    await guard.compareCopies(paths);
    for (const path of paths.slice(50 * comm.rank, 50 * comm.rank + 50)) guard.storage.open(path).close();
    await guard.check();
  });
  expect(new Set(seen.opened.filter(({ rank }) => rank === 5).map(({ path }) => path)).size).toBeLessThan(70);
});

describe('cgroups', () => {
  function system(name, own, files) {
    const tree = Object.entries(files).map(([path, text]) => [`sys/fs/cgroup/${path}`, text]);
    for (const [path, text] of [['proc/self/cgroup', own], ...tree]) {
      mkdirSync(dirname(at(name, path)), { recursive: true });
      writeFileSync(at(name, path), `${text}\n`);
    }
    return at(name);
  }
  const slurm = system('unified', '0::/slurm/job_7/step_0/task_1', {
    'slurm/memory.max': 2000 * MB,
    'slurm/job_7/memory.max': 1200 * MB,
    'slurm/job_7/cpu.max': '150000 100000',
    'slurm/job_7/step_0/task_1/memory.max': 'max',
    'slurm/job_7/step_0/task_1/cpu.max': 'max 100000',
  });
  const split = system('split', '5:cpu,cpuacct:/job/task\n4:memory:/job/task\n0::/', {
    'memory/job/memory.limit_in_bytes': 900 * MB,
    'memory/job/task/memory.limit_in_bytes': '9223372036854771712',
    'cpu/job/cpu.cfs_quota_us': 300000,
    'cpu/job/cpu.cfs_period_us': 100000,
    'cpu/job/task/cpu.cfs_quota_us': -1,
    'cpu/job/task/cpu.cfs_period_us': 100000,
  });
  const container = system('container', '4:memory:/docker/abc', { 'memory/memory.limit_in_bytes': 500 * MB });

  it.each([
    ['of version 2', slurm, 1200 * MB, 1],
    ['of version 1', split, 900 * MB, 3],
    ['in a container, which sees only its own', container, 500 * MB, Infinity],
    ['that are absent', at('none'), totalmem(), Infinity],
  ])('%s give the least limit above the process', (_, root, memory, cores) => {
    expect(seen.place.run({ root }, () => [usableMemory(), coresInQuota()])).toEqual([memory, cores]);
  });

  it('limit the default number of ranks', () => {
    expect(seen.place.run({ root: slurm }, () => [usableCores(), hostsOf({})[0].slots])).toEqual([1, 1]);
  });

  it("limit all ranks to the least share of a host's memory", async () => {
    const places = [...Array(2).fill({ host: 'a', root: split }), ...Array(4).fill({ host: 'b', root: slurm })];
    const budgets = await on(places, (comm) => budgetOf({}, comm));
    expect(budgets.map(({ ceiling }) => ceiling)).toEqual(Array(6).fill(300 * MB));
  });
});

import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { installRoot } from '../../base/install.ts';
import { execute, temporaryFolder } from '../support/command.ts';
import { allEnd, expectSamePca, finished, Job, LANCZOS, preloading, program, saveNoise, succeeded } from './harness.ts';
import { type Cluster, createCluster, hasNamespaces } from './network.ts';

const at = temporaryFolder();
const work = temporaryFolder();

// `twin` shares this machine's disk. `stale` has another file under the input's name. `bare` has only Node and sshd.
describe.skipIf(!hasNamespaces).concurrent('on hosts in network namespaces', () => {
  let cluster: Cluster;
  const typed = () => ({ through: cluster.head.through, cwd: work() });
  const on = (hosts: string): string[] => ['--host', hosts, '--ssh', cluster.ssh];
  const cut = (host: string): string => cluster.head.run(`ip link set ${host} nomaster`);

  beforeAll(async () => {
    const names = ['twin', 'stale', 'bare', 'doomed', 'fated', 'walled', 'east', 'west', 'gate', 'inner'];
    cluster = await createCluster(at(), names);
    const { stale, bare } = cluster.hosts;
    saveNoise(work('noise.npy'));
    stale.hide(work());
    stale.run(`cp '${saveNoise(at('other.npy'), 2)}' '${work('noise.npy')}'`);
    bare.hide(work());
    bare.hide(installRoot);
    await succeeded(['pca', 'noise.npy', ...LANCZOS, '-o', 'local'], typed());
  });
  afterAll(() => [cluster.head, ...Object.values(cluster.hosts)].forEach((machine) => void machine.stop()));

  it.sequential('sends a host what it lacks, uses no stale file, and leaves the result where it was asked for', async () => {
    const job = await succeeded(['pca', 'noise.npy', ...LANCZOS, ...on('bare,twin:2,stale'), '-o', 'spread'], typed());
    expectSamePca(work('spread'), work('local'));
    expect(job.stderr).toMatch(/^rankwise: warning: stale has a different file at \S+noise\.npy\.[^\n]*\n$/);
    expect(cluster.hosts.bare.run(`ls -A '${work()}'`)).toBe('');
    const caches = ['bare', 'twin'].map((name) => join(cluster.hosts[name].sshd.home, '.cache/rankwise'));
    expect(readdirSync(caches[0])).toHaveLength(1);
    expect(existsSync(caches[1])).toBe(false);
    // Without koffi, its ranks would poll slowly and read all of /proc/net/tcp.
    const cwd = join(caches[0], readdirSync(caches[0])[0]);
    expect(await execute(process.execPath, ['-e', "require('koffi')"], { cwd })).toMatchObject({ status: 0 });
  });

  it("sends a user's script, and keeps one copy of rankwise", async () => {
    const cache = join(cluster.hosts.bare.sshd.home, '.cache/rankwise');
    const job = await succeeded(['run', ...on('bare,twin'), '--interface', 'lan', program('describe.mjs')], typed());
    expect(JSON.parse(job.stdout).map(({ server, sum }) => [server, sum])).toEqual([
      ['192.0.2.4', 3],
      ['192.0.2.2', 3],
    ]);
    expect(readdirSync(cache)).toHaveLength(2);
  });

  it('sends the HDF5 library too', async () => {
    const args = ['pca', join(installRoot, 'test/fixtures/netcdf/field-nc4.nc'), '-k', '2', '--json'];
    const jobs = await Promise.all([succeeded(args), succeeded([...args, ...on('bare')], typed())]);
    const [here, there] = jobs.map(({ stdout }) => JSON.parse(stdout).singularValues);
    expect(there).toEqual(here);
  });

  it('obeys --interface, even where it leads nowhere', async () => {
    const job = await finished(['run', ...on('twin,stale'), '--interface', 'docker0', program('behave.mjs')], typed());
    expect(job.code).toBe(1);
    expect(job.stderr).toMatch(/cannot reach rank \d on \w+ \(172\.17\.0\.1 .*--interface/);
  });

  it('names the host behind a cut link, and no rank survives on either side', async () => {
    const job = new Job(
      ['run', ...on('twin,doomed:2'), '--timeout', '4', program('behave.mjs'), 'block', '0'],
      typed(),
    );
    const pids = await job.ranks();
    cut('doomed');
    expect(await job.status).toBe(1);
    expect(job.stderr).toBe(
      'rankwise: error: Lost ranks 1-2 on doomed: no answer for 4 s, so the host is down, frozen or cut off.\n',
    );
    await allEnd(pids);
  });

  it('ends the ranks behind a gateway when the launcher is cut off from that', async () => {
    const flags = ['--host', 'inner', '--ssh', `${cluster.ssh} -J gate`, '--timeout', '4'];
    const job = new Job(['run', ...flags, program('behave.mjs'), 'block'], typed());
    const pids = await job.ranks();
    // The gateway still reaches the host, and keeps that connection open.
    cluster.hosts.gate.run('ip route add blackhole 192.0.2.1/32');
    expect(await job.status).toBe(1);
    expect(job.stderr).toContain('Lost rank 0 on inner');
    await allEnd(pids);
  });

  it("continues from the checkpoint on the other hosts when the root's is cut off", async () => {
    const flags = [
      '--timeout',
      '4',
      '--max-restarts',
      '1',
      '--checkpoint-interval',
      '0',
      '-x',
      preloading('stall.mjs'),
    ];
    const job = new Job(['pca', 'noise.npy', ...LANCZOS, ...on('fated,bare,twin'), ...flags, '-o', 'rescued'], typed());
    const pids = await job.stalled(3);
    cut('fated');
    expect(await job.status, job.stderr).toBe(0);
    expect(job.stderr).toMatch(/Lost rank 0 on fated: .* Restarting without fated .*\n.*Continuing from a checkpoint/);
    expect(job.stdout).toContain('on 2 ranks');
    expectSamePca(work('rescued'), work('local'));
    await allEnd(pids);
  });

  it('ends a job whose hosts lose each other, but not the launcher', async () => {
    const job = new Job(['run', ...on('east,west'), '--timeout', '4', program('behave.mjs'), 'chat'], typed());
    await job.ranks();
    cluster.head.run('for port in east west; do bridge link set dev $port isolated on; done');
    expect(await job.status).toBe(1);
    expect(job.stderr).toMatch(/^rankwise: error: Rank \d on (east|west) failed: .* can no longer be reached[^\n]*\n$/);
  });

  it('leaves alone a busy rank that lets its connection fill up', async () => {
    const flags = ['--timeout', '4', '-x', `UNTIL=${at('go')}`, '--port-range', '20000-20001'];
    const job = new Job(['run', ...on('twin,stale'), ...flags, program('behave.mjs'), 'flood-busy'], typed());
    await job.ranks();
    expect(cluster.hosts.stale.run('ss -Htln')).toContain(':20000 ');
    await sleep(6000);
    writeFileSync(at('go'), '');
    expect(await job.status, job.stderr).toBe(0);
  });

  it('doctor measures each link, and names the host that refuses a login', async () => {
    cluster.hosts.walled.sshd.stop();
    const job = await finished(['doctor', ...on('twin,walled,bare'), '--json'], typed());
    const { hosts, problems } = JSON.parse(job.stdout);
    expect(job.code).toBe(1);
    expect(problems).toEqual([expect.stringMatching(/^Cannot log in to walled: .*Connection refused/)]);
    expect(hosts.map(({ facts }) => facts?.node)).toEqual([process.version, undefined, process.version]);
    expect(hosts[2].facts.kernel).toBe(hosts[0].facts.kernel);
    expect(hosts[2].link.latency).toBeGreaterThan(0);
    expect(hosts[2].link.bandwidth).toBeGreaterThan(0);
  });
});

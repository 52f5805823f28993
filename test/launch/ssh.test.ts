import { execFileSync } from 'node:child_process';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { temporaryFolder } from '../support/command.ts';
import { allEnd, finished, Job, program, succeeded } from './harness.ts';
import { freePort, hasSshd, Sshd, sshClient } from './sshd.ts';

const at = temporaryFolder();
const behave = program('behave.mjs');

function parentOf(pid: number): number {
  return Number(execFileSync('ps', ['-o', 'ppid=', '-p', String(pid)], { encoding: 'utf8' }));
}

describe.skipIf(!hasSshd).concurrent('through a real sshd', () => {
  let server: Sshd;
  let ssh: string;
  const on = (host: string, login = ssh): string[] => ['--host', host, '--ssh', login, '--interface', 'lo'];

  beforeAll(async () => {
    const port = await freePort();
    ssh = sshClient(at(), port);
    server = await new Sshd(at(), ['127.0.0.2', '127.0.0.3'], port).ready();
    writeFileSync(join(server.home, '.bashrc'), 'printf "Welcome to the cluster"');
  });
  afterAll(() => server.stop());

  it.sequential('logs in once a host, and keeps paths, arguments and variables as text', async () => {
    const odd = `it's a "$HOME" \\ \`true\`; !*`;
    const wdir = at(odd);
    mkdirSync(wdir);
    symlinkSync(process.execPath, join(wdir, 'node'));
    const flags = ['--node', join(wdir, 'node'), '--wdir', wdir, '-x', 'GREETING'];
    const input = 'typed\n'.repeat(50_000);
    const before = server.logins;
    const args = ['run', ...on('127.0.0.2:3,127.0.0.3,localhost'), ...flags, program('describe.mjs'), odd];
    const job = await succeeded(args, { env: { GREETING: odd, SSH_CONNECTION: undefined }, input });
    const servers = ['127.0.0.2', '127.0.0.2', '127.0.0.2', '127.0.0.3', undefined];
    const common = { args: [odd], cwd: wdir, greeting: odd, sum: 15 };
    const expected = servers.map((server, rank) => ({ ...common, server, input: rank === 0 ? input : '' }));
    expect(JSON.parse(job.stdout)).toEqual(expected);
    expect(server.logins - before).toBe(2);
  });

  it.sequential('serves more slots over one connection than sshd allows sessions', async () => {
    const before = server.logins;
    const job = await succeeded(['run', ...on('127.0.0.2:24'), program('rank.cjs')]);
    expect(new Set(job.lines).size).toBe(24);
    expect(server.logins - before).toBe(1);
  });

  it('relays all output to a slow reader', async () => {
    const job = new Job(['run', ...on('127.0.0.2:2'), program('chatter.mjs')]);
    job.child.stdout.once('data', () => {
      job.child.stdout.pause();
      setTimeout(() => job.child.stdout.resume(), 300);
    });
    expect(await job.status).toBe(0);
    expect(job.lines.filter((line) => /^\d \d+ é{2000}$/.test(line))).toHaveLength(400);
  });

  it.each([
    ['a password', '-o PubkeyAuthentication=no', 'Permission denied'],
    ['a host key', '-o StrictHostKeyChecking=ask -o UserKnownHostsFile=/dev/null', 'Host key verification failed'],
  ])('fails where ssh would ask about %s', async (_, options, message) => {
    const job = await finished(['run', ...on('127.0.0.2', `${ssh} ${options}`), behave]);
    expect(job.code).toBe(1);
    expect(job.stderr).toMatch(new RegExp(`Cannot log in to 127.0.0.2: .*${message}`));
  });

  it('says how to name a Node that is missing, or too old', async () => {
    const missing = await finished(['run', ...on('127.0.0.2'), '--node', 'no-such-node', behave]);
    expect(missing.stderr).toMatch(/Cannot run Node on 127.0.0.2: .*--node PATH/);
    writeFileSync(join(server.home, 'old'), '#!/bin/sh\necho rankwise-agent v18.19.0; cat >/dev/null', { mode: 0o755 });
    const old = await finished(['run', ...on('127.0.0.2'), '--node', '~/old', behave]);
    expect(old.stderr).toMatch(/127.0.0.2 has Node 18.19.*--node PATH/);
  });

  it('names the rank and the host of a failure', async () => {
    const job = await finished(['run', ...on('127.0.0.2:2,127.0.0.3'), behave, 'exit', '2']);
    expect(job.stderr.trim()).toMatch(/^.*Rank 2 on 127.0.0.3 exited with status 7\.$/);
    await allEnd(await job.ranks());
  });

  it.each(['SIGINT', 'SIGKILL'] as const)('leaves no rank on any host after %s', async (signal) => {
    const job = new Job(['run', ...on('127.0.0.2,localhost'), behave, 'block-deaf']);
    const pids = await job.ranks();
    const agent = parentOf(pids[0]);
    job.child.kill(signal);
    await allEnd([...pids, agent]);
  });

  it('restarts without a host that is lost, and leaves no rank there', async () => {
    const UNTIL = at('restarted');
    const flags = ['-n', '2', '--max-restarts', '1', '-x', `UNTIL=${UNTIL}`];
    const job = new Job(['run', ...on('127.0.0.2,127.0.0.3'), ...flags, behave, 'block']);
    const pids = await job.ranks();
    process.kill(parentOf(pids[0]), 'SIGKILL');
    await allEnd(pids);
    writeFileSync(UNTIL, '');
    expect(await job.status, job.stderr).toBe(0);
    expect(job.stderr).toMatch(/Lost rank 0 on 127.0.0.2: .* Restarting without 127.0.0.2/);
    expect(JSON.parse(job.lines[1])).toHaveLength(1);
  });

  it('outlasts a suspended launcher, then names a frozen rank', async () => {
    const job = new Job(['run', ...on('127.0.0.2:2'), '--timeout', '1.5', behave, 'block']);
    const pids = await job.ranks();
    process.kill(-job.pid, 'SIGSTOP');
    await sleep(2200);
    process.kill(-job.pid, 'SIGCONT');
    process.kill(pids[1], 'SIGSTOP');
    expect(await job.status).toBe(1);
    expect(job.stderr).toContain('Rank 1 on 127.0.0.2 is frozen');
    await allEnd(pids);
  });
});

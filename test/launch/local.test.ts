import { copyFileSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { temporaryFolder } from '../support/command.ts';
import { allEnd, finished, isRunning, Job, program, succeeded } from './harness.ts';

const at = temporaryFolder();
const behave = program('behave.mjs');

function script(name: string, source: string): string {
  writeFileSync(at(name), source);
  return at(name);
}

describe.concurrent('rankwise run', () => {
  it('gives a script its arguments, variables, folder and input, where rankwise is not installed', async () => {
    copyFileSync(program('describe.mjs'), at('describe.mjs'));
    const args = ['-n', '5', '--help', '007', '', 'a b', '--', '--no-x'];
    const flags = ['-np', '2', '-x', 'GREETING=hi', '--wdir', '/'];
    const job = await succeeded(['run', ...flags, 'describe.mjs', ...args], { cwd: at(), input: 'typed\n' });
    const common = { args, cwd: '/', greeting: 'hi', sum: 3 };
    expect(JSON.parse(job.stdout)).toEqual([
      { ...common, input: 'typed\n' },
      { ...common, input: '' },
    ]);
  });

  it('lends rankwise to a CommonJS script', async () => {
    const source = "require('rankwise').init().then((comm) => { console.log(comm.size); return comm.close(); });";
    expect((await succeeded(['run', '-n', '2', script('old.cjs', source)])).stdout).toBe('2\n2\n');
  });

  it('keeps lines whole, in order and tagged, to the last byte', async () => {
    const job = await succeeded(['run', '-n', '3', '--tag-output', program('chatter.mjs')]);
    for (const rank of [0, 1, 2]) {
      const expected = Array.from({ length: 200 }, (_, line) => `[${rank}] ${rank} ${line} ${'é'.repeat(2000)}`);
      expect(job.lines.filter((line) => line.startsWith(`[${rank}]`))).toEqual(expected);
      expect(job.stderr).toContain(`[${rank}] ${rank} unfinished\n`);
    }
  });

  it('ends quietly when its reader does', async () => {
    const job = new Job(['run', '-n', '2', script('yes.mjs', "for (;;) console.log('y');")]);
    job.child.stdout.once('data', () => job.child.stdout.destroy());
    await job.status;
    expect(job.stderr).toBe('');
  });

  it("does not take a rank's child for a rank, nor wait for it", async () => {
    copyFileSync(program('describe.mjs'), at('child.mjs'));
    const source = `import { fork, spawn } from 'node:child_process';
      fork(new URL('child.mjs', import.meta.url));
      const sleeper = spawn('sleep', ['300'], { stdio: 'inherit' });
      sleeper.unref();
      console.error(sleeper.pid);`;
    const job = await succeeded(['run', '-n', '2', script('parent.mjs', source)]);
    for (const pid of job.stderr.trim().split('\n')) process.kill(Number(pid));
    expect(job.lines.map((line) => JSON.parse(line).length)).toEqual([1, 1]);
  });

  it('prints the placement and runs nothing with --dry-run', async () => {
    const job = await succeeded(['run', '--host', 'a.test:2,localhost', '--map-by', 'node', '--dry-run', behave]);
    expect(job.lines).toEqual(['rank 0: a.test', 'rank 1: localhost (this machine)', 'rank 2: a.test']);
  });
});

it('doctor checks this machine, and warns of more slots than cores', async () => {
  const job = await succeeded(['doctor', '--host', 'localhost:9999', '-x', 'RANKWISE_KERNEL=js']);
  expect(job.lines[1]).toMatch(new RegExp(`localhost +9999 .* ${process.version} +js +[\\d.]+ [µm]s +[\\d.]+ \\w+/s$`));
  expect(job.lines.at(-1)).toBe('1 host is ready.');
  expect(job.stderr).toContain('localhost has 9999 slots and only');
});

describe.concurrent('a failure', () => {
  it.each([
    ['exit', /exited with status 7\.$/],
    ['throw', /failed: too far \(at .*behave\.mjs:\d+\)$/],
    ['skip', /ended without calling init\(\)/],
  ])('names rank, host and first cause, once: %s', async (action, cause) => {
    const job = await finished(['run', '-n', '3', behave, action, '2']);
    expect(job.code).not.toBe(0);
    expect(job.stderr.trim().split('\n')).toHaveLength(1);
    expect(job.stderr).toContain(`Rank 2 on ${hostname()} `);
    expect(job.stderr.trim()).toMatch(cause);
  });

  it('names a rank that leaves while others wait for it', async () => {
    const job = await finished(['run', '-n', '2', behave, 'leave', '1']);
    expect(job.code).toBe(1);
    expect(job.stderr).toMatch(/rank 1 on /i);
  });

  it('reports mismatched collectives once, with both lengths', async () => {
    const job = await finished(['run', '-n', '2', behave, 'mismatch']);
    expect(job.stderr.trim().split('\n')).toHaveLength(1);
    expect(job.stderr).toMatch(/allreduce.*\b3\b.*\b4\b/);
  });

  it('shows where a script fails to parse', async () => {
    const job = await finished(['run', '-n', '1', script('typo.mjs', '\nlet let = 1;')]);
    expect(job.stderr).toContain('typo.mjs:2');
  });

  it('refuses a script that is not there', async () => {
    expect(await finished(['run', 'none.js'])).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/none\.js: there is no such file/),
    });
  });

  it('is survived with --max-restarts, up to that many times', async () => {
    const cured = await succeeded(['run', '-n', '2', '--max-restarts', '1', behave, 'crash-once', '1']);
    expect(cured.stderr).toMatch(/Rank 1 .* SIGKILL.* Restarting \(1 of 1\)/);
    const hopeless = await finished(['run', '-n', '1', '--max-restarts', '2', behave, 'exit']);
    expect(hopeless.code).not.toBe(0);
    expect(hopeless.lines).toHaveLength(3);
  });
});

describe.concurrent('supervision', () => {
  it.each(['SIGINT', 'SIGTERM', 'SIGKILL'] as const)('leaves no rank after %s to the launcher', async (signal) => {
    const job = new Job(['run', '-n', '2', behave, 'block-deaf']);
    const pids = await job.ranks();
    job.child.kill(signal);
    expect(await job.status).not.toBe(0);
    await allEnd(pids);
  });

  it('names a frozen rank, and not the busy one', async () => {
    const job = new Job(['run', '-n', '3', '--timeout', '0.5', behave, 'block', '1']);
    const pids = await job.ranks();
    process.kill(pids[2], 'SIGSTOP');
    expect(await job.status).toBe(1);
    expect(job.stderr).toContain(`Rank 2 on ${hostname()} is frozen`);
    expect(pids.filter(isRunning)).toEqual([]);
  });

  it('leaves alone a busy rank, and a job that is suspended and continued', async () => {
    const UNTIL = at('go');
    const job = new Job(['run', '-n', '2', '--timeout', '0.3', behave, 'block', '1'], { env: { UNTIL } });
    await job.ranks();
    process.kill(-job.pid, 'SIGSTOP');
    await sleep(600);
    process.kill(-job.pid, 'SIGCONT');
    await sleep(600);
    writeFileSync(UNTIL, '');
    expect(await job.status, job.stderr).toBe(0);
  });
});

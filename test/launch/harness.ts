/** Runs the built command, and watches the processes that it starts. */
import { type ChildProcessWithoutNullStreams, spawn, spawnSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, vi } from 'vitest';
import { installRoot } from '../../base/install.ts';
import { ResultReader } from '../../formats/result-reader.ts';
import { CLI, saveNpy } from '../support/command.ts';
import { gaussian, maxDifference } from '../support/matrices.ts';

const started: ChildProcessWithoutNullStreams[] = [];
afterAll(() => started.forEach((child) => void child.kill('SIGKILL')));

export function program(name: string): string {
  return join(installRoot, 'test/launch/programs', name);
}

export async function until(condition: () => unknown): Promise<void> {
  await vi.waitUntil(condition, { timeout: 90_000, interval: 20 });
}

/** A zombie has ended, though a container's first process may never collect it. */
export function isRunning(pid: number): boolean {
  return /^\s*[^Z\s]/.test(spawnSync('ps', ['-o', 'stat=', '-p', String(pid)], { encoding: 'utf8' }).stdout);
}

export function allEnd(pids: number[]): Promise<void> {
  return until(() => !pids.some(isRunning));
}

export interface JobOptions {
  cwd?: string;
  env?: NodeJS.ProcessEnv;
  input?: string | Buffer;
  /** A command that runs the rest on another host. */
  through?: string[];
}

export class Job {
  readonly child: ChildProcessWithoutNullStreams;
  readonly pid: number;
  /** The exit status, or the signal that ended it. */
  readonly status: Promise<number | string | null>;
  stdout = '';
  stderr = '';

  constructor(args: string[], { cwd, env, input = '', through = [] }: JobOptions = {}) {
    const [file, ...rest] = [
      ...through,
      ...(through.length > 0 && cwd ? ['env', '-C', cwd] : []),
      process.execPath,
      CLI,
      ...args,
    ];
    // Loading certificates would double the time that each Node process takes to start.
    const variables = { ...process.env, ...env };
    this.child = spawn(file, rest, { cwd, env: variables, detached: true });
    this.pid = this.child.pid as number;
    this.child.stdin.on('error', () => {}).end(input);
    for (const stream of ['stdout', 'stderr'] as const) {
      this.child[stream].setEncoding('utf8').on('data', (text: string) => {
        this[stream] += text;
      });
    }
    this.status = new Promise((resolve) => this.child.on('close', (code, signal) => resolve(code ?? signal)));
    started.push(this.child);
  }

  get lines(): string[] {
    return this.stdout.split('\n').slice(0, -1);
  }

  /** The process ids of ranks with `stall.mjs`, once that many have stalled. */
  async stalled(count: number): Promise<number[]> {
    await until(() => this.lines.length >= count || this.child.exitCode !== null);
    expect(this.lines, this.stderr).toHaveLength(count);
    return this.lines.map(Number);
  }

  /** The process ids, by rank, that `behave.mjs` prints once all have joined. */
  async ranks(): Promise<number[]> {
    await until(() => this.lines.length > 0 || this.child.exitCode !== null);
    expect(this.lines, this.stderr).not.toEqual([]);
    return JSON.parse(this.lines[0]);
  }
}

/** Runs a job to its end. */
export async function finished(args: string[], options?: JobOptions): Promise<Job & { code: unknown }> {
  const job = new Job(args, options);
  return Object.assign(job, { code: await job.status });
}

export async function succeeded(args: string[], options?: JobOptions): Promise<Job> {
  const job = await finished(args, options);
  expect(job.code, job.stderr).toBe(0);
  return job;
}

/** The value for `-x` that loads a program into every rank. It needs no file on the rank's host. */
export function preloading(name: string): string {
  return `NODE_OPTIONS=--import=data:text/javascript;base64,${readFileSync(program(name), 'base64')}`;
}

/** Noise has a flat spectrum, so a solver takes many steps over it. */
export function saveNoise(path: string, seed = 1): string {
  return saveNpy(path, gaussian(300, 160, seed));
}

export const LANCZOS: string[] = ['-k', '4', '--method', 'lanczos', '--no-report'];

/** Compares two result folders of a PCA, to Lanczos's tolerance over the gaps in the noise's spectrum. */
export function expectSamePca(actual: string, expected: string): void {
  const [ours, theirs] = [actual, expected].map((folder) => new ResultReader(folder));
  expect(readdirSync(actual)).toEqual(readdirSync(expected));
  expect(maxDifference(ours.summary.singularValues, theirs.summary.singularValues)).toBeLessThan(1e-11);
  for (const name of ['components', 'scores']) {
    expect(maxDifference(ours.array(name).values, theirs.array(name).values), name).toBeLessThan(1e-6);
  }
}

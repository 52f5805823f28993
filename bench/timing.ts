/**
 * Whole processes against each other: a file in and results on disk, in alternating runs, by the median.
 * Every contender leaves a result.json, with rankwise's names for what it found.
 */

import { closeSync, openSync, readFileSync, readSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { median } from '../cli/scale/median.ts';
import type { Summary } from '../jobs/job.ts';
import { progress, run, type Words } from './process.ts';
import { type Bench, RANKWISE } from './setup.ts';

export interface Result extends Summary {
  singularValues: number[];
  selectedColumns: number[];
  relativeError: number;
  bestRelativeError: number;
  testRmse: number;
  ranking: { ndcg: number; popularity: { ndcg: number } };
  /** From a peer: the seconds that it spent on measuring its model. */
  measuring: number;
  history: Record<string, number>[];
  /** From a peer: the BLAS kernel that it ran. */
  blas?: string;
  /** From Spark: the path of its log. */
  eventLog: string;
}

export interface Contender {
  name: string;
  input: string;
  /** It is completed with `-o FOLDER`. */
  command: Words;
  env?: Record<string, string>;
}

export interface Timing {
  contender: Contender;
  /** The median, and what that run found. */
  seconds: number;
  result: Result;
  runs: number;
}

/** Unless the repeats are given, a contender is run no more once it has taken this many seconds in all. */
const PATIENCE = 20;
const ROUNDS = { full: 7, quick: 1 };

/** `job` is the command and its options, as in `pca -k 20`. No peer draws figures, so neither does rankwise. */
export function rankwise(bench: Bench, job: string, input: string, ranks: number | 'default' = bench.cores): Contender {
  const [command, ...options] = job.split(' ');
  const placement = ranks === 'default' ? [] : ['-n', ranks];
  const name = ['rankwise', job, ...placement].join(' ');
  return { name, input, command: [...RANKWISE, command, input, ...options, ...placement, '--no-report'] };
}

/** A script in bench/peers. `job` is its arguments, to which the input is added. */
export async function pythonPeer(bench: Bench, name: string, job: string, input: string): Promise<Contender> {
  const [script, ...args] = job.split(' ');
  return { name, input, command: await bench.python(script, ...args, input) };
}

const passing = Buffer.alloc(1 << 20);

/** Brings the file into the operating system's cache. The run before may have pushed it out, or left it to age. */
function warm(path: string): void {
  const file = openSync(path, 'r');
  while (readSync(file, passing) > 0);
  closeSync(file);
}

export async function runOnce(bench: Bench, contender: Contender): Promise<Timing> {
  const folder = bench.scratch('result');
  warm(contender.input);
  const start = performance.now();
  await run([...contender.command, '-o', folder], contender.env);
  const seconds = (performance.now() - start) / 1000;
  const result = JSON.parse(readFileSync(join(folder, 'result.json'), 'utf8'));
  rmSync(folder, { recursive: true });
  progress(`${seconds.toFixed(2).padStart(7)} s  ${contender.name}, on ${basename(contender.input)}`);
  return { contender, seconds, result, runs: 1 };
}

/** One run of each that has not had one. */
export async function timeOnce(bench: Bench, contenders: (Contender | Timing)[]): Promise<Timing[]> {
  const timings: Timing[] = [];
  for (const each of contenders) timings.push('input' in each ? await runOnce(bench, each) : each);
  return timings;
}

/** Goes on from a first run of each contender. */
export async function repeat(bench: Bench, first: Timing[]): Promise<Timing[]> {
  const { quick, repeats } = bench.settings;
  const mode = quick ? 'quick' : 'full';
  const series = first.map((timing) => [timing]);
  for (let round = 1; round < (repeats ?? ROUNDS[mode]); round++) {
    for (const runs of series) {
      const spent = runs.reduce((total, { seconds }) => total + seconds, 0);
      if (repeats || spent < PATIENCE) runs.push(await runOnce(bench, runs[0].contender));
    }
  }
  return series.map((runs) => ({ ...median(runs, ({ seconds }) => seconds), runs: runs.length }));
}

export async function timeRepeatedly(bench: Bench, contenders: Contender[]): Promise<Timing[]> {
  return repeat(bench, await timeOnce(bench, contenders));
}

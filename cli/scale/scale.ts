/** Strong and weak scaling: one job on several numbers of ranks, in alternating runs, by the median. */

import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../base/errors.ts';
import { usableCores } from '../../base/system.ts';
import { RESULT_FORMAT } from '../../formats/result-reader.ts';
import type { Summary } from '../../jobs/job.ts';
import { flagOf, pick } from '../../jobs/options/declare.ts';
import { assign, hostsOf, type Placement, slotsOf } from '../../launch/placement.ts';
import type { Point, Scaling } from '../../report/scaling-result.ts';
import type { Request } from '../../runtime/request.ts';
import { runJob } from '../../runtime/run-job.ts';
import { TemporaryFolder } from '../../runtime/temporary-folder.ts';
import { doctor } from '../doctor/doctor.ts';
import { generate, usualExtension } from '../generate/generate.ts';
import { WORKLOADS, type WorkloadName } from '../generate/options.ts';
import { median } from './median.ts';
import { DEFAULT_REPEATS, HOSTS, type ScaleOptions, WEAK } from './options.ts';

export interface ScaledJob extends Request {
  input: string[];
  model?: string;
}

export interface ScaleHooks {
  signal: AbortSignal;
  onProgress(ranks: number, fraction: number): void;
  onWarning(message: string): void;
}

function doublingUpTo(most: number): number[] {
  return Array.from({ length: 1 + Math.ceil(Math.log2(most)) }, (_, power) => Math.min(most, 2 ** power));
}

/** Whether each number of ranks crowds a host. A number that does not fit the slots is refused before any run. */
export async function crowding(counts: number[], placement: Placement, signal?: AbortSignal): Promise<boolean[]> {
  const layouts = counts.map((ranks) => assign(hostsOf({ ...placement, ranks }), { ...placement, ranks }));
  const remote = layouts.flat().some(({ local }) => !local);
  const reports = remote ? (await doctor(placement, signal)).hosts : [];
  const coresOf = (label: string): number => reports.find(({ host }) => host === label)?.facts?.cores ?? Infinity;
  return layouts.map(
    (hosts) =>
      hosts.flatMap(({ local, ranks }) => (local ? ranks : [])).length > usableCores() ||
      hosts.some(({ label, ranks }) => ranks.length > coresOf(label)),
  );
}

function check({ job, input, options }: ScaledJob, settings: ScaleOptions): void {
  job.check?.(options);
  const [own] = Object.keys(pick(WEAK, settings));
  if (own && !settings.weak) throw new InputError(`${flagOf(own)} sizes a generated workload, and needs --weak.`);
  if (settings.weak && !(input.length === 1 && Object.hasOwn(WORKLOADS, input[0]))) {
    const names = Object.keys(WORKLOADS).join(', ');
    throw new InputError(
      `--weak generates an input for each number of ranks. In place of a file, name one of ${names}.`,
    );
  }
  if (input.includes('-')) throw new InputError('scale reads its input many times. Save it in a file, and name that.');
  if (options.ranks !== undefined) {
    throw new InputError("Drop the job's -n, and give scale --ranks, as in --ranks 1,2,4.");
  }
  if (options.out !== undefined) {
    throw new InputError("The job's results are not kept. To save the timings, put -o before the job.");
  }
}

async function grownInputs(
  name: WorkloadName,
  counts: number[],
  { rows = Math.ceil(WORKLOADS[name].rows / 10), cols }: ScaleOptions,
  folder: string,
  { signal }: ScaleHooks,
): Promise<string[][]> {
  const paths = counts.map((ranks) => join(folder, `${name}-${ranks}${usualExtension(name)}`));
  for (const [at, ranks] of counts.entries()) await generate(name, paths[at], { rows: rows * ranks, cols }, { signal });
  return paths.map((path) => [path]);
}

export function pointsOf(series: Summary[][], crowded: boolean[], weak = false): Point[] {
  const typical = series.map((runs) => median(runs, ({ seconds }) => seconds.total));
  const [base] = typical;
  return series.map((runs, at) => {
    const { ranks, shape, method, passes, bytesSent, peakMemory, seconds } = typical[at];
    const growth = ranks / base.ranks;
    const speedup = (base.seconds.total / seconds.total) * (weak ? growth : 1);
    const totals = runs.map((run) => run.seconds.total);
    const compared = { totals, speedup, efficiency: speedup / growth, oversubscribed: crowded[at] };
    return { ranks, shape, method, passes, bytesSent, peakMemory, seconds, ...compared };
  });
}

async function measure(scaled: ScaledJob, settings: ScaleOptions, folder: string, hooks: ScaleHooks): Promise<Scaling> {
  const { repeats = DEFAULT_REPEATS, weak } = settings;
  const placement = { ...pick(HOSTS, settings), ...pick(HOSTS, scaled.options) };
  const counts = settings.ranks ?? doublingUpTo(slotsOf(hostsOf(placement)));
  const crowded = await crowding(counts, placement, hooks.signal);
  const inputs = weak
    ? await grownInputs(scaled.input[0] as WorkloadName, counts, settings, folder, hooks)
    : counts.map(() => scaled.input);

  let done = 0;
  const runOn = (at: number): Promise<Summary> => {
    hooks.onProgress(counts[at], done++ / (1 + repeats * counts.length));
    const out = join(folder, 'result');
    rmSync(out, { recursive: true, force: true });
    return runJob(
      { ...scaled, input: inputs[at], options: { ...scaled.options, ...placement, ranks: counts[at], out } },
      {
        signal: hooks.signal,
        ownsProcess: true,
        onEvent: (event) => event.type === 'warning' && hooks.onWarning(event.message),
      },
    );
  };
  // An untimed run brings the input into every host's cache, so that the first timed one does not pay for the disk.
  const { options, input } = await runOn(counts.length - 1);
  const series = counts.map((): Summary[] => []);
  for (let round = 0; round < repeats; round++) {
    for (const [at, runs] of series.entries()) runs.push(await runOn(at));
  }
  return {
    format: RESULT_FORMAT,
    command: 'scale',
    scaling: weak ? 'weak' : 'strong',
    job: scaled.job.name,
    input: weak ? scaled.input[0] : input,
    options,
    runs: pointsOf(series, crowded, weak),
  };
}

export async function scale(scaled: ScaledJob, settings: ScaleOptions, hooks: ScaleHooks): Promise<Scaling> {
  check(scaled, settings);
  return new TemporaryFolder({ reaped: true }).during(({ path }) => measure(scaled, settings, path, hooks));
}

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../base/errors.ts';
import { plain, plural } from '../../base/text.ts';
import { REPORT_FILE } from '../../formats/result-reader.ts';
import type { Values } from '../../jobs/options/declare.ts';
import { JOBS, jobNamed } from '../../jobs/registry.ts';
import type { Scaling } from '../../report/scaling-result.ts';
import { scalingNotes, scalingSubtitle, scalingTables, scalingTitle } from '../../report/scaling-tables.ts';
import { parseArguments } from '../arguments.ts';
import type { Command, Invocation } from '../command.ts';
import { jobCommand } from '../job-command.ts';
import { clearProgress, say, showProgress } from '../terminal.ts';
import { HOSTS, SCALE, SCALE_OUTPUT, type ScaleOptions, WEAK } from './options.ts';
import type { ScaledJob } from './scale.ts';

type Options = ScaleOptions & Values<typeof SCALE_OUTPUT>;

/** Nothing, where the job's help was asked for. */
function parseJob(typed: string[]): ScaledJob | undefined {
  const words = typed[0] === 'rankwise' ? typed.slice(1) : typed;
  const job = jobNamed(words[0]);
  if (!job) {
    const names = JOBS.map(({ name }) => name).join(', ');
    throw new InputError(`Name a job to time (${names}), as in: rankwise scale --ranks 1,2,4 -- pca data.npy -k 20`);
  }
  const [, invocation] = parseArguments(words, [jobCommand(job)]) ?? [];
  if (!invocation) return undefined;
  const { json, dryRun, ...options } = invocation.options;
  if (json) throw new InputError('For the timings as JSON, put --json before the job.');
  if (dryRun) throw new InputError('A dry run has nothing to time. Drop --dry-run.');
  const model = job.takesModel ? invocation.operands.shift() : undefined;
  return { job, input: invocation.operands, model, options };
}

async function timed(job: ScaledJob, { options, signal }: Invocation<Options>): Promise<Scaling> {
  const { scale } = await import('./scale.ts');
  const warned = new Set<string>();
  return scale(job, options, {
    signal,
    onProgress(ranks, fraction) {
      if (process.stderr.isTTY && !options.quiet) showProgress(`${job.job.name} on ${plural(ranks, 'rank')}`, fraction);
    },
    onWarning(message) {
      if (!warned.has(message)) say('warning', message);
      warned.add(message);
    },
  }).finally(clearProgress);
}

async function timedAndSaved(job: ScaledJob, invocation: Invocation<Options>): Promise<Scaling> {
  const { out, force } = invocation.options;
  if (out === undefined) return timed(job, invocation);
  const [{ withResultFolder }, { drawScaling }] = await Promise.all([
    import('../../runtime/save-result.ts'),
    import('../../report/index.ts'),
  ]);
  return withResultFolder(out, force, async (folder) => {
    const scaling = await timed(job, invocation);
    writeFileSync(join(folder.staging, REPORT_FILE), drawScaling(scaling));
    return folder.commit(scaling);
  });
}

function account(scaling: Scaling, out?: string): string {
  const saved = out === undefined ? 'Add -o FOLDER for the figures and the JSON.' : `Saved in ${plain(out)}`;
  const heading = `${scalingTitle(scaling)} (${scalingSubtitle(scaling)})`;
  return [heading, '', ...scalingTables(scaling), '', ...scalingNotes(scaling), saved].join('\n');
}

export const scaleCommand: Command = {
  name: 'scale',
  about: 'Time a job on several numbers of ranks',
  operands: '-- JOB…',
  examples: [
    ['scale --ranks 1,2,4,8 -o scaling -- pca big.npy -k 20', 'Strong scaling, with figures'],
    ['scale --weak --rows 5000 -- pca ocean -k 20', 'Weak scaling: 5,000 generated rows for each rank'],
  ],
  options: { Options: SCALE, 'With --weak': WEAK, Output: SCALE_OUTPUT, Placement: HOSTS },
  passesThrough: true,
  async run(invocation: Invocation<Options>) {
    const job = parseJob(invocation.operands);
    if (!job) return;
    const scaling = await timedAndSaved(job, invocation);
    const { json, quiet, out } = invocation.options;
    if (json || !quiet) console.log(json ? JSON.stringify(scaling, undefined, 2) : account(scaling, out));
  },
};

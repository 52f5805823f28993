import { InputError } from '../comm/errors.ts';
import { takesModel } from '../jobs/job.ts';
import type { Values } from '../jobs/option.ts';
import { JOBS } from '../jobs/registry.ts';
import { HOSTS, SCALE, SCALE_OUTPUT, type ScaleOptions, WEAK } from '../jobs/scale/options.ts';
import type { ScaledJob, Scaling } from '../jobs/scale/scale.ts';
import { parseArguments } from './arguments.ts';
import type { Command, Invocation } from './command.ts';
import { jobCommand } from './job-command.ts';
import { scalingNotes, scalingSubtitle, scalingTables, scalingTitle } from './scale-table.ts';
import { clearProgress, plain, plural, say, showProgress } from './terminal.ts';

type Options = ScaleOptions & Values<typeof SCALE_OUTPUT>;

/** Nothing, where the job's help was asked for. */
function parseJob(typed: string[]): ScaledJob | undefined {
  const words = typed[0] === 'rankwise' ? typed.slice(1) : typed;
  const job = JOBS.find(({ name }) => name === words[0]);
  if (!job) {
    const names = JOBS.map(({ name }) => name).join(', ');
    throw new InputError(`Name a job to time (${names}), as in: rankwise scale --ranks 1,2,4 -- pca data.npy -k 20`);
  }
  const [, invocation] = parseArguments(words, [jobCommand(job)]) ?? [];
  if (!invocation) return undefined;
  const { json, dryRun, ...options } = invocation.options;
  if (json) throw new InputError('For the timings as JSON, put --json before the job.');
  if (dryRun) throw new InputError('A dry run has nothing to time. Drop --dry-run.');
  const model = takesModel(job) ? invocation.operands.shift() : undefined;
  return { job, input: invocation.operands, model, options };
}

async function timed(job: ScaledJob, { options, signal }: Invocation<Options>): Promise<Scaling> {
  const { scale } = await import('../jobs/scale/scale.ts');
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
  const [{ saving }, { drawScaling }] = await Promise.all([
    import('../jobs/scale/save.ts'),
    import('../jobs/extras/report-bundle.ts'),
  ]);
  return saving({ out, force }, () => timed(job, invocation), drawScaling);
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

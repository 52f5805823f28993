/** The command for a job. Under mpirun, mpiexec or srun this process is one of its ranks; otherwise it launches them. */
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../base/errors.ts';
import type { Communicator } from '../comm/communicator.ts';
import { SUMMARY_FILE } from '../formats/result-reader.ts';
import type { Job } from '../jobs/job.ts';
import { flag, type Values } from '../jobs/options/declare.ts';
import type { CommonOptions } from '../jobs/options/shared.ts';
import { describePlacement } from '../launch/placement.ts';
import type { JobEvent } from '../runtime/execute.ts';
import { runJob } from '../runtime/run-job.ts';
import type { Command, Invocation } from './command.ts';
import { DRY_RUN } from './run-command.ts';
import { onScheduledRanks } from './scheduled.ts';
import { summarize } from './summary.ts';
import { clearProgress, say, showProgress } from './terminal.ts';

const JSON_OUTPUT = { json: flag('Print result.json in place of the summary') };

type Options = CommonOptions & Values<typeof JSON_OUTPUT & typeof DRY_RUN>;

function operandsOf({ operands = 'INPUT…' }: Job): string {
  return operands;
}

function checkOperands(job: Job, operands: string[]): void {
  const usage = `rankwise ${job.name} ${operandsOf(job)}`;
  if (operands.length === 0) throw new InputError(`Name what to read: ${usage}`);
  const place = job.takesModel ? operands.findIndex((path) => existsSync(join(path, SUMMARY_FILE))) : 0;
  if (place > 0) throw new InputError(`Name the model, ${operands[place]}, first: ${usage}`);
}

async function run(
  job: Job,
  { operands, options: all, signal }: Invocation<Options>,
  comm?: Communicator,
): Promise<void> {
  const { json, dryRun, ...options } = all;
  if (dryRun) return console.log(describePlacement(options));
  checkOperands(job, operands);
  const model = job.takesModel ? operands.shift() : undefined;

  const onEvent = (event: JobEvent): void => {
    if (event.type === 'progress') showProgress(`${job.name}: pass ${event.pass}`, event.fraction);
    else if (event.type === 'warning' || (event.type === 'notice' && !options.quiet)) say(event.type, event.message);
  };
  const progress = process.stderr.isTTY === true && !options.quiet;
  const summary = await runJob(
    { job, input: operands, model, options },
    { comm, signal, startedAt: 0, progress, ownsProcess: true, onEvent },
  );
  clearProgress();
  if (!comm?.rank && (json || !options.quiet)) {
    console.log(json ? JSON.stringify(summary, undefined, 2) : summarize(job, summary, options.out));
  }
}

export function jobCommand(job: Job): Command {
  const { name, about, examples, shared } = job;
  const options = {
    Options: job.options,
    ...shared,
    Output: { ...shared.Output, ...JSON_OUTPUT },
    Placement: { ...shared.Placement, ...DRY_RUN },
  };
  return {
    name,
    about,
    operands: operandsOf(job),
    examples,
    options,
    run: (invocation) => onScheduledRanks(invocation, (comm) => run(job, invocation, comm)),
  };
}

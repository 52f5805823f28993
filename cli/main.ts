/** The `rankwise` command. Its exit status is 0 when done, 2 for bad input or usage, and 1 for anything else. */
import { constants } from 'node:os';
import { codeOf, messageOf } from '../base/errors.ts';
import { JOBS } from '../jobs/registry.ts';
import { parseArguments } from './arguments.ts';
import type { Command } from './command.ts';
import { doctorCommand } from './doctor/command.ts';
import { generateCommand } from './generate/command.ts';
import { jobCommand } from './job-command.ts';
import { runCommand } from './run-command.ts';
import { scaleCommand } from './scale/command.ts';
import { endWith } from './scheduled.ts';
import { say } from './terminal.ts';

const COMMANDS: Command[] = [...JOBS.map(jobCommand), runCommand, doctorCommand, generateCommand, scaleCommand];

/** How long an interrupted command may take to end its ranks in good order. */
const GRACE_MS = 1500;

const interruption = new AbortController();
for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
  process.once(name, () => {
    process.exitCode = 128 + constants.signals[name];
    interruption.abort(new Error(`Stopped by ${name}.`));
    setTimeout(() => process.exit(), GRACE_MS).unref();
  });
}
// A reader that has seen enough, such as `head`, is no fault.
process.stdout.on('error', (error) => codeOf(error) === 'EPIPE' || say('error', messageOf(error)));
// Left to end by itself, Node first takes its heap apart, which the system does faster.
process.once('beforeExit', () => process.exit());

async function main(): Promise<void> {
  const [command, invocation] = parseArguments(process.argv.slice(2), COMMANDS) ?? [];
  if (command && invocation) await command.run({ ...invocation, signal: interruption.signal });
}

main().catch(endWith);

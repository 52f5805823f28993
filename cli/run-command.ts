import { flag } from '../jobs/options/declare.ts';
import { PLACEMENT } from '../jobs/options/shared.ts';
import { describePlacement } from '../launch/placement.ts';
import type { Command } from './command.ts';
import { RUN, runScript } from './run-script.ts';
import { say } from './terminal.ts';

export const DRY_RUN = { dryRun: flag('Show where each rank would run, and stop') };

export const runCommand: Command = {
  name: 'run',
  about: 'Run your own program on every rank, as mpirun does',
  operands: 'SCRIPT [ARGS…]',
  examples: [['run -n 4 script.js --size 10', "Options after the script are the script's own"]],
  options: { Options: RUN, Placement: { ...PLACEMENT, ...DRY_RUN } },
  passesThrough: true,
  async run({ operands, options, signal }) {
    if (options.dryRun) return console.log(describePlacement(options));
    await runScript(operands, options, { signal, onNotice: (message) => say('warning', message) });
  },
};

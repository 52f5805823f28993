/** Runs one program on every rank of a job, and again after a failure where that is allowed. */
import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { InputError } from '../base/errors.ts';
import { HostError, RankError } from './failure.ts';
import type { Program } from './host.ts';
import { type HostEntry, labelOf } from './hostfile.ts';
import type { LaunchOptions } from './options.ts';
import { assign, exportedVariables, hostsOf, type Placement, slotsOf } from './placement.ts';
import { Supervisor } from './supervisor.ts';

function programOf({ script, args = [], task, placement }: LaunchOptions): Program {
  const path = resolve(script);
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats?.isFile()) {
    throw new InputError(`Cannot run ${script}: ${stats ? 'it is not a file' : 'there is no such file'}.`);
  }
  return { script: path, args, foreign: task === undefined, env: exportedVariables(placement), wdir: placement.wdir };
}

function checkFolder(wdir: string | undefined): void {
  if (wdir === undefined || statSync(wdir, { throwIfNoEntry: false })?.isDirectory()) return;
  throw new InputError(`--wdir ${wdir}: there is no such folder on this machine.`);
}

/** As many of the ranks that were asked for as the remaining hosts take. */
function shrink(placement: Placement, hosts: HostEntry[]): Placement {
  if (placement.ranks === undefined) return placement;
  const limits = hosts.map((host) => ({ ...host, slots: host.maxSlots ?? Number.POSITIVE_INFINITY }));
  return { ...placement, ranks: Math.min(placement.ranks, slotsOf(placement.oversubscribe ? limits : hosts)) };
}

/** Resolves when every rank has exited with 0, and otherwise rejects with the first cause. No rank is left either way. */
export async function launch(options: LaunchOptions): Promise<void> {
  let { placement } = options;
  let hosts = options.hosts ?? hostsOf(placement);
  const program = programOf(options);
  const { maxRestarts = 0 } = placement;
  for (let restarts = 0; ; restarts++) {
    const assignments = assign(hosts, placement);
    if (assignments.some(({ local }) => local)) checkFolder(program.wdir);
    program.env.RANKWISE_RESTARTS = String(restarts);
    try {
      return await new Supervisor(assignments, program, options).run();
    } catch (error) {
      if (error instanceof HostError) hosts = hosts.filter((host) => labelOf(host) !== error.host);
      const curable = error instanceof HostError || (error instanceof RankError && error.exitCode !== 2);
      if (!curable || restarts === maxRestarts || hosts.length === 0) throw error;
      placement = shrink(placement, hosts);
      const without = error instanceof HostError ? ` without ${error.host}` : '';
      options.onNotice?.(`${error.message} Restarting${without} (${restarts + 1} of ${maxRestarts}).`);
      options.onRestart?.();
    }
  }
}

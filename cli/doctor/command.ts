import { InputError } from '../../base/errors.ts';
import { bytes, plural, table } from '../../base/text.ts';
import { flag } from '../../jobs/options/declare.ts';
import { PLACEMENT } from '../../jobs/options/shared.ts';
import type { Command } from '../command.ts';
import { say } from '../terminal.ts';
import type { Diagnosis, HostReport } from './doctor.ts';

const { hostfile, host, env, wdir, ssh, node, portRange, timeout } = PLACEMENT;

const HEADINGS = ['host', 'slots', 'cores', 'memory', 'system', 'node', 'kernel', 'latency', 'bandwidth'];

function duration(seconds: number): string {
  const [unit, scale] = seconds < 1e-3 ? ['µs', 1e6] : ['ms', 1e3];
  return `${Number((seconds * scale).toPrecision(3))} ${unit}`;
}

function rowOf({ host, slots, facts, link }: HostReport): string[] {
  const own = facts ? [`${facts.cores}`, bytes(facts.memory), facts.system, facts.node, facts.kernel] : ['failed'];
  return [host, `${slots}`, ...own, ...(link ? [duration(link.latency), `${bytes(link.bandwidth)}/s`] : [])];
}

function describe({ hosts, problems }: Diagnosis): string {
  const lines = table([HEADINGS, ...hosts.map(rowOf)], [0, 4, 5, 6]);
  const usable = hosts.filter(({ facts }) => facts);
  if (usable.some(({ link }) => link)) {
    const where = usable.length === 1 ? 'between two ranks on' : 'from';
    lines.push('', `Latency and bandwidth are one way, ${where} ${usable[0].host}.`);
  }
  if (problems.length === 0) lines.push(`${plural(hosts.length, 'host is', 'hosts are')} ready.`);
  return lines.join('\n');
}

export const doctorCommand: Command = {
  name: 'doctor',
  about: "Check each host's login, Node and kernel, and measure the network between them",
  operands: '',
  examples: [
    ['doctor', 'Check this machine'],
    ['doctor --hostfile hosts', 'Check a cluster'],
  ],
  options: {
    Output: { json: flag('Print the findings as JSON') },
    Placement: { hostfile, host, env, wdir, ssh, node, interface: PLACEMENT.interface, portRange, timeout },
  },
  async run({ operands, options: { json, ...placement }, signal }) {
    if (operands.length > 0) throw new InputError(`doctor takes no operands. Did you mean --hostfile ${operands[0]}?`);
    const diagnosis = await (await import('./doctor.ts')).doctor(placement, signal);
    console.log(json ? JSON.stringify(diagnosis, undefined, 2) : describe(diagnosis));
    for (const warning of diagnosis.warnings) say('warning', warning);
    for (const problem of diagnosis.problems) say('error', problem);
    if (diagnosis.problems.length > 0) process.exitCode = 1;
  },
};

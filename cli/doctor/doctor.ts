/** Checks that hosts can run a job: each one alone, then the network between those that can. */
import { join } from 'node:path';
import { messageOf } from '../../base/errors.ts';
import { installRoot } from '../../base/install.ts';
import { type HostEntry, labelOf } from '../../launch/hostfile.ts';
import { launch } from '../../launch/launch.ts';
import { LOGINS_AT_ONCE, limited } from '../../launch/logins.ts';
import { exportedVariables, hostsOf, type Placement } from '../../launch/placement.ts';

export type Probe = 'host' | 'network';

export interface HostFacts {
  node: string;
  system: string;
  cores: number;
  /** In bytes. */
  memory: number;
  kernel: string;
  /** Why the kernel is the slow one. */
  warning?: string;
}

/** One way, in seconds and in bytes a second. */
export interface LinkSpeed {
  latency: number;
  bandwidth: number;
}

export interface HostReport {
  host: string;
  slots: number;
  /** Absent where no rank could run. */
  facts?: HostFacts;
  /** From the first usable host. */
  link?: LinkSpeed;
}

export interface Diagnosis {
  hosts: HostReport[];
  /** What would make a job fail. */
  problems: string[];
  /** What would make it slow. */
  warnings: string[];
}

function warningsAbout({ host, slots, facts }: HostReport): string[] {
  if (!facts) return [];
  const warnings = facts.warning ? [`${host}: ${facts.warning}`] : [];
  const crowded = `${host} has ${slots} slots and only ${facts.cores} cores. Jobs run fastest with one rank a core.`;
  return slots > facts.cores ? [...warnings, crowded] : warnings;
}

export async function doctor(placement: Placement, signal?: AbortSignal): Promise<Diagnosis> {
  const entries = hostsOf(placement);
  // A mistyped -x is the user's error, and no host's.
  exportedVariables(placement);

  /** Runs one rank in each slot, and returns what went wrong. */
  async function probe<T>(task: Probe, hosts: HostEntry[], receive: (posted: T) => void): Promise<string[]> {
    const script = join(installRoot, 'dist/doctor-rank.js');
    try {
      await launch({ script, task, hosts, placement, signal, onMessage: (_, posted) => receive(posted as T) });
      return [];
    } catch (error) {
      signal?.throwIfAborted();
      return [messageOf(error)];
    }
  }

  const hosts = entries.map((entry): HostReport => ({ host: labelOf(entry), slots: entry.slots }));
  const inTurn = limited(LOGINS_AT_ONCE);
  const alone = entries.map((entry, at) =>
    inTurn(() => probe<HostFacts>('host', [{ ...entry, slots: 1 }], (facts) => Object.assign(hosts[at], { facts }))),
  );
  const problems = (await Promise.all(alone)).flat();

  const usable = [...hosts.keys()].filter((at) => hosts[at].facts);
  if (usable.length > 0) {
    // A lone host is measured between two ranks of its own.
    const slots = usable.length === 1 ? 2 : 1;
    const network = usable.map((at) => ({ ...entries[at], slots }));
    const record = ([peer, link]: [number, LinkSpeed]): void => {
      hosts[usable[Math.floor(peer / slots)]].link = link;
    };
    problems.push(...(await probe('network', network, record)));
  }
  return { hosts, problems, warnings: hosts.flatMap(warningsAbout) };
}

/** Which ranks run on which hosts. */
import { hostname, networkInterfaces } from 'node:os';
import { InputError } from '../base/errors.ts';
import { usableCores } from '../base/system.ts';
import { parsePortRange } from '../comm/tcp/address.ts';
import { type HostEntry, labelOf, parseHostList, readHostfile } from './hostfile.ts';

export interface Placement {
  /** By default the hosts' slots, or without hosts this machine's cores. */
  ranks?: number;
  /** The path of a hostfile in Open MPI's or MPICH's syntax. */
  hostfile?: string;
  /** Hosts and their slots, as in `a,b:2`. With a hostfile, it chooses among that file's hosts. */
  host?: string;
  /** The command that logs in to a host, as in `ssh -p 2222`. */
  ssh?: string;
  /** The path of Node on the remote hosts. */
  node?: string;
  /** Whether ranks fill each host's slots in turn (the default), or are dealt round the hosts. */
  mapBy?: 'slot' | 'node';
  /** Allows more ranks than slots. */
  oversubscribe?: boolean;
  /** Variables for every rank, each `NAME` to pass it on or `NAME=value`. */
  env?: string[];
  /** The folder that ranks start in. */
  wdir?: string;
  /** The network interface, address or subnet that ranks use. */
  interface?: string;
  /** The ports that ranks may listen on, as in `40000-40100`. */
  portRange?: string;
  /** The seconds after which a frozen or cut-off rank ends the job. */
  timeout?: number;
  /** How often a job that lost a rank or a host is started again. */
  maxRestarts?: number;
}

/** A host and the ranks that it runs. */
export interface Assignment {
  entry: HostEntry;
  label: string;
  /** Whether it is the launcher's machine, which needs no login. */
  local: boolean;
  ranks: number[];
}

export const DEFAULT_TIMEOUT = 30;
const MAX_RANKS = 1 << 16;

/** The first and the last port of `--port-range`. */
export function portsOf({ portRange }: Placement): [number, number] | undefined {
  return portRange === undefined ? undefined : parsePortRange(portRange);
}

function check({ ranks = 1, timeout = 1, maxRestarts = 0, mapBy = 'slot' }: Placement): void {
  if (!Number.isInteger(ranks) || ranks < 1 || ranks > MAX_RANKS) {
    throw new InputError(`The number of ranks must be a whole number from 1 to ${MAX_RANKS}, not ${ranks}.`);
  }
  if (!(timeout > 0)) throw new InputError(`--timeout must be a positive number of seconds, not ${timeout}.`);
  if (!Number.isInteger(maxRestarts) || maxRestarts < 0) {
    throw new InputError(`--max-restarts must be a whole number from 0, not ${maxRestarts}.`);
  }
  if (mapBy !== 'slot' && mapBy !== 'node') throw new InputError(`--map-by must be slot or node, not "${mapBy}".`);
}

/** The hosts that `--host` names, with the hostfile's settings. A count above one replaces the file's slots. */
function chooseFrom(hostfile: string, chosen: HostEntry[]): HostEntry[] {
  const listed = readHostfile(hostfile);
  return chosen.map((choice) => {
    const entry = listed.find(({ name }) => name === choice.name);
    if (entry) return { ...entry, ...choice, slots: choice.slots > 1 ? choice.slots : entry.slots };
    throw new InputError(`--host names ${choice.name}, which is not in ${hostfile}. Add it there, or drop --hostfile.`);
  });
}

export function hostsOf(placement: Placement): HostEntry[] {
  check(placement);
  portsOf(placement);
  const { hostfile, host, ranks } = placement;
  if (host !== undefined) return hostfile ? chooseFrom(hostfile, parseHostList(host)) : parseHostList(host);
  if (hostfile !== undefined) return readHostfile(hostfile);
  return [{ name: hostname(), slots: ranks ?? usableCores() }];
}

export function slotsOf(hosts: HostEntry[]): number {
  return hosts.reduce((sum, { slots }) => sum + slots, 0);
}

/** An address of this machine still gets a login where `--ssh` says how: the server there may be another system's. */
function isLocal({ name, user, port }: HostEntry, { ssh }: Placement): boolean {
  if (user !== undefined || port !== undefined) return false;
  const own = hostname().toLowerCase();
  if (['localhost', own, own.split('.')[0]].includes(name.toLowerCase())) return true;
  const addresses = Object.values(networkInterfaces()).flatMap((list) => list ?? []);
  return ssh === undefined && addresses.some(({ address }) => address === name);
}

/** For each rank, the position of its host. Ranks beyond the slots are dealt round the hosts. */
function deal(hosts: HostEntry[], size: number, { mapBy }: Placement): number[] {
  const order = mapBy === 'node' ? [] : hosts.flatMap(({ slots }, at) => Array<number>(Math.min(slots, size)).fill(at));
  const loads = hosts.map(({ slots }) => (mapBy === 'node' ? 0 : slots));
  for (const limit of ['slots', 'maxSlots'] as const) {
    for (let before = -1; order.length < size && order.length > before; ) {
      before = order.length;
      for (const [at, host] of hosts.entries()) {
        if (loads[at] >= (host[limit] ?? size)) continue;
        loads[at]++;
        order.push(at);
      }
    }
  }
  if (order.length >= size) return order.slice(0, size);
  throw new InputError(`${size} ranks do not fit: max_slots allows ${order.length}. Ask for fewer, or raise it.`);
}

/** The hosts that get at least one rank. */
export function assign(hosts: HostEntry[], placement: Placement): Assignment[] {
  const slots = slotsOf(hosts);
  const size = placement.ranks ?? slots;
  check({ ranks: size });
  if (size > slots && !placement.oversubscribe) {
    const remedy = 'Give the hosts more (node1:4), ask for fewer ranks, or add --oversubscribe.';
    throw new InputError(`${size} ranks need ${size} slots, and the hosts have ${slots}. ${remedy}`);
  }
  const assignments = hosts.map(
    (entry): Assignment => ({ entry, label: labelOf(entry), local: isLocal(entry, placement), ranks: [] }),
  );
  for (const [rank, at] of deal(hosts, size, placement).entries()) assignments[at].ranks.push(rank);
  return assignments.filter(({ ranks }) => ranks.length > 0);
}

/** `rank 3`, or `ranks 0-2, 5`. */
export function describeRanks(ranks: number[]): string {
  const starts = ranks.filter((rank, at) => ranks[at - 1] !== rank - 1);
  const ends = ranks.filter((rank, at) => ranks[at + 1] !== rank + 1);
  const runs = starts.map((start, at) => (start === ends[at] ? `${start}` : `${start}-${ends[at]}`));
  return `${ranks.length === 1 ? 'rank' : 'ranks'} ${runs.join(', ')}`;
}

/** One line for each rank, for `--dry-run`. */
export function describePlacement(placement: Placement): string {
  const lines: string[] = [];
  for (const { label, local, ranks } of assign(hostsOf(placement), placement)) {
    for (const rank of ranks) lines[rank] = `rank ${rank}: ${label}${local ? ' (this machine)' : ''}`;
  }
  return lines.join('\n');
}

/** The variables that `-x` gives to every rank, and our own settings, which need no `-x`. */
export function exportedVariables({ env = [] }: Placement): Record<string, string> {
  const settings = ['RANKWISE_KERNEL', 'RANKWISE_TRACE'].filter((name) => name in process.env);
  const pairs = [...settings, ...env].map((setting) => {
    const [, name, value = process.env[name]] = /^([A-Za-z_]\w*)(?:=(.*))?$/s.exec(setting) ?? [];
    if (name === undefined) throw new InputError(`-x takes NAME or NAME=value, not "${setting}".`);
    if (value === undefined) throw new InputError(`-x ${name}: that variable is not set. Write -x ${name}=value.`);
    return [name, value];
  });
  return Object.fromEntries(pairs);
}

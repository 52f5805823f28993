/** The time of a collective, from the steps that the communicator itself plans for rank 0, whose chain is the longest. */
import { DEFAULT_TUNING } from '../comm/channel.ts';
import { planHalving } from '../comm/collectives/halving.ts';
import { hasShortSlices } from '../comm/collectives/slices.ts';
import { butterflyOverHosts, type Step } from '../comm/collectives/topology.ts';
import type { Hosts, Span } from '../comm/hosts.ts';

/** Seconds, and bytes a second. */
export interface Link {
  latency: number;
  bandwidth: number;
}

export interface Network {
  hosts: Hosts;
  withinHost: Link;
  betweenHosts: Link;
}

/** A `tree` is a reduce with its broadcast. */
export type Collective = 'allreduce' | 'reduceScatter' | 'allgatherInto' | 'tree';

/** So many messages in a row, each of so many bytes. */
interface Hop {
  count: number;
  bytes: number;
  crossesHosts: boolean;
}

export function hopsOf(collective: Collective, bytes: number, hosts: Hosts): Hop[] {
  const { size, groupOf } = hosts;
  const steps = butterflyOverHosts(hosts, 0);
  const areSeveral = hosts.largest > 1;
  const carrying = (load: (step: Step) => number): Hop[] =>
    steps.map((step) => ({ count: 1, bytes: load(step), crossesHosts: areSeveral && groupOf[step.peer] > 0 }));
  const part = ({ start, end }: Span): number => (bytes * (end - start)) / size;
  // Two segments are under way at once.
  const turns = Math.ceil(bytes / size / (2 * DEFAULT_TUNING.segmentBytes));
  const ring: Hop = { count: (size - 1) * turns, bytes: bytes / size / turns, crossesHosts: areSeveral };
  const isShort = hasShortSlices({ hosts, size, tuning: DEFAULT_TUNING }, bytes);
  const opening = carrying(() => 0);
  switch (collective) {
    case 'allreduce':
      if (bytes <= DEFAULT_TUNING.shortBytes) return carrying(() => bytes);
      if (!isShort) return [...opening, ring, ring];
      return [...hopsOf('reduceScatter', bytes, hosts), ...hopsOf('allgatherInto', bytes, hosts)];
    case 'reduceScatter': {
      const { sent } = planHalving(hosts, 0, steps);
      return isShort ? carrying((step) => part(sent(step))) : [...opening, ring];
    }
    case 'allgatherInto':
      return isShort ? carrying(({ action, span }) => (action === 'share' ? bytes : part(span))) : [...opening, ring];
    case 'tree': {
      // Each opens for itself. The steps within a host go up and down already, and a swap stands for one of each.
      const data = carrying(() => bytes).map((hop, at) => ({ ...hop, count: steps[at].action === 'swap' ? 2 : 1 }));
      return [...opening, ...opening, ...data];
    }
  }
}

export function secondsOf(collective: Collective, bytes: number, { hosts, withinHost, betweenHosts }: Network): number {
  return hopsOf(collective, bytes, hosts).reduce((total, hop) => {
    const { latency, bandwidth } = hop.crossesHosts ? betweenHosts : withinHost;
    return total + hop.count * (latency + hop.bytes / bandwidth);
  }, 0);
}

/** Who talks to whom. Each pattern works for any number of ranks, on any hosts. */
import type { Hosts, Span } from '../hosts.ts';

/**
 * One step of recursive doubling. A rank may `swap` partial results with the peer, or `give` its own to a peer that will
 * `merge` it. That peer will later `share` the final result, which the giver will `adopt`.
 */
export interface Step {
  readonly action: 'swap' | 'give' | 'merge' | 'share' | 'adopt';
  readonly peer: number;
  /** The places that the giver stands for, or in a swap the peer. */
  readonly span: Span;
}

/** Of 2ᵈ + r members, the first 2r pair up, so that 2ᵈ players are left. */
export class Pairing {
  readonly players: number;
  readonly pairs: number;

  constructor(size: number) {
    this.players = 2 ** (31 - Math.clz32(size));
    this.pairs = size - this.players;
  }

  playerOf(member: number): number {
    return member < 2 * this.pairs ? member >> 1 : member - this.pairs;
  }

  firstOf(player: number): number {
    return player + Math.min(player, this.pairs);
  }
}

/**
 * Recursive doubling (Thakur, Rabenseifner and Gropp, 2005). The odd one of each pair sits out the d swaps.
 * A partial result always covers consecutive ranks.
 */
export function butterfly(rank: number, size: number): Step[] {
  const pairing = new Pairing(size);
  const player = pairing.playerOf(rank);
  const even = pairing.firstOf(player);
  const odd = { start: even + 1, end: even + 2 };
  if (rank > even) return giving(even, odd);
  const swaps: Step[] = [];
  for (let distance = 1; distance < pairing.players; distance *= 2) {
    const partner = player ^ distance;
    const first = partner & -distance;
    const span = { start: pairing.firstOf(first), end: pairing.firstOf(first + distance) };
    swaps.push({ action: 'swap', peer: pairing.firstOf(partner), span });
  }
  return player < pairing.pairs ? merging([{ rank: rank + 1, ...odd }], swaps) : swaps;
}

function giving(peer: number, span: Span): Step[] {
  return [
    { action: 'give', peer, span },
    { action: 'adopt', peer, span },
  ];
}

function merging(givers: Child[], between: Step[]): Step[] {
  const steps = (action: Step['action']): Step[] => givers.map(({ rank, ...span }) => ({ action, peer: rank, span }));
  return [...steps('merge'), ...between, ...steps('share').reverse()];
}

/** Up a tree to the first rank of each host, recursive doubling among those, and down again. */
export function butterflyOverHosts({ order, placeOf, groupOf, starts, count }: Hosts, rank: number): Step[] {
  const group = groupOf[rank];
  const { parent, children, end } = binomialTree(placeOf[rank], { start: starts[group], end: starts[group + 1] });
  const givers = children.map((span) => ({ rank: order[span.start], ...span }));
  if (parent !== undefined) return merging(givers, giving(order[parent], { start: placeOf[rank], end }));
  const across = butterfly(group, count).map(({ action, peer, span }) => {
    return { action, peer: order[starts[peer]], span: { start: starts[span.start], end: starts[span.end] } };
  });
  return merging(givers, across);
}

/** A node in the binomial tree over the positions in `all`. Its subtree ends at `end`, and a child is first in its own. */
function binomialTree(position: number, all: Span): { parent?: number; children: Span[]; end: number } {
  const offset = position - all.start;
  const reach = offset & -offset;
  const end = offset === 0 ? all.end : Math.min(position + reach, all.end);
  const children: Span[] = [];
  for (let distance = 1; position + distance < end; distance *= 2) {
    children.push({ start: position + distance, end: Math.min(position + 2 * distance, end) });
  }
  return { parent: offset === 0 ? undefined : position - reach, children, end };
}

/** A child's subtree holds the positions in its span. */
export interface Child extends Span {
  readonly rank: number;
}

/** Positions count from the root, through its host and on round the others. */
export interface TreeNode {
  readonly parent?: number;
  /** Nearest first. */
  readonly children: Child[];
  /** The positions in this node's subtree. It stands first itself. */
  readonly span: Span;
  positionOf(rank: number): number;
  rankAt(position: number): number;
}

/** This rank's node in a tree that hangs from `root`: binomial among the hosts, and within each. It enters a host once. */
export function treeNode(hosts: Hosts, rank: number, root: number): TreeNode {
  const { order, placeOf, groupOf, starts, count, size } = hosts;
  const home = groupOf[root];
  const [first, homeSize] = [starts[home], starts[home + 1] - starts[home]];
  const positionOf = (other: number): number =>
    groupOf[other] === home ? around(placeOf[other] - placeOf[root], homeSize) : around(placeOf[other] - first, size);
  const rankAt = (at: number): number =>
    order[at < homeSize ? first + ((placeOf[root] - first + at) % homeSize) : (first + at) % size];
  const startOf = (host: number): number => (host < count ? around(starts[(home + host) % count] - first, size) : size);

  const [start, host] = [positionOf(rank), around(groupOf[rank] - home, count)];
  let { parent, children, end } = binomialTree(start, { start: startOf(host), end: startOf(host + 1) });
  if (parent === undefined) {
    const across = binomialTree(host, { start: 0, end: count });
    parent = across.parent === undefined ? undefined : startOf(across.parent);
    children.push(...across.children.map((span) => ({ start: startOf(span.start), end: startOf(span.end) })));
    end = startOf(across.end);
  }
  return {
    parent: parent === undefined ? undefined : rankAt(parent),
    children: children.map((span) => ({ rank: rankAt(span.start), ...span })),
    span: { start, end },
    positionOf,
    rankAt,
  };
}

/** The rank so many places on, round a ring that passes through each host once. */
export function along({ order, placeOf, size }: Hosts, rank: number, places: number): number {
  return order[around(placeOf[rank] + places, size)];
}

function around(position: number, size: number): number {
  return ((position % size) + size) % size;
}

/** Who talks to whom. Each pattern works for any number of ranks. */

/**
 * One step of recursive doubling: `swap` partial results with the peer and merge them, or only `give` or `merge` one,
 * or `adopt` the peer's as the final result.
 */
export interface Step {
  readonly action: 'swap' | 'give' | 'merge' | 'adopt';
  readonly peer: number;
}

/**
 * Recursive doubling (Thakur, Rabenseifner and Gropp, 2005). With 2ᵈ + r ranks, the first 2r pair up, and the odd one
 * of each pair sits out the d swaps. A partial result always covers consecutive ranks.
 */
export function butterfly(rank: number, size: number): Step[] {
  const players = 2 ** (31 - Math.clz32(size));
  const pairs = size - players;
  const isPaired = rank < 2 * pairs;
  if (isPaired && rank % 2 === 1) {
    return [
      { action: 'give', peer: rank - 1 },
      { action: 'adopt', peer: rank - 1 },
    ];
  }
  const player = isPaired ? rank / 2 : rank - pairs;
  const swaps: Step[] = [];
  for (let distance = 1; distance < players; distance *= 2) {
    const partner = player ^ distance;
    swaps.push({ action: 'swap', peer: partner + Math.min(partner, pairs) });
  }
  return isPaired ? [{ action: 'merge', peer: rank + 1 }, ...swaps, { action: 'give', peer: rank + 1 }] : swaps;
}

export interface TreeNode {
  readonly parent?: number;
  /** Nearest first. Counting places from the root, a child's subtree holds the places from `start` up to `end`. */
  readonly children: { rank: number; start: number; end: number }[];
  readonly place: number;
}

/** This rank's node in the binomial tree, of depth ⌈log₂ size⌉, that hangs from `root`. */
export function binomialTree(rank: number, size: number, root: number): TreeNode {
  const place = around(rank - root, size);
  const span = place === 0 ? size : place & -place;
  const children: TreeNode['children'] = [];
  for (let distance = 1; distance < span && place + distance < size; distance *= 2) {
    const start = place + distance;
    children.push({ rank: around(start + root, size), start, end: Math.min(start + distance, size) });
  }
  return { place, children, parent: place === 0 ? undefined : around(rank - span, size) };
}

/** A position on the ring of ranks. */
export function around(position: number, size: number): number {
  return ((position % size) + size) % size;
}

/** The list that starts at `first` and wraps around. */
export function rotate<T>(list: T[], first: number): T[] {
  return list.map((_, index) => list[around(index + first, list.length)]);
}

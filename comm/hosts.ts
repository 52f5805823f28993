/** Which ranks share a host. The collectives follow this, so that a host combines its ranks' data before it sends any. */

/** A half-open range of positions in some order of the ranks. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/**
 * The ranks in groups, one for each host, in the order of their lowest ranks. Where all share one host there is no
 * network to spare, and each rank is a group of its own. A rank's `place` is its position when groups stand in a row.
 */
export class Hosts {
  readonly size: number;
  /** The number of groups. */
  readonly count: number;
  /** The ranks in the largest group. */
  readonly largest: number;
  /** The rank at each place. */
  readonly order: Int32Array;
  /** By rank. */
  readonly placeOf: Int32Array;
  readonly groupOf: Int32Array;
  /** Each group's first place, followed by `size`. */
  readonly starts: number[] = [0];
  #consecutive?: Hosts;

  /** `names` has the host of each rank. */
  constructor(names: ArrayLike<string | number>) {
    const byName = new Map<string | number, number[]>();
    for (let rank = 0; rank < names.length; rank++) {
      if (!byName.get(names[rank])?.push(rank)) byName.set(names[rank], [rank]);
    }
    const groups = byName.size > 1 ? [...byName.values()] : Array.from(names, (_, rank) => [rank]);
    this.size = names.length;
    this.count = groups.length;
    this.largest = groups.reduce((most, { length }) => Math.max(most, length), 0);
    this.order = Int32Array.from(groups.flat());
    this.placeOf = new Int32Array(this.size);
    this.groupOf = new Int32Array(this.size);
    for (const [place, rank] of this.order.entries()) this.placeOf[rank] = place;
    for (const [group, ranks] of groups.entries()) {
      for (const rank of ranks) this.groupOf[rank] = group;
      this.starts.push(this.starts[group] + ranks.length);
    }
  }

  static single(size: number): Hosts {
    return new Hosts(new Int32Array(size));
  }

  /** The ranks from `start` up to `end`, numbered from 0. */
  subrange(start: number, end: number): Hosts {
    return new Hosts(this.groupOf.subarray(start, end));
  }

  /** The groups cut into runs of consecutive ranks, so that places are ranks. */
  get consecutive(): Hosts {
    const { groupOf } = this;
    let run = 0;
    this.#consecutive ??= new Hosts(groupOf.map((group, rank) => (group === groupOf[rank - 1] ? run : ++run)));
    return this.#consecutive;
  }
}

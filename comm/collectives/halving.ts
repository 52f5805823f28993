/**
 * The plan of recursive halving: at each swap, a rank keeps the half of its slices that belongs to its own side.
 *
 * It must take the steps of the opening, which meets the nearest partner first. So the first swap parts the even players
 * from the odd, and the slices stand by their players' numbers with the bits reversed, which makes each half one piece.
 */
import type { Hosts, Span } from '../hosts.ts';
import { Pairing, type Step } from './topology.ts';

export interface Halving {
  /** The ranks in the order in which their slices stand, and each rank's position there. */
  readonly order: Int32Array;
  readonly positions: Int32Array;
  /** The positions that leave in a step, and those that arrive. */
  sent(step: Step): Span;
  received(step: Step): Span;
}

function reverseBits(player: number, players: number): number {
  let reversed = 0;
  for (let bit = 1; bit < players; bit *= 2) reversed = 2 * reversed + (player & bit ? 1 : 0);
  return reversed;
}

export function planHalving(hosts: Hosts, rank: number, steps: Step[]): Halving {
  const pairing = new Pairing(hosts.count);
  const { players } = pairing;
  const firstPlace = (player: number): number => hosts.starts[pairing.firstOf(player)];
  const [order, positions] = [new Int32Array(hosts.size), new Int32Array(hosts.size)];
  const starts = [0]; // by reversed number
  for (let reversed = 0, at = 0; reversed < players; reversed++) {
    const player = reverseBits(reversed, players);
    for (let place = firstPlace(player), end = firstPlace(player + 1); place < end; place++, at++) {
      order[at] = hosts.order[place];
      positions[order[at]] = at;
    }
    starts.push(at);
  }

  const own = reverseBits(pairing.playerOf(hosts.groupOf[rank]), players);
  const shift = positions[rank] - hosts.placeOf[rank];
  const swaps = steps.filter(({ action }) => action === 'swap');
  function moved(step: Step, isSent: boolean): Span {
    const { action, span } = step;
    if (action === 'give' || action === 'merge') return { start: 0, end: hosts.size };
    if (action !== 'swap') return { start: span.start + shift, end: span.end + shift };
    const half = players >> (1 + swaps.indexOf(step));
    const first = (isSent ? own ^ half : own) & -half;
    return { start: starts[first], end: starts[first + half] };
  }
  return { order, positions, sent: (step) => moved(step, true), received: (step) => moved(step, false) };
}

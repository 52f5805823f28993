/** A communicator for a run of another's ranks, whose messages travel as the parent's own. */
import { Communicator } from './communicator.ts';
import { soloWorld } from './memory.ts';
import { bytesOf } from './storage.ts';

/** Far from the tags that programs choose. */
const FIRST_TAG = 2 ** 29;

/** Ranks [start, end) of `parent`, this one among them. The others take no part, even in making it. */
export function subgroup(parent: Communicator, start: number, end: number): Communicator {
  if (end - start === parent.size) return parent;
  if (end - start === 1) return soloWorld();
  return new Communicator({
    rank: parent.rank - start,
    size: end - start,
    send: (to, tag, data, stamp) => parent.send({ stamp, bytes: bytesOf(data) }, start + to, FIRST_TAG + tag),
    async receive(from, tag, into) {
      const { stamp, bytes } = await parent.recv<{ stamp: number; bytes: Uint8Array }>(start + from, FIRST_TAG + tag);
      const data = into?.byteLength === bytes.length ? into : new Uint8Array(bytes.length);
      bytesOf(data).set(bytes);
      return { stamp, data, arrivedAt: performance.now() };
    },
    close: async () => {},
  });
}

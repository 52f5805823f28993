/**
 * Where a dataset's values lie in the file, so that they can be read without the library (HDF5 File Format
 * Specification, sections IV.A.2.i and III.A.1). Whatever is unusual or damaged gives nothing, and is left to the library.
 */
import type { ObjectHeaders } from './object-headers.ts';

const LAYOUT = 0x08;
const [CONTIGUOUS, CHUNKED] = [1, 2];
/** A B-tree's node starts with this signature and type, and then has its level and its number of children. */
const CHUNK_NODE = 'TREE\x01';
/** A chunk's size, its mask of filters, and where it starts along the one axis and within an element. */
const KEY_BYTES = 24;

function fits({ base, source }: ObjectHeaders, address: number, bytes: number): boolean {
  return base + address + bytes <= source.size;
}

/** The byte at which the values start, if all `bytes` of them lie in one piece. `header` is the dataset's address. */
export function contiguousPosition(headers: ObjectHeaders, header: number, bytes: number): number | undefined {
  const layout = headers.message(header, LAYOUT)?.body;
  if (!layout || layout[0] < 3 || layout[1] !== CONTIGUOUS) return undefined;
  // One that was never written, or that lies in other files, has an address of all ones.
  const address = headers.addressIn(layout, 2);
  return fits(headers, address, bytes) ? headers.base + address : undefined;
}

/**
 * The byte at which each chunk of a dataset of one axis starts, if all `count` were written in `bytes` each.
 * It knows the index that h5py and AnnData write unless they are asked for the latest format.
 */
export function chunkPositions(
  headers: ObjectHeaders,
  header: number,
  { count, length, bytes }: { count: number; length: number; bytes: number },
): number[] | undefined {
  const layout = headers.message(header, LAYOUT)?.body;
  if (layout?.[0] !== 3 || layout[1] !== CHUNKED) return undefined;
  const [prefixBytes, entryBytes] = [8 + 2 * headers.addressBytes, KEY_BYTES + headers.addressBytes];
  const positions: number[] = [];

  function visit(node: number, parentLevel: number): boolean {
    if (!fits(headers, node, prefixBytes)) return false;
    const prefix = headers.read(node, prefixBytes);
    const [level, size] = [prefix[5], prefix.readUInt16LE(6) * entryBytes];
    if (prefix.toString('latin1', 0, 5) !== CHUNK_NODE || level >= parentLevel || size === 0) return false;
    if (!fits(headers, node, prefixBytes + size)) return false;
    const entries = headers.read(node + prefixBytes, size);
    for (let at = 0; at < size; at += entryBytes) {
      const child = headers.addressIn(entries, at + KEY_BYTES);
      if (level > 0) {
        if (!visit(child, level)) return false;
        continue;
      }
      const isNext = entries.readUIntLE(at + 8, 6) === positions.length * length;
      if (!isNext || entries.readUInt32LE(at) !== bytes || !fits(headers, child, bytes)) return false;
      positions.push(headers.base + child);
    }
    return true;
  }
  return visit(headers.addressIn(layout, 3), Infinity) && positions.length === count ? positions : undefined;
}

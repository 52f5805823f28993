/** The limit on a piece of a file that can only be unpacked whole, such as a chunk of HDF5 or a page of Parquet. */
import { InputError } from '../../base/errors.ts';
import { product } from '../../matrix/dense.ts';
import type { MemoryBudget } from '../../matrix/scratch.ts';
import { describeShape } from './array.ts';

/** A piece is held several times over: packed, unpacked and decoded. */
export const COPIES = 4;
/** A piece of this size is allowed under any budget. */
const SMALL_PIECE_BYTES = 1 << 25;

interface Piece {
  bytes: number;
  /** What the format's decoder can take, whatever the budget. */
  mostBytes: number;
  /** The start of a message, and how to write smaller pieces. */
  fault: string;
  remedy: string;
}

export function requireRoomToUnpack({ bytes, mostBytes, fault, remedy }: Piece, budget: MemoryBudget): void {
  if (bytes <= Math.min(mostBytes, Math.max(SMALL_PIECE_BYTES, budget.limit / COPIES))) return;
  const raise = bytes > mostBytes ? '' : `, or raise --memory to ${COPIES * Math.ceil(bytes / 2 ** 20)}M for each rank`;
  throw new InputError(`${fault}, too large to unpack in memory. ${remedy}${raise}.`);
}

/** Refuses an array that `stored` bytes can hardly hold. Chunks that were never written take no room. */
export function requirePlausibleSize(
  name: string,
  shape: number[],
  size: number,
  stored: number,
  packed: boolean,
): void {
  if (product(shape) * size <= 2 ** 28 + stored * (packed ? 2000 : 100)) return;
  const fault = `declares ${describeShape(shape)} values, but only ${stored} bytes are stored`;
  throw new InputError(`${name} ${fault}. Check that it was written whole.`);
}

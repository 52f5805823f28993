/** The limit on a piece of a file that can only be unpacked whole, such as a chunk of HDF5 or a page of Parquet. */
import { InputError } from '../../base/errors.ts';
import type { MemoryBudget } from '../../matrix/scratch.ts';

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

/**
 * How ranks that have no launcher write one result. NFS and its like write back whole pages, over the bytes that another
 * host put there. So on such a disk, or where it cannot see the folder, a rank keeps its writes for the root to make.
 */
import { closeSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { NO_BYTES } from '../../base/arrays.ts';
import {
  type ByteSink,
  localFiles,
  openNameless,
  readFully,
  reasonFor,
  type Storage,
  writeFully,
} from '../../base/storage.ts';
import { bootOfHost } from '../../base/system.ts';
import type { Communicator } from '../../comm/communicator.ts';
import { canWriteBeside } from '../../launch/remote/file-identity.ts';
import { onRoot } from '../../matrix/on-root.ts';

interface Piece {
  path: string;
  position: number;
  bytes: Uint8Array;
}

/** What the root takes from all ranks in one round, and the least that it takes from each. */
const ROUND_BYTES = 32 << 20;
const LEAST_BYTES = 64 << 10;

/** A rank's writes, one after another in a nameless scratch file. */
class KeptWrites {
  private readonly writes: { path: string; position: number; length: number }[] = [];
  private descriptor?: number;
  private written = 0;
  private taken = 0;
  private next = 0;

  create(path: string): ByteSink {
    // The file will exist even if nothing is written, as a local one would.
    this.keep(path, NO_BYTES, 0);
    return { write: (bytes, position) => this.keep(path, bytes, position), close() {} };
  }

  /** The next writes, up to that many bytes. */
  take(room: number): Piece[] {
    const pieces: Piece[] = [];
    while (room > 0 && this.next < this.writes.length) {
      const write = this.writes[this.next];
      const bytes = new Uint8Array(Math.min(room, write.length));
      readFully(this.descriptor as number, bytes, this.taken, 'A scratch file');
      pieces.push({ path: write.path, position: write.position, bytes });
      this.taken += bytes.length;
      room -= bytes.length;
      write.position += bytes.length;
      write.length -= bytes.length;
      if (write.length === 0) this.next++;
    }
    return pieces;
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
  }

  private keep(path: string, bytes: Uint8Array, position: number): void {
    try {
      this.descriptor ??= openNameless();
      writeFully(this.descriptor, bytes, this.written);
    } catch (error) {
      const remedy = 'Make room, or point TMPDIR at another disk.';
      throw new Error(`Cannot keep this rank's part of the result in ${tmpdir()}: ${reasonFor(error)}. ${remedy}`);
    }
    this.written += bytes.length;
    this.writes.push({ path, position, length: bytes.length });
  }
}

/** Processes for which this is the same see the folder through one cache, whatever the disk. */
function cacheOf(folder: string): string | undefined {
  try {
    return `${bootOfHost()} ${statSync(folder).dev}`;
  } catch {
    return undefined;
  }
}

async function deliver(comm: Communicator, kept: KeptWrites): Promise<void> {
  // Closing a file waits for the server, so each stays open to the end.
  const files = new Map<string, ByteSink>();
  const closeAll = (): void => {
    for (const [path, file] of files) if (files.delete(path)) file.close();
  };
  try {
    for (let more = true; more; ) {
      const pieces = (await comm.gather(kept.take(Math.max(LEAST_BYTES, Math.floor(ROUND_BYTES / comm.size)))))?.flat();
      more = await onRoot(comm, () => {
        for (const { path, position, bytes } of pieces ?? []) {
          if (!files.has(path)) files.set(path, localFiles.create(path));
          files.get(path)?.write(bytes, position);
        }
        if (!pieces?.length) closeAll();
        return Boolean(pieces?.length);
      });
    }
  } finally {
    closeAll();
  }
}

/** Every rank calls it. All that `work` wrote is in `folder` when it returns. The folder's name must be new. */
export async function writingTogether<T>(
  comm: Communicator,
  folder: string,
  work: (storage: Storage) => Promise<T>,
): Promise<T> {
  const own = { cache: cacheOf(folder), isCoherent: canWriteBeside(folder) };
  const root = await comm.broadcast(own);
  const isDirect = comm.rank === 0 || own.cache === root.cache || (own.isCoherent && root.isCoherent);
  if ((await comm.allreduce(isDirect ? 0 : 1)) === 0) return work(localFiles);
  const kept = new KeptWrites();
  try {
    const value = await work(isDirect ? localFiles : { ...localFiles, create: (path) => kept.create(path) });
    await deliver(comm, kept);
    return value;
  } finally {
    kept.close();
  }
}

/** The files of a job as a remote rank sees them: what its host does not share comes from, and goes to, the launcher. */

import { closeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { NO_BYTES } from '../../base/arrays.ts';
import { buffered } from '../../base/buffered-sink.ts';
import { InputError } from '../../base/errors.ts';
import {
  type ByteSink,
  type ByteSource,
  localFiles,
  openNameless,
  readFully,
  reasonFor,
  type Storage,
  writeFully,
} from '../../base/storage.ts';
import type { FileRequest, FromRank, SharedFiles } from './protocol.ts';

type Request = <T>(request: FileRequest) => T;

/** The unit that is fetched and remembered. */
const BLOCK = 1 << 16;
/** One message holds at most this many blocks. */
const MAX_RUN = 64;

export function relayedStorage(shared: SharedFiles, ask: <T>(message: FromRank) => T): Storage {
  const request: Request = (request) => ask({ type: 'file', request });
  return {
    open: (path) => (shared.read.includes(path) ? localFiles.open(path) : new FetchedFile(path, request)),
    create: (path) => (shared.write ? localFiles.create(path) : relayedSink(path, request)),
  };
}

function caching<T>(action: () => T): T {
  try {
    return action();
  } catch (error) {
    const remedy = 'Make room, or choose another disk with -x TMPDIR=FOLDER.';
    throw new Error(`Cannot keep this rank's rows in ${tmpdir()}: ${reasonFor(error)}. ${remedy}`);
  }
}

/** Fetches each block at most once, into a sparse temporary file. */
class FetchedFile implements ByteSource {
  readonly size: number;
  private readonly cache: number;
  /** For each block, whether the cache holds it. */
  private readonly held: Uint8Array;
  /** The last run of blocks fetched. A reader that goes straight on gets a longer one, to hide the round trips. */
  private last = { end: -1, length: 0 };

  constructor(
    readonly name: string,
    private readonly request: Request,
  ) {
    this.size = request({ action: 'measure', path: name });
    this.held = new Uint8Array(Math.ceil(this.size / BLOCK));
    this.cache = caching(openNameless);
  }

  read(target: Uint8Array, position: number): void {
    const end = position + target.length;
    if (end > this.size) throw new InputError(`${this.name} is cut short: it ends before byte ${end}.`);
    this.fetch(Math.floor(position / BLOCK), Math.ceil(end / BLOCK));
    readFully(this.cache, target, position, this.name);
  }

  close(): void {
    closeSync(this.cache);
  }

  private fetch(first: number, end: number): void {
    for (let block = first; block < end; block++) {
      if (this.held[block]) continue;
      const wanted = Math.max(end - block, block === this.last.end ? 2 * this.last.length : 0);
      let length = 1;
      while (length < Math.min(wanted, MAX_RUN) && this.held[block + length] === 0) length++;
      this.fetchRun(block, length);
    }
  }

  private fetchRun(block: number, blocks: number): void {
    const position = block * BLOCK;
    const length = Math.min(blocks * BLOCK, this.size - position);
    const bytes = this.request<Uint8Array>({ action: 'read', path: this.name, position, length });
    caching(() => writeFully(this.cache, bytes, position));
    this.held.fill(1, block, block + blocks);
    this.last = { end: block + blocks, length: blocks };
  }
}

function relayedSink(path: string, request: Request): ByteSink {
  const write = (bytes: Uint8Array, position: number): void => request({ action: 'write', path, position, bytes });
  // The file exists from now on, as a local one would.
  write(NO_BYTES, 0);
  return buffered({ write, close: () => request({ action: 'close', path }) }, MAX_RUN * BLOCK);
}

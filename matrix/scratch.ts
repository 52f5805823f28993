import { closeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { InputError } from '../base/errors.ts';
import { type ByteSource, openNameless, readFully, reasonFor, writeFully } from '../base/storage.ts';

/** The bytes that one rank may keep in memory, shared by everything that can spill to disk. */
export class MemoryBudget {
  /** The bytes of files that have been kept mapped. They lie in the system's cache, and are not the rank's own. */
  mapped = 0;
  private used = 0;

  /**
   * `ceiling` bounds what a method holds that cannot spill, such as a Gram matrix. It is the same on all ranks.
   * `mappable` bounds the bytes that stay mapped between passes.
   */
  constructor(
    readonly limit: number,
    readonly ceiling: number = Number.POSITIVE_INFINITY,
    private readonly mappable = 0,
  ) {}

  get available(): number {
    return this.limit - this.used;
  }

  /** Reserves the bytes if they fit. */
  take(bytes: number): boolean {
    if (bytes > this.available) return false;
    this.used += bytes;
    return true;
  }

  /** Whether so many more bytes of a file may stay mapped. */
  keepMapped(bytes: number): boolean {
    if (this.mapped + bytes > this.mappable) return false;
    this.mapped += bytes;
    return true;
  }

  release(bytes: number): void {
    this.used -= bytes;
  }

  /** Refuses work whose arrays cannot fit, before any of it is done. */
  require(bytes: number, what: string, remedy: string): void {
    if (bytes <= this.ceiling) return;
    const [needed, allowed] = [bytes, this.ceiling].map((size) => Math.ceil(size / 2 ** 20).toLocaleString('en'));
    throw new InputError(
      `${what} needs about ${needed} MB a rank, and the limit (--memory) is ${allowed} MB. ${remedy}`,
    );
  }
}

function scratchError(error: unknown): Error {
  const remedy = 'Make room, point TMPDIR at another disk, or raise --memory.';
  return new Error(`Cannot write a scratch file in ${tmpdir()}: ${reasonFor(error)}. ${remedy}`);
}

/** A nameless temporary file, which grows as it is written. */
export class ScratchFile implements ByteSource {
  readonly descriptor: number;
  size = 0;

  constructor(readonly name = 'a scratch file') {
    try {
      this.descriptor = openNameless();
    } catch (error) {
      throw scratchError(error);
    }
  }

  write(bytes: Uint8Array, position: number): void {
    try {
      writeFully(this.descriptor, bytes, position);
    } catch (error) {
      throw scratchError(error);
    }
    this.size = Math.max(this.size, position + bytes.length);
  }

  /** Writes at the end, and returns where the bytes start. */
  append(bytes: Uint8Array): number {
    const position = this.size;
    this.write(bytes, position);
    return position;
  }

  read(target: Uint8Array, position: number): void {
    readFully(this.descriptor, target, position, this.name);
  }

  close(): void {
    closeSync(this.descriptor);
  }
}

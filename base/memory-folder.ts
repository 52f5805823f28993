import { basename } from 'node:path';
import { InputError } from './errors.ts';
import type { ByteSink, ByteSource, Storage } from './storage.ts';

interface Extent {
  position: number;
  bytes: Uint8Array;
}

function sourceOf(name: string, extents: Extent[]): ByteSource {
  const size = extents.reduce((most, { position, bytes }) => Math.max(most, position + bytes.length), 0);
  function read(target: Uint8Array, start: number): void {
    const end = start + target.length;
    if (end > size) throw new InputError(`${name} is cut short: it ends before byte ${end}.`);
    for (const { position, bytes } of extents) {
      const [from, to] = [Math.max(start, position), Math.min(end, position + bytes.length)];
      if (from < to) target.set(bytes.subarray(from - position, to - position), from - start);
    }
  }
  return { name, size, read, close() {} };
}

/** The files of one folder, in memory. Only the last part of a path counts. */
export class MemoryFolder implements Storage {
  private readonly files = new Map<string, (path: string) => ByteSource>();

  get names(): string[] {
    return [...this.files.keys()].sort();
  }

  open(path: string): ByteSource {
    const open = this.files.get(basename(path));
    if (!open) throw new InputError(`Cannot read ${path}: there is no such file.`);
    return open(path);
  }

  /** Each write is kept as a copy, so writes should be few and long. */
  create(path: string): ByteSink {
    const extents: Extent[] = [];
    this.link(path, (name) => sourceOf(name, extents));
    return { write: (bytes, position) => void extents.push({ position, bytes: new Uint8Array(bytes) }), close() {} };
  }

  /** Adds a file whose bytes lie elsewhere. */
  link(path: string, open: (path: string) => ByteSource): void {
    this.files.set(basename(path), open);
  }
}

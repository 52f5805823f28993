/** Reading the parts of a binary file whose declared sizes cannot be trusted. */
import { InputError, messageOf } from '../../base/errors.ts';
import { isFailedAllocation } from '../../base/out-of-memory.ts';
import type { ByteSource } from '../../base/storage.ts';
import type { InputSource } from '../input-source.ts';

export function damaged(name: string, fault: string): InputError {
  return new InputError(`${name} is damaged: ${fault}. Copy or write the file again.`);
}

/** What to throw for a decoder's error: damage, unless it is already explained, or memory or the disk failed. */
export function asDamage(name: string, error: unknown, fault = messageOf(error)): unknown {
  const fromSystem = isFailedAllocation(error) || (error instanceof Error && 'syscall' in error);
  return fromSystem || error instanceof InputError ? error : damaged(name, fault);
}

/** Refuses a file that ends before byte `end`. */
export function requireBytes({ name, size }: Pick<ByteSource, 'name' | 'size'>, end: number): void {
  if (end <= size) return;
  throw new InputError(`${name} is cut short: it has ${size} bytes and should have ${end}. Copy or write it again.`);
}

export function readBytes(source: ByteSource, position: number, length: number): Buffer {
  if (!(position >= 0 && length >= 0)) throw damaged(source.name, 'it declares a negative size or position');
  requireBytes(source, position + length);
  const bytes = Buffer.allocUnsafeSlow(length);
  source.read(bytes, position);
  return bytes;
}

/** Up to `length` bytes from the start. */
export function readHead(source: ByteSource, length: number): Buffer {
  return readBytes(source, 0, Math.min(length, source.size));
}

/** The same bytes under another name. Closing them leaves `source` open. */
export function borrow(source: InputSource, name: string): InputSource {
  return {
    name,
    size: source.size,
    descriptor: source.descriptor,
    companions: source.companions,
    read: (target, position) => source.read(target, position),
    close: () => {},
  };
}

/** `size` bytes of a source from `start`, which no read may leave. Closing them leaves `source` open. */
export function windowOn(source: ByteSource, name: string, start: number, size: number): ByteSource {
  requireBytes(source, start + size);
  return boundedSource(name, size, (target, position) => source.read(target, start + position));
}

export function memorySource(name: string, bytes: Uint8Array): ByteSource {
  return boundedSource(name, bytes.length, (target, position) =>
    target.set(bytes.subarray(position, position + target.length)),
  );
}

export function boundedSource(name: string, size: number, read: ByteSource['read']): ByteSource {
  return {
    name,
    size,
    read(target, position) {
      requireBytes({ name, size }, position + target.length);
      read(target, position);
    },
    close: () => {},
  };
}

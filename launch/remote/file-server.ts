import { resolve, sep } from 'node:path';
import { InputError } from '../../base/errors.ts';
import { type ByteSink, localFiles } from '../../base/storage.ts';
import { faultOf } from '../../comm/errors.ts';
import type { FileRequest, Reply } from '../../comm/launcher/protocol.ts';
import type { JobFiles } from '../options.ts';

/** Refuses a path that is not one of `places` or under one. */
function confine(path: string, places: (string | undefined)[]): void {
  const whole = resolve(path) + sep;
  if (places.some((place) => place !== undefined && whole.startsWith(resolve(place) + sep))) return;
  throw new InputError(`A remote rank asked for ${path}, which is not one of this job's files.`);
}

/** Reads and writes a job's files, and no others, for the ranks whose hosts cannot. */
export class FileServer {
  private readonly sinks = new Map<string, ByteSink>();
  private buffer = Buffer.alloc(0);

  /** A Zarr store has a path for each chunk. */
  private readonly inputs: Set<string>;

  constructor(private readonly files: JobFiles) {
    this.inputs = new Set(files.read);
  }

  /** The bytes in a reply are valid until the next request. */
  serve(request: FileRequest): Reply {
    try {
      return {
        value: request.action === 'write' || request.action === 'close' ? this.put(request) : this.get(request),
      };
    } catch (error) {
      return { fault: faultOf(error) };
    }
  }

  close(): void {
    for (const path of [...this.sinks.keys()]) this.serve({ action: 'close', path });
  }

  private get(request: FileRequest): number | Buffer {
    if (!this.inputs.has(request.path)) confine(request.path, [...this.files.read, this.files.write]);
    const source = localFiles.open(request.path);
    try {
      if (request.action !== 'read') return source.size;
      if (this.buffer.length < request.length) this.buffer = Buffer.allocUnsafe(request.length);
      const bytes = this.buffer.subarray(0, request.length);
      source.read(bytes, request.position);
      return bytes;
    } finally {
      source.close();
    }
  }

  private put(request: FileRequest): void {
    const { path } = request;
    confine(path, [this.files.write]);
    const sink = this.sinks.get(path) ?? localFiles.create(path);
    if (request.action === 'write') {
      this.sinks.set(path, sink);
      sink.write(request.bytes, request.position);
    } else {
      this.sinks.delete(path);
      sink.close();
    }
  }
}

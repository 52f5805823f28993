/** Messages on a byte stream: a header of three little-endian doubles (tag, stamp, length), then the raw payload. */
import { byteWindow } from '../base/arrays.ts';
import { PeerLostError } from './errors.ts';
import type { Inbox } from './inbox.ts';

const HEADER_BYTES = 24;

/** A loop copies this many bytes in less time than it takes to make a view of them. */
const LOOPED_BYTES = 64;

/** A rank's last frame when it leaves over a failure: the stamp is the rank at fault, the payload says what happened. */
const FAREWELL = -3;

function writeHeader(target: DataView, tag: number, stamp: number, byteLength: number): void {
  target.setFloat64(0, tag, true);
  target.setFloat64(8, stamp, true);
  target.setFloat64(16, byteLength, true);
}

export function frameHeader(tag: number, stamp: number, byteLength: number): Uint8Array {
  const header = Buffer.allocUnsafe(HEADER_BYTES);
  writeHeader(new DataView(header.buffer, header.byteOffset), tag, stamp, byteLength);
  return header;
}

/** Reused room for a header and a short payload, which are cheaper to copy and move whole than in their two parts. */
export class FrameBuffer {
  readonly bytes = new Uint8Array(4096);
  readonly header = this.bytes.subarray(0, HEADER_BYTES);
  readonly #view = new DataView(this.bytes.buffer);
  readonly #doubles = new Float64Array(this.bytes.buffer, HEADER_BYTES);

  /** Says whether the payload fitted behind the header. */
  fill(tag: number, stamp: number, data: ArrayBufferView): boolean {
    writeHeader(this.#view, tag, stamp, data.byteLength);
    if (frameLength(data) > this.bytes.length) return false;
    // To make a view of the bytes takes longer than to copy a few.
    if (data instanceof Float64Array) this.#doubles.set(data);
    else if (data.byteLength > 0) this.bytes.set(byteWindow(data, 0), HEADER_BYTES);
    return true;
  }
}

export function frameLength(data: ArrayBufferView): number {
  return HEADER_BYTES + data.byteLength;
}

export function farewellFrame(cause: PeerLostError): Uint8Array {
  const text = Buffer.from(cause.message.slice(0, 500));
  return Buffer.concat([frameHeader(FAREWELL, cause.peer, text.length), text]);
}

/** Cuts one peer's stream into messages for its inbox. */
export class FrameReader {
  readonly #inbox: Inbox;
  readonly #header = new DataView(new ArrayBuffer(HEADER_BYTES));
  #headerFilled = 0;
  #farewell?: { peer: number; text: Buffer };

  constructor(inbox: Inbox) {
    this.#inbox = inbox;
  }

  /** Why the peer left, if it said so. */
  get farewell(): PeerLostError | undefined {
    return this.#farewell && new PeerLostError(this.#farewell.peer, this.#farewell.text.toString());
  }

  /** Where the stream's next bytes belong, when they are payload. After writing there, call `advance` on the inbox. */
  get destination(): Uint8Array | undefined {
    const { partial } = this.#inbox;
    return partial && byteWindow(partial.data, partial.filled);
  }

  /** Takes the first `end` of these bytes. */
  consume(bytes: Uint8Array, end: number = bytes.length): void {
    for (let start = 0; start < end; ) {
      if (this.#farewell) {
        this.#farewell.text = Buffer.concat([this.#farewell.text, bytes.subarray(start, end)]);
        return;
      }
      const { destination } = this;
      if (destination) {
        const count = Math.min(destination.length, end - start);
        if (count > LOOPED_BYTES) destination.set(bytes.subarray(start, start + count));
        else for (let i = 0; i < count; i++) destination[i] = bytes[start + i];
        start += count;
        this.#inbox.advance(count);
      } else {
        while (start < end && this.#headerFilled < HEADER_BYTES)
          this.#header.setUint8(this.#headerFilled++, bytes[start++]);
        if (this.#headerFilled === HEADER_BYTES) this.#begin();
      }
    }
  }

  #begin(): void {
    this.#headerFilled = 0;
    const tag = this.#header.getFloat64(0, true);
    const stamp = this.#header.getFloat64(8, true);
    if (tag === FAREWELL) this.#farewell = { peer: stamp, text: Buffer.alloc(0) };
    else this.#inbox.begin(tag, stamp, this.#header.getFloat64(16, true));
  }
}

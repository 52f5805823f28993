/** Messages on a byte stream: a header of three little-endian doubles (tag, stamp, length), then the raw payload. */
import { byteWindow } from '../base/arrays.ts';
import { PeerLostError } from './errors.ts';
import type { Inbox } from './inbox.ts';

const HEADER_BYTES = 24;

/** A rank's last frame when it leaves over a failure: the stamp is the rank at fault, the payload says what happened. */
const FAREWELL = -3;

export function frameHeader(tag: number, stamp: number, byteLength: number): Uint8Array {
  const header = Buffer.allocUnsafe(HEADER_BYTES);
  header.writeDoubleLE(tag, 0);
  header.writeDoubleLE(stamp, 8);
  header.writeDoubleLE(byteLength, 16);
  return header;
}

export function farewellFrame(cause: PeerLostError): Uint8Array {
  const text = Buffer.from(cause.message.slice(0, 500));
  return Buffer.concat([frameHeader(FAREWELL, cause.peer, text.length), text]);
}

/** Cuts one peer's stream into messages for its inbox. */
export class FrameReader {
  readonly #inbox: Inbox;
  readonly #header = Buffer.alloc(HEADER_BYTES);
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

  consume(bytes: Uint8Array): void {
    for (let start = 0; start < bytes.length; ) {
      const { destination } = this;
      const room = destination?.length ?? HEADER_BYTES - this.#headerFilled;
      const piece = bytes.subarray(start, start + room);
      start += piece.length;
      if (this.#farewell) {
        this.#farewell.text = Buffer.concat([this.#farewell.text, piece]);
      } else if (destination) {
        destination.set(piece);
        this.#inbox.advance(piece.length);
      } else {
        this.#extendHeader(piece);
      }
    }
  }

  #extendHeader(piece: Uint8Array): void {
    this.#header.set(piece, this.#headerFilled);
    this.#headerFilled = (this.#headerFilled + piece.length) % HEADER_BYTES;
    if (this.#headerFilled > 0) return;
    const tag = this.#header.readDoubleLE(0);
    const stamp = this.#header.readDoubleLE(8);
    if (tag === FAREWELL) this.#farewell = { peer: stamp, text: Buffer.alloc(0) };
    else this.#inbox.begin(tag, stamp, this.#header.readDoubleLE(16));
  }
}

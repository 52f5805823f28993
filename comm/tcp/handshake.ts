/**
 * Both ends prove that they hold the job's secret, and which rank they are, without revealing it:
 *
 *     caller → callee   nonce₁
 *     callee → caller   nonce₂, HMAC("callee", callee's rank, nonce₁, nonce₂)
 *     caller → callee   caller's rank, HMAC("caller", both ranks, nonce₁, nonce₂)
 *     callee → caller   one byte, if this is to be the pair's connection
 *
 * Every field has a fixed size, so a stranger's bytes are only ever hashed and compared.
 */
import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import type { Socket } from 'node:net';
import { readBytes } from '../../base/streams.ts';

export interface Identity {
  readonly rank: number;
  readonly secret: string | Uint8Array;
}

const NONCE_BYTES = 16;
const PROOF_BYTES = 32;
const RANK_BYTES = 4;

/** Part of every proof, so that ranks which frame their messages differently never connect. */
const PROTOCOL = 'rankwise 1';

function proof({ secret }: Identity, claim: string, nonces: Buffer[]): Buffer {
  return createHmac('sha256', secret).update(`${PROTOCOL} ${claim}\n`).update(Buffer.concat(nonces)).digest();
}

/** Checks that `callee` is at the other end, and returns the caller's own proof, which is yet to be sent. */
export async function challenge(socket: Socket, self: Identity, callee: number): Promise<Buffer | undefined> {
  const nonce = randomBytes(NONCE_BYTES);
  socket.write(nonce);
  const reply = await readBytes(socket, NONCE_BYTES + PROOF_BYTES);
  const nonces = [nonce, reply.subarray(0, NONCE_BYTES)];
  if (!timingSafeEqual(reply.subarray(NONCE_BYTES), proof(self, `callee ${callee}`, nonces))) return undefined;
  const rank = Buffer.alloc(RANK_BYTES);
  rank.writeUInt32LE(self.rank);
  return Buffer.concat([rank, proof(self, `caller ${self.rank} ${callee}`, nonces)]);
}

/** The caller's rank, or undefined for a stranger. */
export async function answer(socket: Socket, self: Identity): Promise<number | undefined> {
  const nonces = [await readBytes(socket, NONCE_BYTES), randomBytes(NONCE_BYTES)];
  socket.write(Buffer.concat([nonces[1], proof(self, `callee ${self.rank}`, nonces)]));
  const reply = await readBytes(socket, RANK_BYTES + PROOF_BYTES);
  const caller = reply.readUInt32LE();
  const isProved = timingSafeEqual(reply.subarray(RANK_BYTES), proof(self, `caller ${caller} ${self.rank}`, nonces));
  return isProved ? caller : undefined;
}

export function welcome(socket: Socket): void {
  socket.write(Uint8Array.of(1));
}

export async function awaitWelcome(socket: Socket, ownProof: Buffer): Promise<void> {
  socket.write(ownProof);
  await readBytes(socket, 1);
}

import type { Hash } from 'node:crypto';

/** Loading node:crypto takes milliseconds, and most jobs never hash anything. */
export function sha256(): Hash {
  return process.getBuiltinModule('node:crypto').createHash('sha256');
}

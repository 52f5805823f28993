/** What a checkpoint belongs to. Ranks, hosts, memory and output are no part of it, so those may change. */

import { isDeepStrictEqual } from 'node:util';
import { installedVersion } from '../../base/install.ts';
import { sha256 } from '../../base/sha256.ts';
import { localFiles } from '../../base/storage.ts';
import { flagOf } from '../../jobs/options/declare.ts';

const FORMAT = 1;

export interface Identity {
  format: number;
  /** Of rankwise, because a solver's state is its own affair. */
  version: string;
  command: string;
  options: Record<string, unknown>;
  /** A hash of what marks each input. */
  input: string;
}

export function hashOf(parts: Iterable<string | Uint8Array>): string {
  const hash = sha256();
  for (const part of parts) hash.update(part);
  return hash.digest('hex').slice(0, 32);
}

/** A file's bytes in pieces, each valid until the next. */
export function* contentOf(path: string): Generator<Uint8Array> {
  const file = localFiles.open(path);
  const buffer = Buffer.allocUnsafe(1 << 20);
  try {
    for (let position = 0; position < file.size; position += buffer.length) {
      const piece = buffer.subarray(0, file.size - position);
      file.read(piece, position);
      yield piece;
    }
  } finally {
    file.close();
  }
}

export function identityOf(command: string, options: [string, unknown][], input: string): Identity {
  const sorted = Object.fromEntries(options.toSorted(([a], [b]) => (a < b ? -1 : 1)));
  return { format: FORMAT, version: installedVersion(), command, options: JSON.parse(JSON.stringify(sorted)), input };
}

/** Ends the sentence "It was made …", unless the two are the same. */
export function difference(saved: Identity, own: Identity): string | undefined {
  if (saved.format !== own.format || saved.version !== own.version) return `by rankwise ${saved.version}`;
  if (saved.command !== own.command) return `by rankwise ${saved.command}`;
  const names = Object.keys({ ...saved.options, ...own.options });
  const name = names.find((each) => !isDeepStrictEqual(saved.options[each], own.options[each]));
  if (name) return name in saved.options ? `with ${flagOf(name)} ${saved.options[name]}` : `without ${flagOf(name)}`;
  return saved.input === own.input
    ? undefined
    : 'from another input, or from one that has since been changed or copied';
}

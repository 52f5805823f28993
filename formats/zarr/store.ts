/** A Zarr store's files by their keys, from a folder or a ZIP archive. */
import { InputError } from '../../base/errors.ts';
import { ZARR_ROOTS } from '../file-sets.ts';
import type { Companions, InputSource } from '../input-source.ts';
import { listMembers, type Member, MemberBytes } from '../npz/zip.ts';

export interface Store extends Companions {
  name: string;
}

/** What the keys of a zipped store start with, since its folder is often zipped with it. */
export function zarrPrefix(members: Member[]): string | undefined {
  const roots = members.flatMap(({ name }) => {
    const prefix = name.slice(0, name.lastIndexOf('/') + 1);
    return ZARR_ROOTS.includes(name.slice(prefix.length)) ? [prefix] : [];
  });
  const [shortest] = roots.sort((a, b) => a.length - b.length);
  return roots.every((root) => root.startsWith(shortest)) ? shortest : '';
}

export function storeOf(source: InputSource): Store {
  const { name, companions } = source;
  if (companions?.format === 'zarr') return { name, ...companions };
  const members = listMembers(source);
  const prefix = zarrPrefix(members);
  if (prefix === undefined) {
    throw new InputError(
      `${name} has no zarr.json, .zgroup or .zarray, so it is not a Zarr store. Leave out --format.`,
    );
  }
  // A key that was written again is in the archive twice, and the last counts.
  const inside = members.filter((member) => member.name.startsWith(prefix));
  const byKey = new Map(inside.map((member) => [member.name.slice(prefix.length), member]));
  const open: Store['open'] = (key) => {
    const member = byKey.get(key);
    return member && new MemberBytes(source, member).whole();
  };
  return { name, keys: [...byKey.keys()], bytes: source.size, open };
}

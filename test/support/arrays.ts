import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { localFiles } from '../../base/storage.ts';
import { readBytes } from '../../formats/binary/bytes.ts';
import { listMembers, MemberBytes } from '../../formats/npz/zip.ts';
import { fixture, folder, onRanks } from './datasets.ts';

/** A fixture's zipped store as a folder. */
export function unzipped(name) {
  const archive = localFiles.open(fixture(`arrays/${name}.zip`));
  for (const member of listMembers(archive)) {
    const path = join(folder, name, member.name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, readBytes(new MemberBytes(archive, member).whole(), 0, member.size));
  }
  archive.close();
  return join(folder, name);
}

/** The annotations of all rows, and of the columns, by their names. */
export async function annotationsOf(path, options = {}) {
  const texts = (side) => Object.fromEntries(side.map(({ name, values }) => [name, [...values()]]));
  const parts = await onRanks(path, { ranks: 3, ...options }, ({ annotations }) =>
    [annotations.rows, annotations.columns].map(texts),
  );
  const rows = Object.keys(parts[0][0]).map((name) => [name, parts.flatMap(([own]) => own[name])]);
  return { rows: Object.fromEntries(rows), columns: parts[0][1] };
}

import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The package's folder. This module is one level below it, both as source and bundled into dist/. */
export const installRoot: string = dirname(dirname(fileURLToPath(import.meta.url)));

/** Where Node would load a dependency from. */
export function packageFolder(name: string): string | undefined {
  const searched = createRequire(join(installRoot, 'package.json')).resolve.paths(name) ?? [];
  return searched.map((folder) => join(folder, name)).find(existsSync);
}

/** Of rankwise, or of the package in another folder. */
export function installedVersion(folder = installRoot): string {
  return JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')).version;
}

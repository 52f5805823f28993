import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

/** The package's folder. This module is one level below it, both as source and bundled into dist/. */
export const installRoot: string = dirname(dirname(fileURLToPath(import.meta.url)));

export function installedVersion(): string {
  return JSON.parse(readFileSync(join(installRoot, 'package.json'), 'utf8')).version;
}

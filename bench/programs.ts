/** The benchmark's own programs, bundled so that Node alone can run them. */
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { installRoot } from '../base/install.ts';
import { CACHE } from './setup.ts';

/** A temporary folder inside the project, where a bundled program finds koffi as an installed rankwise does. */
export async function inBundleFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  mkdirSync(CACHE, { recursive: true });
  const folder = mkdtempSync(join(CACHE, 'programs-'));
  try {
    return await work(folder);
  } finally {
    rmSync(folder, { recursive: true });
  }
}

/** The path of the bundle of bench/NAME.ts. */
export function bundled(name: string, folder: string): string {
  const outfile = join(folder, `${name}.mjs`);
  const entryPoints = [join(installRoot, 'bench', `${name}.ts`)];
  buildSync({ entryPoints, outfile, bundle: true, format: 'esm', platform: 'node', external: ['koffi'] });
  return outfile;
}

/** Compiles the addon into dist/ unless its sources are unchanged. With no compiler, the TypeScript kernels serve. */
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { installedAddon, nativeFolder, nativeSources } from '../kernels/addon.ts';
import { compileAddon } from '../kernels/compile.ts';

export async function buildAddon(): Promise<void> {
  const hash = createHash('sha256').update(`${process.env.CFLAGS}`);
  for (const name of readdirSync(nativeSources).sort()) hash.update(readFileSync(join(nativeSources, name)));
  const digest = hash.digest('hex').slice(0, 16);
  const digestFile = join(nativeFolder, 'digest');
  if (existsSync(installedAddon) && existsSync(digestFile) && readFileSync(digestFile, 'utf8') === digest) return;

  rmSync(nativeFolder, { recursive: true, force: true });
  mkdirSync(nativeFolder, { recursive: true });
  writeFileSync(digestFile, digest);
  await compileAddon(installedAddon).catch((error: { stderr?: string }) => {
    // A fault in our own sources must stop the build. A missing or broken compiler is reported when a job runs.
    if (/\.[ch]:\d+:\d+: error/.test(error.stderr ?? '')) throw new Error(error.stderr);
  });
}

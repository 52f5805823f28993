/** Bundles the programs into dist/, because Node loads one file several times faster than a tree of modules. */
import { chmodSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build, type Metafile } from 'esbuild';
import { buildAddon } from './build-addon.ts';
import { bundleReport, saveReportBytecode } from './build-report.ts';

const programs = {
  index: 'index.ts',
  cli: 'cli/main.ts',
  rank: 'jobs/rank.ts',
  'doctor-rank': 'jobs/doctor/rank.ts',
  preload: 'launch/preload.ts',
};

/** The licence of every package that has code in a bundle. */
function notices(bundles: Metafile[]): string {
  const packages = bundles
    .flatMap(({ inputs }) => Object.keys(inputs))
    .flatMap((path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? []);
  return [...new Set(packages)]
    .flatMap((folder) =>
      readdirSync(folder)
        .filter((name) => /^licen[cs]e/i.test(name))
        .map((name) => `${folder.replace(/.*node_modules\//, '')}\n\n${readFileSync(join(folder, name), 'utf8')}`),
    )
    .join('\n\n');
}

mkdirSync('dist', { recursive: true });
for (const name of readdirSync('dist')) {
  if (name.endsWith('.js')) rmSync(join('dist', name));
}
const { metafile } = await build({
  entryPoints: programs,
  outdir: 'dist',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20.19',
  mainFields: ['module', 'main'],
  external: ['h5wasm', 'koffi'],
  metafile: true,
  logLevel: 'warning',
});
// The agent is sent to hosts that have nothing but Node, so it shares no chunk with the others.
await build({
  entryPoints: ['launch/remote/agent.ts'],
  outfile: 'dist/agent.cjs',
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  logLevel: 'warning',
});
writeFileSync('dist/THIRD-PARTY-NOTICES.txt', notices([metafile, await bundleReport()]));
chmodSync('dist/cli.js', 0o755);
await buildAddon();
await saveReportBytecode();

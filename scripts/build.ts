/** Bundles the programs into dist/, because Node loads one file several times faster than a tree of modules. */
import { chmodSync, copyFileSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { Metafile } from 'esbuild';
import { PLUGIN_FOLDER, PLUGIN_SOURCE, PLUGINS } from '../formats/hdf5/filters.ts';
import { buildAddon } from './build-addon.ts';
import { buildBytecode } from './build-bytecode.ts';
import { buildBundle, buildLibrary, buildModule, buildProgram } from './bundles.ts';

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
for (const entry of readdirSync('dist', { withFileTypes: true })) {
  if (entry.isFile()) rmSync(join('dist', entry.name));
}
writeFileSync('dist/package.json', '{ "type": "commonjs" }\n');
const bundles = await Promise.all([
  buildProgram('cli/main.ts', 'cli'),
  buildProgram('runtime/rank.ts', 'rank'),
  buildBundle('report/index.ts', 'report'),
  buildLibrary('index.ts', 'index'),
  buildModule('runtime/report-thread.ts', 'dist/report-thread.js'),
  buildModule('cli/doctor/rank.ts', 'dist/doctor-rank.js'),
  buildModule('launch/preload.ts', 'dist/preload.js'),
  buildModule('launch/remote/agent.ts', 'dist/agent.cjs'),
]);
writeFileSync('dist/THIRD-PARTY-NOTICES.txt', notices(bundles));
mkdirSync(PLUGIN_FOLDER, { recursive: true });
for (const name of Object.values(PLUGINS)) copyFileSync(join(PLUGIN_SOURCE, name), join(PLUGIN_FOLDER, name));
for (const name of ['LICENSE', 'COPYING']) copyFileSync(join(dirname(PLUGIN_SOURCE), name), join(PLUGIN_FOLDER, name));
chmodSync('dist/cli.js', 0o755);
await buildAddon();
await buildBytecode();

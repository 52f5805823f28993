/** The kinds of file in dist/. All are CommonJS, because Node's loader of ES modules adds 10 ms to each process. */
import { readFileSync, writeFileSync } from 'node:fs';
import { type BuildOptions, build, type Metafile, type Plugin } from 'esbuild';

/** As it loads, Plot makes a number format that the report never uses, and so waits for ICU to start. */
const lazyNumberFormat: Plugin = {
  name: 'lazy-number-format',
  setup: ({ onLoad }) =>
    onLoad({ filter: /@observablehq.plot.dist.plot\.js$/ }, ({ path }) => ({
      contents: readFileSync(path, 'utf8').replace(
        'const format = numberFormat(locale);',
        'const format = { format: (value) => numberFormat(locale).format(value) };',
      ),
    })),
};

/** As it loads, this module makes a Snappy decoder in WebAssembly that we never use, and that fails under `ulimit -v`. */
const withoutWasmSnappy: Plugin = {
  name: 'without-wasm-snappy',
  setup: ({ onLoad }) =>
    onLoad({ filter: /hyparquet-compressors.src.compressors\.js$/ }, () => ({
      contents: 'export const compressors = {};',
    })),
};

/** Whatever imports the report's pages gets them from their own bundle. */
const separateReport: Plugin = {
  name: 'separate-report',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /\/report\/index\.ts$/ }, ({ kind }) =>
      kind === 'entry-point' ? undefined : { path: 'report', namespace: 'bundle' },
    );
    onLoad({ filter: /report/, namespace: 'bundle' }, async () => ({
      contents: importOfBundle(await exportsOf('report/index.ts'), 'report'),
      resolveDir: '.',
    }));
  },
};

async function exportsOf(entry: string): Promise<string[]> {
  const { metafile } = await build({ entryPoints: [entry], format: 'esm', metafile: true, write: false });
  return Object.values(metafile.outputs)[0].exports;
}

/** A module that runs a bundle, and has these of its exports. */
function importOfBundle(exports: string[], name: string): string {
  const taken = exports.length > 0 ? `export const { ${exports.join(', ')} } =` : '';
  return `import { runBundle } from './base/bundle.ts'; ${taken} runBundle('${name}');`;
}

const PRELUDE = `'use strict'; const importMetaUrl = require('node:url').pathToFileURL(__filename).href;`;

/** A module that only `import()` reaches is in the same file, but is not evaluated before that call. */
const COMMON = {
  bundle: true,
  platform: 'node',
  target: 'node20.19',
  mainFields: ['module', 'main'],
  external: ['h5wasm', 'koffi'],
  define: { 'import.meta.url': 'importMetaUrl' },
  banner: { js: PRELUDE },
  plugins: [lazyNumberFormat, withoutWasmSnappy, separateReport],
  metafile: true,
  logLevel: 'warning',
} satisfies BuildOptions;

/** One that Node loads by itself. */
export async function buildModule(entry: string, outfile: string): Promise<Metafile> {
  return (await build({ ...COMMON, entryPoints: [entry], outfile })).metafile;
}

/** Every process reads all of its bundle, so it is compact. Names are kept, for the stacks of RANKWISE_TRACE. */
const COMPACT = { minifyWhitespace: true, minifySyntax: true } satisfies BuildOptions;

/** esbuild leaves other characters in regular expressions. */
function toAscii(code: string): string {
  return code.replace(/[\u0080-\uffff]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** One for `runBundle`. Code that comes from bytecode cannot call `import()`, so it is given a function that does. */
export async function buildBundle(entry: string, name: string): Promise<Metafile> {
  const { metafile, outputFiles } = await build({ ...COMMON, ...COMPACT, entryPoints: [entry], write: false });
  const body = toAscii(outputFiles[0].text).replace(/\bimport(?=\("[\w:/]+"\))/g, 'importExternal');
  writeFileSync(`dist/${name}.bundle.js`, `(function (module, require, __filename, importExternal) {${body}})`);
  return metafile;
}

/** The short file that Node itself loads, and that calls `runBundle`. */
async function buildStarter(name: string, exports: string[], hashbang = ''): Promise<void> {
  await build({
    ...COMMON,
    stdin: { contents: importOfBundle(exports, name), resolveDir: '.' },
    banner: { js: hashbang + PRELUDE },
    outfile: `dist/${name}.js`,
  });
}

/** A bundle, and the script `name`.js that runs it. */
export async function buildProgram(entry: string, name: string): Promise<Metafile> {
  await buildStarter(name, [], '#!/usr/bin/env node\n');
  return buildBundle(entry, name);
}

/** A bundle, and the module `name`.js that has its exports. */
export async function buildLibrary(entry: string, name: string): Promise<Metafile> {
  await buildStarter(name, await exportsOf(entry));
  return buildBundle(entry, name);
}

/** Builds what jobs/extras/report-bundle.ts loads. Every job waits for its report, so it must start quickly. */
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build, type Metafile, type Plugin } from 'esbuild';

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

export async function bundleReport(): Promise<Metafile> {
  // V8 checks no more than the source's length before it trusts bytecode.
  rmSync('dist/report.cjs.bytecode', { force: true });
  const { metafile } = await build({
    entryPoints: ['cli/report/report.ts'],
    outfile: 'dist/report.cjs',
    bundle: true,
    minify: true,
    platform: 'node',
    target: 'node20.19',
    plugins: [lazyNumberFormat],
    metafile: true,
    logLevel: 'warning',
  });
  return metafile;
}

/** V8 compiles a function when it is first called, so a small job draws its report first. */
export async function saveReportBytecode(): Promise<void> {
  const { pca } = await import('../index.ts');
  const rows = Array.from({ length: 200 }, (_, i) => Array.from({ length: 20 }, (_, j) => Math.sin(i * j)));
  const out = mkdtempSync(join(tmpdir(), 'rankwise-'));
  try {
    await pca(rows, { k: 2, method: 'lanczos', out, onWarning() {} });
  } finally {
    rmSync(out, { recursive: true, force: true });
  }
  const { BYTECODE_PATH, script } = await import('../jobs/extras/report-bundle.ts');
  writeFileSync(BYTECODE_PATH, script.createCachedData());
}

/**
 * Loads dist/report.cjs, the bundle of cli/report/. Compiling a plotting library takes as long as drawing with it, so
 * the build saves V8's bytecode beside it. Another release of Node rejects that, and compiles the source.
 */
import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { Script } from 'node:vm';
import { installRoot } from '../../comm/install.ts';
import type { SavedResult } from './extras.ts';

const filename = join(installRoot, 'dist', 'report.cjs');
export const BYTECODE_PATH = `${filename}.bytecode`;

export const script = new Script(`(module, require) => {${readFileSync(filename, 'utf8')}\n}`, {
  filename,
  cachedData: existsSync(BYTECODE_PATH) ? readFileSync(BYTECODE_PATH) : undefined,
});

const bundle = { exports: {} as { drawReport(result: SavedResult): string } };
script.runInThisContext()(bundle, createRequire(filename));

export const { drawReport } = bundle.exports;

/** Builds the addon with the system's C compiler. Each instruction set is a unit of its own, chosen at run time. */
import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { nativeSources } from './addon.ts';

export const INSTRUCTION_SETS: Record<string, string[]> = {
  generic: [],
  ...(process.arch === 'x64' && {
    avx2: ['-mavx2', '-mfma'],
    avx512: ['-mavx512f', '-mavx512dq', '-mavx512bw', '-mavx512vl', '-mfma', '-mprefer-vector-width=512'],
  }),
};

function headerFolder(): string {
  try {
    return join(dirname(createRequire(import.meta.url).resolve('node-api-headers')), 'include');
  } catch {
    return join(dirname(process.execPath), '../include/node');
  }
}

/** Writes the addon to `target` whole or not at all, so that several processes may build it at once. */
export async function compileAddon(target: string): Promise<void> {
  const [compiler, ...compilerFlags] = (process.env.CC || 'cc').trim().split(/\s+/);
  const run = (args: string[]): Promise<unknown> => promisify(execFile)(compiler, [...compilerFlags, ...args]);
  const flags = ['-std=gnu11', '-O3', '-fPIC', '-fvisibility=hidden', '-ffp-contract=fast', '-fno-math-errno'];
  flags.push(
    '-Wall',
    '-Wextra',
    '-DNAPI_VERSION=8',
    '-include',
    join(nativeSources, 'old-glibc.h'),
    '-I',
    headerFolder(),
    ...(process.env.CFLAGS?.match(/\S+/g) ?? []),
  );
  const units = [
    ...Object.entries(INSTRUCTION_SETS).flatMap(([name, set]) => [
      ['kernels.c', `-DTABLE=kernels_${name}`, ...set],
      ...['double', 'float'].map((real) => ['sweep.c', `-DREAL=${real}`, `-DTABLE=sweeps_${real}_${name}`, ...set]),
    ]),
    ['addon.c'],
    ['call.c'],
    ['powers.c'],
  ];

  mkdirSync(dirname(target), { recursive: true });
  const folder = mkdtempSync(`${target}-`);
  try {
    const objects = units.map((_, index) => join(folder, `${index}.o`));
    const outcomes = await Promise.allSettled(
      units.map(([file, ...own], index) =>
        run([...flags, ...own, '-c', join(nativeSources, file), '-o', objects[index]]),
      ),
    );
    for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
    const link = process.platform === 'darwin' ? ['-bundle', '-undefined', 'dynamic_lookup'] : ['-shared'];
    await run([...link, ...objects, '-lm', '-o', join(folder, 'addon')]);
    renameSync(join(folder, 'addon'), target);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

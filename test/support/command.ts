import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { installRoot } from '../../base/install.ts';
import { bytesOf } from '../../base/storage.ts';
import { npyHeader } from '../../formats/npy-header.ts';

export const CLI = join(installRoot, 'dist', 'cli.js');

/** Runs a program to its end. */
export function execute(program, args, { env, input, ...options } = {}) {
  return new Promise((resolve) => {
    const settings = {
      ...options,
      env: { ...process.env, ...env },
      maxBuffer: 2 ** 28,
    };
    const child = execFile(program, args, settings, (_, stdout, stderr) =>
      resolve({ status: child.exitCode, stdout, stderr }),
    );
    child.stdin.on('error', () => {}).end(input);
  });
}

/** Runs the built command. */
export function rankwise(args, options) {
  return execute(process.execPath, [CLI, ...args.map(String)], options);
}

/** Runs a job that must succeed, and returns its result.json. */
export async function resultOf(args, options) {
  const { status, stdout, stderr } = await rankwise([...args, '--json'], options);
  if (status !== 0) throw new Error(`Status ${status}: ${stderr}`);
  return JSON.parse(stdout);
}

/** Gives paths in a folder that is removed when the test file ends. */
export function temporaryFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'rankwise-test-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  return (...names) => join(folder, ...names);
}

export function saveNpy(path, { rows, cols, values }, dtype = '<f8') {
  writeFileSync(path, Buffer.concat([npyHeader(dtype, [rows, cols]), bytesOf(values)]));
  return path;
}

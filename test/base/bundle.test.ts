import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';
import { expect, it } from 'vitest';
import { bytecodePath, savedBytecode } from '../../base/bundle.ts';
import { installRoot } from '../../base/install.ts';
import { execute, temporaryFolder } from '../support/command.ts';

const at = temporaryFolder();

it.each(['cli', 'rank', 'index', 'report'])('has bytecode for the %s that V8 accepts', (name) => {
  const bundle = join(installRoot, 'dist', `${name}.bundle.js`);
  const source = readFileSync(bundle);
  const script = new Script(source.toString(), { cachedData: savedBytecode(bundle, source) });
  expect(script.cachedDataRejected).toBe(false);
});

/** The command in a copy of the install, after `spoil` has had its bundle. */
async function stderrAfter(name: string, spoil: (bundle: string) => void, flags: string[] = []): Promise<string> {
  cpSync(join(installRoot, 'dist'), at(name, 'dist'), { recursive: true });
  spoil(at(name, 'dist/cli.bundle.js'));
  return (await execute(process.execPath, [...flags, at(name, 'dist/cli.js'), 'pcs'])).stderr;
}

function rewrite(path: string, change: (bytes: Buffer) => Buffer | string): void {
  writeFileSync(path, change(readFileSync(path)));
}

it.each([
  ['missing', (path) => rmSync(path)],
  ['empty', (path) => writeFileSync(path, '')],
  ['damaged', (path) => rewrite(path, (bytes) => bytes.fill(7, 1000))],
])('runs from source when the bytecode is %s', async (name, spoil) => {
  expect(await stderrAfter(name, (bundle) => spoil(bytecodePath(bundle)))).toContain('is not a command');
});

it('runs from source under other flags of V8', async () => {
  expect(await stderrAfter('flags', () => {}, ['--no-opt'])).toContain('is not a command');
});

it('follows a change to the source that keeps its length', async () => {
  const edit = (bundle: string) => rewrite(bundle, (bytes) => `${bytes}`.replace('not a command', 'NOT A COMMAND'));
  expect(await stderrAfter('edited', edit)).toContain('is NOT A COMMAND');
});

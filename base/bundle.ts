/**
 * Runs a bundle in dist/ from the bytecode that the build saved for it, since compiling takes longer than a small job.
 * Without bytecode that fits, it compiles the source.
 */
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { Script } from 'node:vm';
import { crc32 } from 'node:zlib';
import { installRoot } from './install.ts';

/** V8 checks only the source's length, and crashes on damaged bytecode, so the file starts with a checksum of both. */
const CHECKSUM_BYTES = 4;

function checksum(source: Buffer, bytecode: Buffer): Buffer {
  const bytes = Buffer.alloc(CHECKSUM_BYTES);
  bytes.writeUInt32LE(crc32(bytecode, crc32(source)));
  return bytes;
}

export function bytecodePath(bundle: string): string {
  return `${bundle}.${process.version}-${process.platform}-${process.arch}.bytecode`;
}

export function savedBytecode(bundle: string, source: Buffer): Buffer | undefined {
  try {
    const saved = readFileSync(bytecodePath(bundle));
    const bytecode = saved.subarray(CHECKSUM_BYTES);
    return checksum(source, bytecode).equals(saved.subarray(0, CHECKSUM_BYTES)) ? bytecode : undefined;
  } catch {
    return undefined;
  }
}

function saveBytecode(bundle: string, source: Buffer, bytecode: Buffer): void {
  writeFileSync(bytecodePath(bundle), Buffer.concat([checksum(source, bytecode), bytecode]));
}

/** Returns its exports. The bundle's source is one function in ASCII, which scripts/bundles.ts writes. */
export function runBundle<Exports>(name: string): Exports {
  const filename = join(installRoot, 'dist', `${name}.bundle.js`);
  const source = readFileSync(filename);
  const script = new Script(source.toString('latin1'), { filename, cachedData: savedBytecode(filename, source) });
  // V8 compiles a function when it is first called, so the build runs small jobs and keeps what they have compiled.
  if (process.env.RANKWISE_SAVE_BYTECODE && !Number(process.env.RANKWISE_RANK)) {
    process.once('exit', () => saveBytecode(filename, source, script.createCachedData()));
  }
  const module = { exports: {} as Exports };
  script.runInThisContext()(module, createRequire(filename), filename, (external: string) => import(external));
  return module.exports;
}

/** Finds and loads the native addon. */

import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { installRoot } from '../base/install.ts';
import { cacheFolder } from '../base/storage.ts';
import { freshStats, libcPath } from '../base/system.ts';

export type NativeKernel = (...args: unknown[]) => number;

export interface Addon {
  /** The instruction sets that this processor has, fastest first. */
  sets: Record<string, Record<string, NativeKernel>>;
  adviseHugePages(array: Float64Array): number;
  prefetchNext(array: ArrayBufferView): void;
  touch(bytes: Uint8Array): void;
  addressSpaceIsLimited(): number;
  writeMapped(descriptor: number, position: number, bytes: Uint8Array): number;
  map(descriptor: number, position: number, length: number, earlier?: ArrayBuffer): ArrayBuffer | undefined;
  unmap(buffer: ArrayBuffer): void;
}

export const nativeSources: string = join(installRoot, 'kernels', 'native');
export const nativeFolder: string = join(installRoot, 'dist', 'native');

const PLATFORM = `${process.platform}-${process.arch}`;
export const installedAddon: string = join(nativeFolder, PLATFORM, 'rankwise.node');

/**
 * Where the addon is built if the install is read-only or for another system. Hosts that share a home folder may have
 * different C libraries, which their lengths tell apart.
 */
export function cachedAddon(): string {
  const digestFile = join(nativeFolder, 'digest');
  const digest = existsSync(digestFile) ? readFileSync(digestFile, 'utf8') : 'unbuilt';
  const libc = libcPath();
  const system = libc ? `${PLATFORM}-libc-${freshStats(libc)?.size}` : PLATFORM;
  return join(cacheFolder(), 'native', digest, system, 'rankwise.node');
}

export function openAddon(path: string): Addon {
  const module = { exports: {} };
  process.dlopen(module, path);
  return module.exports as Addon;
}

/** Loading such a file would kill the process. A 64-bit ELF file ends with its table of sections. */
function isCutShort(path: string): boolean {
  const file = readFileSync(path);
  if (file.toString('latin1', 0, 6) !== '\x7fELF\x02\x01') return false;
  return Number(file.readBigUInt64LE(0x28)) + file.readUInt16LE(0x3a) * file.readUInt16LE(0x3c) > file.length;
}

function loadFrom(path: string): Addon | undefined {
  try {
    return existsSync(path) && (path === installedAddon || !isCutShort(path)) ? openAddon(path) : undefined;
  } catch {
    // It is damaged, or was built for another C library.
    return undefined;
  }
}

export function loadAddon(): Addon | undefined {
  return loadFrom(installedAddon) ?? loadFrom(cachedAddon());
}

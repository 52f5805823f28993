/** Finds and loads the native addon. */

import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { installRoot } from '../base/install.ts';
import { cacheFolder } from '../base/storage.ts';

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

/** Where the addon may be: in the install, or in the user's cache if the install is read-only or for another system. */
export function addonPaths(): string[] {
  const platform = `${process.platform}-${process.arch}`;
  const digestFile = join(nativeFolder, 'digest');
  const digest = existsSync(digestFile) ? readFileSync(digestFile, 'utf8') : 'unbuilt';
  const cache = join(cacheFolder(), 'native', digest);
  return [nativeFolder, cache].map((folder) => join(folder, platform, 'rankwise.node'));
}

export function loadAddon(): Addon | undefined {
  for (const path of addonPaths().filter((candidate) => existsSync(candidate))) {
    try {
      const module = { exports: {} };
      process.dlopen(module, path);
      return module.exports as Addon;
    } catch {
      // It was built for another C library. The next place may hold one that was built here.
    }
  }
  return undefined;
}

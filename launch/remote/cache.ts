/** A remote host's store of what launchers have sent it: one folder for each content hash. */
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { cacheFolder, reasonFor } from '../../base/storage.ts';

/** Files by their paths on the launcher's machine, and the hash of their names and contents. */
export interface Manifest {
  paths: string[];
  names?: string[];
  hash: string;
}

/** Each file's name within a shipment, and its bytes. */
export type Contents = [string, Uint8Array][];

export function hashOf(paths: string[], names = paths.map((path) => basename(path))): string {
  const hash = createHash('sha256');
  for (const [at, path] of paths.entries()) {
    const bytes = readFileSync(path);
    hash.update(`${names[at]}\0${bytes.length}\0`).update(bytes);
  }
  return hash.digest('hex').slice(0, 32);
}

function isInPlace({ paths, names, hash }: Manifest): boolean {
  try {
    return hashOf(paths, names) === hash;
  } catch {
    return false;
  }
}

/** Whether this host has the very same files at the same paths, or else a copy in its cache. */
export function locate(manifest: Manifest): { inPlace: boolean; cached?: string } {
  const folder = join(cacheFolder(), manifest.hash);
  return { inPlace: isInPlace(manifest), cached: existsSync(folder) ? folder : undefined };
}

/** A new folder in `parent` that holds all the files, or nothing. */
function writeAll(parent: string, contents: Contents): string {
  mkdirSync(parent, { recursive: true, mode: 0o700 });
  const folder = mkdtempSync(join(parent, 'rankwise-'));
  try {
    for (const [name, bytes] of contents) {
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      writeFileSync(join(folder, name), bytes);
    }
  } catch (error) {
    rmSync(folder, { recursive: true, force: true });
    throw error;
  }
  return folder;
}

function keep(hash: string, contents: Contents): string {
  const draft = writeAll(cacheFolder(), contents);
  const folder = join(cacheFolder(), hash);
  try {
    renameSync(draft, folder);
  } catch (error) {
    // Hosts that share a home folder race to fill it.
    rmSync(draft, { recursive: true, force: true });
    if (!existsSync(folder)) throw error;
  }
  return folder;
}

/** For a host whose home folder cannot be written. */
function keepForThisJob(contents: Contents): string {
  try {
    const folder = writeAll(tmpdir(), contents);
    process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
    return folder;
  } catch (error) {
    throw new Error(`neither ${cacheFolder()} nor ${tmpdir()} can be written: ${reasonFor(error)}.`);
  }
}

/** Stores a shipment, and returns its folder. */
export function unpack(hash: string, contents: Contents): string {
  try {
    return keep(hash, contents);
  } catch {
    return keepForThisJob(contents);
  }
}

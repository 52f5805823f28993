/**
 * A job's checkpoint, kept where the job was asked for: rankwise.json, which says whose it is, and a file for each
 * solver. A file's name holds the hash of that identity, and it arrives by a rename, so it is never stale or partial.
 */
import {
  closeSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmdirSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { InputError } from '../../base/errors.ts';
import { reasonFor } from '../../base/storage.ts';
import { difference, hashOf, type Identity } from './identity.ts';
import type { Draft } from './rank-checkpoint.ts';

const IDENTITY_FILE = 'rankwise.json';
const STATE_FILE = /^(.+)\.([\da-f]{32})\.state$/;

/** The data reaches the disk before the name does, so that even a power cut leaves the old file or the new. */
function install(draft: string, path: string): void {
  const descriptor = openSync(draft, 'r+');
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
  renameSync(draft, path);
}

export class CheckpointFolder {
  /** Whether it is this job's: resumed, or saved to. Until then, an earlier job's files are left as they are. */
  owned = false;
  private identity?: Identity;

  /** `identify` may be costly, and is called only when there is something to save or to resume. */
  constructor(
    readonly path: string,
    private readonly identify: () => Identity,
  ) {}

  get isEmpty(): boolean {
    return this.stateFiles().length === 0;
  }

  /** The states of this job, by key. */
  get saved(): Record<string, string> {
    const own = this.owned ? this.stateFiles().filter(([, , hash]) => hash === this.hash) : [];
    return Object.fromEntries(own.map(([name, key]) => [key, join(this.path, name)]));
  }

  /** Takes over an earlier job's checkpoint, or throws if that was another job. */
  resume(): void {
    const made = this.madeOtherwise();
    if (made) {
      const remedy = 'Repeat the command of that job, or leave out --resume to start from the beginning.';
      throw new InputError(`Cannot resume from ${this.path}: it was made ${made}. ${remedy}`);
    }
    this.owned = true;
  }

  /** Returns why the draft could not be kept, if so. That is no reason to end a job. */
  keep({ key, path, failure }: Draft): string | undefined {
    try {
      if (failure !== undefined) return failure;
      if (!this.owned) this.claim(`${path}.json`);
      install(path, join(this.path, `${key}.${this.hash}.state`));
    } catch (error) {
      return `Cannot write ${this.path}: ${reasonFor(error)}.`;
    } finally {
      for (const draft of [path, `${path}.json`]) rmSync(draft, { force: true });
    }
  }

  /** Leaves any file that is not a checkpoint's. */
  remove(): void {
    const names = this.stateFiles().map(([name]) => name);
    // A job that was killed while it made or removed the folder has left it without a state.
    const isRemnant = this.names()?.every((name) => name === IDENTITY_FILE);
    if (names.length === 0 && !this.owned && !isRemnant) return;
    for (const name of [...names, IDENTITY_FILE]) rmSync(join(this.path, name), { force: true });
    if (this.names()?.length === 0) rmdirSync(this.path);
    this.owned = false;
  }

  private get own(): Identity {
    this.identity ??= this.identify();
    return this.identity;
  }

  private get hash(): string {
    return hashOf([JSON.stringify(this.own)]);
  }

  private names(): string[] | undefined {
    try {
      return readdirSync(this.path);
    } catch {
      return undefined;
    }
  }

  private stateFiles(): string[][] {
    return (this.names() ?? []).map((name) => STATE_FILE.exec(name)).filter((match) => match !== null);
  }

  private madeOtherwise(): string | undefined {
    const { own } = this;
    try {
      return difference(JSON.parse(readFileSync(join(this.path, IDENTITY_FILE), 'utf8')), own);
    } catch {
      return `by a job that is unknown, as ${IDENTITY_FILE} is missing or damaged`;
    }
  }

  private claim(draft: string): void {
    this.remove();
    mkdirSync(this.path, { recursive: true });
    writeFileSync(draft, `${JSON.stringify(this.own, undefined, 2)}\n`);
    install(draft, join(this.path, IDENTITY_FILE));
    this.owned = true;
  }
}

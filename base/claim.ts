/**
 * One process's sole right to something on a disk that hosts may share. It needs no file locks, which many clusters lack.
 *
 * A claim is a folder with one file, which says who holds it. The folder arrives by a rename, which fails while another
 * holder's file is there. A dead holder's file is removed by its own name, so two successors never both succeed.
 */
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmdirSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { codeOf } from './errors.ts';
import { freshStats, processSpace, startOfProcess } from './system.ts';

export interface Holder {
  host: string;
  pid: number;
  /** The processes among which `pid` has its meaning. */
  space: string;
  /** Tells it from a later process with the same id. */
  start?: string;
}

/** A holder touches its file this often, for the hosts that cannot see its process. */
export const RENEWAL_SECONDS = 1;
const LAPSE_SECONDS = 20;
const LOOK_MS = 200;
/** NFS may go on listing a folder as it was for some time. */
const MOST_TRIES = 50;

const pause = (): Promise<void> => new Promise((done) => setTimeout(done, LOOK_MS));

/** It need only differ from another process's, which is not worth loading node:crypto for. */
export function randomMark(): string {
  return Math.floor(Math.random() * 16 ** 8)
    .toString(16)
    .padStart(8, '0');
}

/** Gives `fallback` where the file or folder has just gone, as its holder let go. */
function unlessGone<T>(read: () => T, fallback: T): T {
  try {
    return read();
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ESTALE') return fallback;
    throw error;
  }
}

/** A power cut may leave the file empty. */
function holderIn(file: string): Holder | undefined {
  try {
    return JSON.parse(readFileSync(file, 'utf8'));
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

function touchedAt(file: string): number | undefined {
  const stats = freshStats(file);
  return stats && Number(stats.mtimeMs);
}

export class Claim {
  /** This process's file, once it holds the claim. */
  readonly file: string;
  /** Where the claim is put together. */
  readonly draft: string;
  /** Whether it was taken from a holder that had died. */
  inherited = false;
  private isHeld = false;
  private readonly mark = randomMark();

  constructor(readonly folder: string) {
    this.file = join(folder, this.mark);
    this.draft = `${folder}-${this.mark}`;
  }

  /** Takes the claim, or else returns the living process that holds it. */
  async take(signal?: AbortSignal): Promise<Holder | undefined> {
    const own: Holder = {
      host: hostname(),
      pid: process.pid,
      space: processSpace(),
      start: startOfProcess(process.pid),
    };
    mkdirSync(this.draft, { recursive: true });
    try {
      writeFileSync(join(this.draft, this.mark), JSON.stringify(own));
      for (let tries = 1; !this.arrive(tries === MOST_TRIES); tries++) {
        if (tries > 1) await pause();
        for (const name of unlessGone(() => readdirSync(this.folder), [])) {
          const file = join(this.folder, name);
          const holder = unlessGone(() => holderIn(file), undefined);
          const isNear = holder?.space === own.space;
          if (holder && (isNear ? startOfProcess(holder.pid) === holder.start : await this.isRenewed(file, signal))) {
            rmSync(this.draft, { recursive: true });
            return holder;
          }
          rmSync(file, { force: true });
          this.inherited = true;
        }
        this.removeIfEmpty();
      }
      this.isHeld = true;
    } catch (error) {
      rmSync(this.draft, { recursive: true, force: true });
      throw error;
    }
  }

  release(): void {
    if (!this.isHeld) return;
    this.isHeld = false;
    rmSync(this.file, { force: true });
    this.removeIfEmpty();
  }

  private arrive(isLastTry: boolean): boolean {
    try {
      renameSync(this.draft, this.folder);
      return true;
    } catch (error) {
      // SMB has a code of its own for a name that is taken.
      const isTaken = codeOf(error) === 'ENOTEMPTY' || codeOf(error) === 'EEXIST' || existsSync(this.folder);
      if (isTaken && !isLastTry) return false;
      throw error;
    }
  }

  private removeIfEmpty(): void {
    try {
      rmdirSync(this.folder);
    } catch {
      // It is gone, or the next holder's.
    }
  }

  /** Waits for the next renewal, or for the lapse. The age is by the disk's clock, since those of hosts may differ. */
  private async isRenewed(file: string, signal?: AbortSignal): Promise<boolean> {
    const last = touchedAt(file);
    const age = Math.max(0, (touchedAt(this.draft) ?? 0) - (last ?? 0));
    for (let silence = age; silence < 1000 * LAPSE_SECONDS && touchedAt(file) === last; silence += LOOK_MS) {
      signal?.throwIfAborted();
      await pause();
    }
    return ![last, undefined].includes(touchedAt(file));
  }
}

/**
 * Vouches for what a rank reads: no file has changed since the rank opened it, and each is the same as the root's.
 * A rank looks only at the files that it opens, so an input of very many files costs it no more than its share.
 */
import type { Storage } from '../../base/storage.ts';
import { freshStats } from '../../base/system.ts';
import type { Communicator } from '../../comm/communicator.ts';
import type { CopyComparison } from './copies.ts';
import { refuseTogether } from './refuse-together.ts';
import { SeenFiles } from './seen-files.ts';

/** So many files are compared before the work, since a host with other data seldom differs in only a few. */
const SAMPLE = 16;

export class InputGuard {
  /** What the rank is to read through. */
  readonly storage: Storage;
  private copies?: CopyComparison;

  constructor(
    private readonly comm: Communicator,
    storage: Storage,
    private readonly seen = new SeenFiles(),
  ) {
    const open: Storage['open'] = (path) => {
      this.seen.see(path);
      const source = storage.open(path);
      // What comes through the launcher is for the launcher to watch.
      if (source.descriptor === undefined) this.seen.identities.delete(path);
      return source;
    };
    this.storage = { open, create: (path) => storage.create(path) };
  }

  /** From now on, `check` compares the ranks' files with the root's. Our launcher has no need: it sends its own. */
  async compareCopies(paths: string[]): Promise<void> {
    if (this.comm.size === 1) return;
    const { CopyComparison } = await import('./copies.ts');
    this.copies = new CopyComparison(this.comm, this.seen);
    const stride = Math.ceil(paths.length / SAMPLE);
    for (let at = 0; at < paths.length; at += stride) {
      // A host may lack a file that none of its ranks will read. A folder's files are compared as they are opened.
      if (freshStats(paths[at])?.isFile()) this.seen.see(paths[at]);
    }
    await this.copies.compare();
  }

  /** Every rank calls it, before anything that was computed from the files is kept. */
  async check(): Promise<void> {
    await refuseTogether(this.comm, this.seen.change());
    await this.copies?.compare();
  }
}

/**
 * Compares the files that ranks have seen with the root's at the same paths. One file on a shared disk is known by its
 * stamp, and is not read. A true copy is read once, by one of the ranks that see it.
 */
import { hostname } from 'node:os';
import { InputError } from '../../base/errors.ts';
import type { Communicator } from '../../comm/communicator.ts';
import { digest, type Identity } from '../../launch/remote/file-identity.ts';
import { onRoot } from '../../matrix/on-root.ts';
import type { SeenFiles } from './seen-files.ts';

interface Copy {
  path: string;
  identity?: Identity;
  /** A rank that sees it. */
  rank: number;
  host: string;
}

const keyOf = ({ path, identity }: Copy): string => `${identity?.size} ${identity?.stamp} ${path}`;

function distinct(first: Copy[], second: Copy[]): Copy[] {
  const known = new Set(first.map(keyOf));
  return first.concat(second.filter((copy) => !known.has(keyOf(copy))));
}

function differenceAt({ path, identity, rank, host }: Copy): InputError {
  return new InputError(
    `Rank ${rank} on ${host} has ${identity ? 'a different' : 'no'} file at ${path}, unlike rank 0 on ${hostname()}. ` +
      'Put the input on a disk that all hosts share, or copy it to each of them again.',
  );
}

export class CopyComparison {
  /** The paths that this rank has put forward. */
  private readonly told = new Set<string>();
  /** On the root: the copies that were found equal, and the digests of its own files. */
  private readonly equal = new Set<string>();
  private readonly digests = new Map<string, string | undefined>();

  constructor(
    private readonly comm: Communicator,
    private readonly seen: SeenFiles,
  ) {}

  /** Covers the files that were seen since the last call. Every rank calls it, and all throw the same. */
  async compare(): Promise<void> {
    const { comm } = this;
    const copies = await comm.reduce(this.news(), distinct);
    const doubtful = await onRoot(comm, () => (copies as Copy[]).filter((copy) => this.isDoubtful(copy)));
    if (doubtful.length === 0) return;
    const sums: [at: number, sum: string | undefined][] = [];
    const sumOf = (path: string): Promise<string | undefined> => digest(path).catch(() => undefined);
    for (const [at, { path, rank }] of doubtful.entries()) {
      if (rank === comm.rank) sums.push([at, await sumOf(path)]);
      if (comm.rank === 0 && !this.digests.has(path)) this.digests.set(path, await sumOf(path));
    }
    const all = await comm.gather(sums);
    await onRoot(comm, () => {
      for (const [at, sum] of all?.flat() ?? []) {
        if (!sum || sum !== this.digests.get(doubtful[at].path)) throw differenceAt(doubtful[at]);
        this.equal.add(keyOf(doubtful[at]));
      }
    });
  }

  private news(): Copy[] {
    const [{ rank }, host] = [this.comm, hostname()];
    const news = rank === 0 ? [] : [...this.seen.identities].filter(([path]) => !this.told.has(path));
    for (const [path] of news) this.told.add(path);
    return news.map(([path, identity]) => ({ path, identity, rank, host }));
  }

  /** Whether only its content can tell. */
  private isDoubtful(copy: Copy): boolean {
    const own = this.seen.see(copy.path);
    if (own?.size !== copy.identity?.size) throw differenceAt(copy);
    return own?.stamp !== copy.identity?.stamp && !this.equal.has(keyOf(copy));
  }
}

/**
 * How well lists of items find what users went on to choose. A user's list leaves out what training saw of that user,
 * and every held-out item counts as wanted. The measures are means over the users who have any.
 */
import { Dense } from '../../matrix/dense.ts';
import type { Random } from '../../matrix/random.ts';
import { firstFrom, type Ratings } from '../../matrix/ratings.ts';
import type { Problem } from './problem.ts';
import { type Query, Ranker } from './ranker.ts';

/** The length of the lists. */
export const CUTOFF = 10;
const GAINS = Float64Array.from({ length: CUTOFF }, (_, at) => 1 / Math.log2(2 + at));

export interface Quality {
  /** The share of a user's held-out items that are in the list. */
  recall: number;
  /** A hit at place p gains 1 / log₂(1 + p). This is the list's gain, as a share of the most that it could be. */
  ndcg: number;
}

export interface Ranking extends Quality {
  /** Of listing the items that the most users have. */
  popularity: Quality;
  /** How many users were measured. */
  users: number;
}

/** Measuring a user costs a score for every item. If that makes more than `scores`, about `users` are drawn. */
export interface Effort {
  users: number;
  scores: number;
}

interface Case {
  user: number;
  seen: Int32Array;
  wanted: Int32Array;
}

function usersIn({ users }: Ratings): number[] {
  const found: number[] = [];
  for (let e = 0; e < users.length; e++) if (e === 0 || users[e] !== users[e - 1]) found.push(users[e]);
  return found;
}

function itemsOf(user: number, sets: Ratings[]): Int32Array {
  const runs = sets.map(({ users, items }) => items.subarray(firstFrom(users, user), firstFrom(users, user + 1)));
  const all = new Int32Array(runs.reduce((length, run) => length + run.length, 0));
  let at = 0;
  for (const run of runs) {
    all.set(run, at);
    at += run.length;
  }
  return all;
}

/** `wantedBy` is room for a user for each item. */
function qualityOf(list: number[], { user, wanted }: Case, wantedBy: Int32Array): Quality {
  for (let e = 0; e < wanted.length; e++) wantedBy[wanted[e]] = user;
  let hits = 0;
  let gain = 0;
  let most = 0;
  for (let at = 0; at < CUTOFF; at++) {
    if (at < wanted.length) most += GAINS[at];
    if (at >= list.length || wantedBy[list[at]] !== user) continue;
    gain += GAINS[at];
    hits++;
  }
  return { recall: hits / wanted.length, ndcg: gain / most };
}

export class Judge {
  private constructor(
    private readonly problem: Problem,
    private readonly cases: Case[],
    private readonly counts: 'train' | 'all',
  ) {}

  /** Must be called while the sets are still in the order of their users. */
  static async of(problem: Problem, set: 'validation' | 'test', effort?: Effort & { random: Random }): Promise<Judge> {
    const { comm, train, validation, knownItems } = problem;
    const held = problem[set];
    let users = usersIn(held);
    if (effort) {
      const all = await comm.allreduce(users.length);
      const share = all * knownItems > effort.scores ? effort.users / all : 1;
      users = users.filter((user) => effort.random.uniform(user) < share);
    }
    const seen = set === 'test' ? [train, validation] : [train];
    const cases = users.map((user) => ({ user, seen: itemsOf(user, seen), wanted: itemsOf(user, [held]) }));
    return new Judge(problem, cases, set === 'test' ? 'all' : 'train');
  }

  /** Of the model as it now is. In an implicit model, a user whom training has not seen gets the popular items. */
  model(): Promise<Quality> {
    const { factors, counts } = this.problem.users;
    const queryOf = ({ user, seen }: Case): Query => {
      if (!factors.biased && counts[this.counts][user] === 0) return { excluded: seen };
      return { vector: new Float64Array(factors.row(user)), excluded: seen };
    };
    return this.measure(this.cases.map(queryOf));
  }

  async ranking(): Promise<Ranking> {
    const impersonal = this.cases.map(({ seen }) => ({ excluded: seen }));
    const [model, popularity] = [await this.model(), await this.measure(impersonal)];
    return { ...model, popularity, users: await this.problem.comm.allreduce(this.cases.length) };
  }

  private itemVectors(): Dense {
    const { rows, width, cols, values } = this.problem.items.factors;
    return new Dense(rows, width, values instanceof Float64Array ? values : new Float64Array(values), cols);
  }

  private async measure(queries: Query[]): Promise<Quality> {
    const { comm, items, itemRows, knownItems } = this.problem;
    const ranker = new Ranker(
      itemRows.subarray(0, knownItems),
      () => this.itemVectors(),
      () => items.counts[this.counts],
    );
    const wantedBy = new Int32Array(itemRows.length).fill(-1);
    let [recalls, ndcgs, measured] = [0, 0, 0];
    for (const list of ranker.best(queries, CUTOFF)) {
      const { recall, ndcg } = qualityOf(list, this.cases[measured++], wantedBy);
      recalls += recall;
      ndcgs += ndcg;
    }
    const [recall, ndcg, users] = await comm.allreduce(Float64Array.of(recalls, ndcgs, measured));
    // Choices are made by these, so the order of the sums must not show in them.
    return { recall: Math.fround(recall / users), ndcg: Math.fround(ndcg / users) };
  }
}

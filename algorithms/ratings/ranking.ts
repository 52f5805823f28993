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
    let users: number[] = [];
    for (let e = 0; e < held.users.length; e = firstFrom(held.users, held.users[e] + 1)) users.push(held.users[e]);
    if (effort) {
      const all = await comm.allreduce(users.length);
      if (all * knownItems > effort.scores)
        users = users.filter((user) => effort.random.uniform(user) < effort.users / all);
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
      return { vector: new Float64Array(factors.block({ start: user, end: user + 1 })), excluded: seen };
    };
    return this.measure(this.cases.map(queryOf));
  }

  async ranking(): Promise<Ranking> {
    const impersonal = this.cases.map(({ seen }) => ({ excluded: seen }));
    const [model, popularity] = [await this.model(), await this.measure(impersonal)];
    return { ...model, popularity, users: await this.problem.comm.allreduce(this.cases.length) };
  }

  private itemVectors(): Dense {
    const { rows, cols, values } = this.problem.items.factors;
    return new Dense(rows, cols, values instanceof Float64Array ? values : new Float64Array(values));
  }

  private async measure(queries: Query[]): Promise<Quality> {
    const { comm, items, itemRows, knownItems } = this.problem;
    const ranker = new Ranker(
      itemRows.subarray(0, knownItems),
      () => this.itemVectors(),
      () => items.counts[this.counts],
    );
    const gains = Float64Array.from({ length: CUTOFF }, (_, at) => 1 / Math.log2(2 + at));
    const wantedBy = new Int32Array(itemRows.length).fill(-1);
    let [recalls, ndcgs, measured] = [0, 0, 0];
    for (const list of ranker.best(queries, CUTOFF)) {
      const { user, wanted } = this.cases[measured++];
      for (const item of wanted) wantedBy[item] = user;
      let [gain, most] = [0, 0];
      for (let at = 0; at < CUTOFF; at++) {
        if (at < wanted.length) most += gains[at];
        if (at >= list.length || wantedBy[list[at]] !== user) continue;
        gain += gains[at];
        recalls += 1 / wanted.length;
      }
      ndcgs += gain / most;
    }
    const [recall, ndcg, users] = await comm.allreduce(Float64Array.of(recalls, ndcgs, measured));
    // Choices are made by these, so the order of the sums must not show in them.
    return { recall: Math.fround(recall / users), ndcg: Math.fround(ndcg / users) };
  }
}

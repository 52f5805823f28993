/** The ranks' side of checkpointing. The root writes a state as a draft, and whoever started the job puts it in place. */

import { join } from 'node:path';
import { type Checkpoint, DEFAULT_INTERVAL } from '../../algorithms/checkpoint.ts';
import { messageOf } from '../../base/errors.ts';
import type { Storage } from '../../base/storage.ts';
import type { Communicator } from '../../comm/communicator.ts';
import type { Meter } from '../../matrix/meter.ts';
import { onRoot } from '../../matrix/on-root.ts';

/** Plain data, for the ranks. A key names one call of one solver. */
export interface CheckpointPlan {
  /** The folder for drafts. */
  drafts: string;
  /** The files to continue from, by key. They are known to belong to this job. */
  saved: Record<string, string>;
  /** Seconds between two saves, where the user chose. */
  interval?: number;
}

export interface Draft {
  key: string;
  path: string;
  /** Why it is incomplete. */
  failure?: string;
}

export interface CheckpointContext {
  comm: Communicator;
  storage: Storage;
  meter: Meter;
  /** Throws on every rank if the input is not to be trusted, so that no state is saved that came of it. */
  checkInputs?(): Promise<void>;
  submit(draft: Draft): void;
  notice(message: string): void;
  warn(message: string): void;
}

/** By default, a job computes at least this many times as long as it saves. */
const WORK_PER_SAVE = 30;

const now = (): number => performance.now() / 1000;

/** The offers since a solver began or saved, and how many more pass before the ranks next look at the clock. */
function noOffers(): { since: number; count: number; skip: number } {
  return { since: now(), count: 0, skip: 0 };
}

export class RankCheckpoint implements Checkpoint {
  /** How often each solver has been called. A job may call one several times, each time with another problem. */
  private readonly calls = new Map<string, number>();
  private drafts = 0;
  private dueAt: number;
  private offers = noOffers();

  constructor(
    private readonly plan: CheckpointPlan,
    private readonly context: CheckpointContext,
  ) {
    this.dueAt = now() + (plan.interval ?? DEFAULT_INTERVAL);
  }

  async restore<State>(solver: string): Promise<State | undefined> {
    const { comm, notice, warn } = this.context;
    this.calls.set(solver, (this.calls.get(solver) ?? 0) + 1);
    this.offers = noOffers();
    const path = this.plan.saved[this.keyOf(solver)];
    if (path === undefined) return undefined;
    const { state, failure } = await onRoot(comm, () => this.read(path));
    if (failure === undefined) notice('Continuing from a checkpoint.');
    else warn(`The checkpoint ${path} is damaged (${failure}), so the solver starts from the beginning.`);
    return state as State | undefined;
  }

  async offer<State>(solver: string, state: () => State | Promise<State>): Promise<void> {
    if (!(await this.isDue())) return;
    const start = now();
    await this.context.checkInputs?.();
    const value = await state();
    if (this.context.comm.rank === 0) await this.write(this.keyOf(solver), value);
    this.dueAt = now() + (this.plan.interval ?? Math.max(DEFAULT_INTERVAL, WORK_PER_SAVE * (now() - start)));
    this.offers = noOffers();
  }

  private keyOf(solver: string): string {
    return `${solver}.${this.calls.get(solver)}`;
  }

  /** The root's clock decides. It also says how many offers to let pass, so that quick iterations cost no messages. */
  private async isDue(): Promise<boolean> {
    const { offers } = this;
    offers.count++;
    if (offers.skip-- > 0) return false;
    const offersLeft = ((this.dueAt - now()) * offers.count) / Math.max(now() - offers.since, 1e-6);
    offers.skip = await this.context.comm.broadcast(Math.floor(Math.min(offersLeft / 2, 2 * offers.count)));
    return offers.skip < 0;
  }

  private async read(path: string): Promise<{ state?: unknown; failure?: string }> {
    const { readState } = await import('../../formats/state-file.ts');
    const { meter, storage } = this.context;
    try {
      return { state: meter.time('read', () => readState(storage, path)) };
    } catch (error) {
      return { failure: messageOf(error) };
    }
  }

  private async write(key: string, state: unknown): Promise<void> {
    const { writeState } = await import('../../formats/state-file.ts');
    const { meter, storage, submit } = this.context;
    const draft: Draft = { key, path: join(this.plan.drafts, `.draft-${this.drafts++}`) };
    try {
      meter.time('write', () => writeState(storage, draft.path, state));
    } catch (error) {
      draft.failure = messageOf(error);
    }
    submit(draft);
  }
}

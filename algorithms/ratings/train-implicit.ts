/**
 * Training on implicit feedback. Each trial of λ and α takes the best model so far, trains it for a few epochs, and is
 * scored by NDCG on the validation set. The best setting then trains on both sets until its error settles.
 */

import type { Meter } from '../../matrix/meter.ts';
import { noCheckpoint } from '../checkpoint.ts';
import { DEFAULTS } from '../defaults.ts';
import { ImplicitAls, type Setting } from '../implicit-als.ts';
import type { SolverOptions } from '../solver.ts';
import { rounded } from './confidence.ts';
import type { Problem } from './problem.ts';
import { Judge, type Ranking } from './ranking.ts';
import { Snapshot, type StoredFactors } from './snapshot.ts';
import type { EpochRecord, Training } from './train.ts';
import { bestOf, forAllPairs, nextPoint, type Point, settingAt, summit, type Trial, trialOf } from './tuning.ts';

const NAME = 'implicit';
/** Of the first trial, which starts from nothing, and of each later one. */
const TRIAL_EPOCHS = { first: 4, later: 2 };
const LEAST_CLOSING_EPOCHS = 2;

export interface ImplicitOptions extends SolverOptions {
  lambda?: number;
  alpha?: number;
  /** What the weights were divided by. `alpha`, here and in the results, is for weights that were not. */
  meanWeight: number;
}

export interface ImplicitTraining extends Training {
  lambda: number;
  alpha: number;
  /** Of the best trial, before the validation set joined training. */
  validationRanking?: Ranking;
}

interface Progress {
  history: EpochRecord[];
  trials: Trial[];
  validationRanking?: Ranking;
  /** The error after each closing epoch, as a share of that of a model of zeros. */
  closing: number[];
}

class Trainer {
  private progress: Progress = { history: [], trials: [], closing: [] };
  private readonly given: Partial<Setting>;

  constructor(
    private readonly problem: Problem,
    private readonly als: ImplicitAls,
    private readonly meter: Meter,
    private readonly options: ImplicitOptions,
  ) {
    const { lambda, alpha, meanWeight, random } = options;
    this.given = { lambda, alpha: alpha === undefined ? undefined : alpha * meanWeight };
    als.initialize(settingAt(problem, { alpha: this.given.alpha }, [0, 0]), random);
  }

  async run(): Promise<ImplicitTraining> {
    const { checkpoint = noCheckpoint, maxIter = DEFAULTS.implicit.maxIter } = this.options;
    const state = await checkpoint.restore<Progress & { factors: StoredFactors }>(NAME);
    if (state) {
      const { factors, ...progress } = state;
      this.progress = progress;
      new Snapshot(this.problem).load(factors).restore();
    }
    const { history, trials, closing } = this.progress;
    const searching = this.problem.sizes.validation > 0 && closing.length === 0;
    const searched = !searching || (await this.search(maxIter - LEAST_CLOSING_EPOCHS));
    const setting = this.settingAt(forAllPairs(summit(trials), this.problem.sizes));
    while (!this.hasSettled() && history.length < maxIter) {
      closing.push(await this.epoch(setting, true));
      // A search that was cut short goes on from its own last checkpoint, if the limit is raised.
      if (searched) await this.offer(() => new Snapshot(this.problem));
    }
    const { trainRmse, lambda, alpha } = history.at(-1) as Required<EpochRecord>;
    const { validationRanking } = this.progress;
    return { converged: searched && this.hasSettled(), trainRmse, lambda, alpha, validationRanking, history };
  }

  /** Leaves the best model in place, and returns whether the search came to its end within `limit` epochs. */
  private async search(limit: number): Promise<boolean> {
    const { history, trials } = this.progress;
    const axes = [this.given.lambda, this.given.alpha].flatMap((value, axis) => (value === undefined ? [axis] : []));
    const [judge, best] = [await Judge.of(this.problem, 'validation'), new Snapshot(this.problem)];
    let point = nextPoint(trials, axes);
    for (; point; point = nextPoint(trials, axes)) {
      const end = history.length + TRIAL_EPOCHS[trials.length === 0 ? 'first' : 'later'];
      if (end > limit) break;
      while (history.length < end) await this.epoch(this.settingAt(point), false);
      const { ndcg } = await this.computing(() => judge.model());
      history[end - 1].validationNdcg = ndcg;
      trials.push(trialOf(point, ndcg, this.problem.sizes.validation));
      if (bestOf(trials) === trials.at(-1)) best.take();
      else best.restore();
      await this.offer(() => best);
    }
    if (trials.length > 0) this.progress.validationRanking = await this.computing(() => judge.ranking());
    return !point;
  }

  /** α has few digits as it is reported, so that giving it back gives the same setting. */
  private settingAt(point: Point): Setting {
    const { meanWeight } = this.options;
    const { lambda, alpha } = settingAt(this.problem, this.given, point);
    return { lambda, alpha: this.given.alpha ?? rounded(alpha / meanWeight, 3) * meanWeight };
  }

  /** Whether the last epoch changed what the model explains by no more than the tolerance. */
  private hasSettled(): boolean {
    const { tol = DEFAULTS.implicit.tol } = this.options;
    const [before, last] = this.progress.closing.slice(-2);
    return Math.abs(before - last) <= tol * Math.max(1 - last, 1e-3);
  }

  private async epoch(setting: Setting, closing: boolean): Promise<number> {
    const { meter, problem, options } = this;
    const { history } = this.progress;
    const started = performance.now();
    meter.onProgress(++meter.passes, 0);
    const error = await this.computing(() => this.als.epoch(setting, { first: history.length === 0, closing }));
    const { users, items, sizes } = problem;
    const pairs = sizes.train + (closing ? sizes.validation : 0);
    const allPairs = sizes.train ** 2 / (users.meanCount * items.meanCount);
    history.push({
      epoch: history.length + 1,
      lambda: setting.lambda,
      alpha: options.alpha ?? rounded(setting.alpha / options.meanWeight),
      trainRmse: Math.sqrt(error / (allPairs + setting.alpha * pairs)),
      seconds: (performance.now() - started) / 1000,
    });
    return error / ((1 + setting.alpha) * pairs);
  }

  private async computing<T>(work: () => Promise<T>): Promise<T> {
    const interrupted = this.meter.enter('compute');
    const result = await work();
    this.meter.enter(interrupted);
    return result;
  }

  private offer(snapshot: () => Snapshot): Promise<void> {
    const { checkpoint = noCheckpoint } = this.options;
    return checkpoint.offer(NAME, async () => ({ ...this.progress, factors: await snapshot().gather() }));
  }
}

/** Fits the factors of `problem`, whose values are weights with a mean of 1. */
export async function trainImplicit(
  problem: Problem,
  meter: Meter,
  options: ImplicitOptions,
): Promise<ImplicitTraining> {
  return new Trainer(problem, await ImplicitAls.of(problem), meter, options).run();
}

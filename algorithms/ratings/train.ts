/**
 * What DSGD and ALS share. A rating is modelled as mean + user's bias + item's bias + w·h.
 *
 * Training starts from the biases alone. Epochs over the training set go on until the error on the validation set stops
 * falling. The best model then gets a few closing epochs over both sets, so that no rating goes unused. Unless it is clearly
 * better than the biases alone, it is averaged with them or gives way to them. The test set is only ever measured.
 */

import type { Dense } from '../../matrix/dense.ts';
import type { Precision } from '../../matrix/factors.ts';
import type { Meter } from '../../matrix/meter.ts';
import type { Ratings } from '../../matrix/ratings.ts';
import { noCheckpoint } from '../checkpoint.ts';
import { DEFAULTS } from '../defaults.ts';
import type { SolverOptions } from '../solver.ts';
import { balance, rotationPeriod } from './balance.ts';
import { type BaselineRmse, Biases } from './biases.ts';
import { noiseEdge, type PenaltyOptions, rowsPerRating, termsOf } from './penalty.ts';
import { initialize, type Problem, type Side, squaredError } from './problem.ts';
import {
  advance,
  firstSchedule,
  fromStored,
  hasSettled,
  type Rules,
  type Schedule,
  type StoredSchedule,
  toStored,
} from './schedule.ts';
import { Snapshot, type StoredFactors } from './snapshot.ts';

/** Long steps leave noise in the model, so the last epochs take none. */
const CLOSING = { epochs: 2, step: 0.5 };
/** As shares of a factor's first strength: the least that it is left with, and the least that matters. */
const [LEAST, AWAKE] = [0.1, 0.2];
/** An error that is this many times that of the mean alone shows that the steps are too long. */
const DIVERGED = 2;
/** Fewer ratings than this cannot tell how the variance is shared between the users' biases and the items'. */
const ENOUGH_FOR_BIASES = 1000;
/** Without a validation set, ratings count as nothing but noise where there are no more than so many for each row. */
const ENOUGH_PER_ROW = 3;

export interface TrainOptions extends SolverOptions, PenaltyOptions {
  step?: number;
}

export interface Epoch {
  epoch: number;
  step: number;
  terms: Record<'users' | 'items', Dense>;
  /** Whether the validation set is trained on too. */
  closing: boolean;
}

/** Trains for an epoch, and returns this rank's squared error on what it trained on. */
export type Sweep = (epoch: Epoch) => Promise<number>;

export interface Method {
  name: string;
  precision: Precision;
  /** May reorder the training and validation sets. */
  prepare(problem: Problem, options: TrainOptions): Promise<Sweep>;
}

export interface EpochRecord {
  epoch: number;
  trainRmse: number;
  validationRmse?: number;
  testRmse?: number;
  /** With implicit feedback: the setting, and at the end of a trial its score. */
  lambda?: number;
  alpha?: number;
  validationNdcg?: number;
  /** What this epoch took. */
  seconds: number;
}

export interface Training {
  converged: boolean;
  trainRmse: number;
  validationRmse?: number;
  testRmse?: number;
  /** On the test set, and on the validation set before it joined training. */
  baselineRmse?: BaselineRmse;
  validationBaselineRmse?: BaselineRmse;
  /** Whether the factors were given up, because the biases did as well on the validation set without them. */
  biasesAlone?: boolean;
  history: EpochRecord[];
}

interface State {
  schedule: StoredSchedule;
  bestSchedule: StoredSchedule;
  history: EpochRecord[];
  factors: StoredFactors;
  bestFactors: StoredFactors;
}

/** Below the edge, and so small that k random factors together are no larger than the ratings. */
function firstStrength(edge: number, { k, nonnegative }: TrainOptions): number {
  return Math.min(edge / 2, nonnegative ? 2 / k : k ** -0.5);
}

class Trainer {
  readonly history: EpochRecord[] = [];
  private schedule: Schedule;
  private bestSchedule: Schedule;
  private readonly best: Snapshot;
  private readonly validated: boolean;
  private dormant = true;

  constructor(
    private readonly problem: Problem,
    private readonly sweep: Sweep,
    private readonly meter: Meter,
    private readonly options: TrainOptions,
  ) {
    initialize(problem, firstStrength(noiseEdge(problem, 1), options), options);
    options.biases?.install();
    this.schedule = this.bestSchedule = firstSchedule(options.step);
    this.best = new Snapshot(problem);
    this.validated = problem.sizes.validation > 0;
  }

  /** Trains until the error settles, and returns whether it did so within `limit` epochs. */
  async search(name: string, limit: number): Promise<boolean> {
    const { checkpoint = noCheckpoint, tol = DEFAULTS.ratings.tol, nonnegative, lambda } = this.options;
    const rules: Rules = {
      tol,
      constraint: nonnegative ? 'bounded' : 'free',
      validated: this.validated,
      adaptive: this.validated && lambda === undefined,
    };
    this.resume(await checkpoint.restore<State>(name));
    while (!hasSettled(this.schedule, rules) && this.history.length < limit) {
      const record = await this.epoch(false);
      if (!record) continue;
      const error = (record.validationRmse ?? record.trainRmse) / this.problem.scale;
      if (error < this.bestSchedule.error) {
        this.bestSchedule = { ...this.schedule, error };
        this.best.take();
      }
      this.schedule = advance(this.schedule, { error, dormant: this.dormant }, rules);
      await checkpoint.offer(name, () => this.state());
    }
    return hasSettled(this.schedule, rules);
  }

  restoreBest(): void {
    this.best.restore();
  }

  /** Goes back to the best model, and trains it on the validation set too. */
  async close(epochs: number): Promise<void> {
    if (epochs === 0) return;
    this.best.restore();
    this.schedule = { ...this.bestSchedule, step: Math.min(this.schedule.step, CLOSING.step) };
    for (const end = this.history.length + epochs; this.history.length < end; ) await this.epoch(true);
  }

  async rmse(sets: Ratings[], count: number): Promise<number | undefined> {
    return count > 0 ? this.rootMean(squaredError(this.problem, sets), count) : undefined;
  }

  private async rootMean(squares: number, count: number): Promise<number> {
    const { comm, scale } = this.problem;
    return scale * Math.sqrt((await comm.allreduce(squares)) / count);
  }

  /** An epoch that diverges is undone, and has no record. */
  private async epoch(closing: boolean): Promise<EpochRecord | undefined> {
    const { problem, meter, history } = this;
    const { validation, test, sizes, scale } = problem;
    const [started, epoch, { step }] = [performance.now(), history.length + 1, this.schedule];
    const terms = await this.terms(closing);
    const interrupted = meter.enter('compute');
    meter.onProgress(++meter.passes, 0);
    const squares = await this.sweep({ epoch, step, terms, closing });
    const trainRmse = await this.rootMean(squares, sizes.train + (closing ? sizes.validation : 0));
    const validationRmse = closing ? undefined : await this.rmse([validation], sizes.validation);
    const testRmse = await this.rmse([test], sizes.test);
    meter.enter(interrupted);
    if (!(trainRmse < DIVERGED * scale && Number.isFinite(validationRmse ?? 0))) return void this.retreat();
    const seconds = (performance.now() - started) / 1000;
    history.push({ epoch, trainRmse, validationRmse, testRmse, seconds });
    return history.at(-1);
  }

  private async terms(closing: boolean): Promise<Epoch['terms']> {
    const { problem, options } = this;
    // The training error understates the noise, and with few ratings for each row it could be driven to zero.
    const noise = Math.max(
      this.schedule.noise,
      this.validated ? 0 : Math.min(1, ENOUGH_PER_ROW * rowsPerRating(problem)),
    );
    const edge = this.schedule.penaltyFactor * noiseEdge(problem, noise);
    const first = firstStrength(edge, options);
    const rotate = !options.nonnegative && this.history.length % rotationPeriod(problem) === 0;
    // Raising weak factors adds noise, which fades with the step where no closing epochs will remove it.
    const least = closing ? 0 : LEAST * first * (this.validated ? 1 : Math.min(1, this.schedule.step));
    const strengths = await balance(problem, options, least, rotate);
    this.dormant = strengths.every((strength) => strength < AWAKE * first);
    const termsFor = (side: Side): Dense => termsOf(problem, side, { strengths, noise, edge }, options);
    return { users: termsFor(problem.users), items: termsFor(problem.items) };
  }

  private retreat(): void {
    const step = Math.min(this.schedule.step, 2) / 2;
    if (step < 1e-4) {
      throw new Error('Training diverged even with very short steps. Check the ratings, or raise --lambda.');
    }
    if (this.schedule.step > 1) {
      this.options.warn?.(`A step of ${this.schedule.step} made the error grow, so training went on with ${step}.`);
    }
    this.schedule = { ...this.schedule, step };
    this.best.restore();
  }

  private async state(): Promise<State> {
    const { history } = this;
    const [schedule, bestSchedule] = [this.schedule, this.bestSchedule].map(toStored);
    const factors = await new Snapshot(this.problem).gather();
    return { schedule, bestSchedule, history, factors, bestFactors: await this.best.gather() };
  }

  private resume(state?: State): void {
    if (!state) return;
    [this.schedule, this.bestSchedule] = [state.schedule, state.bestSchedule].map(fromStored);
    this.history.push(...state.history);
    this.best.load(state.factors).restore();
    this.best.load(state.bestFactors);
  }
}

/** Fits the factors of `problem`. */
export async function train(problem: Problem, method: Method, meter: Meter, options: TrainOptions): Promise<Training> {
  const { validation, test, sizes } = problem;
  const { maxIter = DEFAULTS.ratings.maxIter, lambda } = options;
  const interrupted = meter.enter('compute');
  const biases = await new Biases(problem).fit('train');
  meter.enter(interrupted);
  const validationBaselineRmse = await biases.rmse(validation, sizes.validation);
  const informed = { ...options, biases: sizes.train >= ENOUGH_FOR_BIASES ? biases : undefined };
  const trainer = new Trainer(problem, await method.prepare(problem, options), meter, informed);
  const closing = sizes.validation > 0 ? Math.min(CLOSING.epochs, Math.ceil(maxIter / 4)) : 0;
  const converged = await trainer.search(method.name, maxIter - closing);
  const { history } = trainer;
  const validated = history.flatMap(({ validationRmse }) => validationRmse ?? []);
  const validationRmse = validated.length > 0 ? Math.min(...validated) : undefined;
  const judged = validationRmse !== undefined && converged && lambda === undefined && informed.biases !== undefined;
  if (judged) trainer.restoreBest();
  const share = judged ? await biases.earnedShare() : 1;
  if (share > 0) await trainer.close(closing);
  if (sizes.validation > 0 && (share < 1 || sizes.test > 0)) await biases.fit('all');
  if (share < 1) biases.blend(share);

  const trainRmse = (await trainer.rmse([problem.train, validation], sizes.train + sizes.validation)) as number;
  const last = history[history.length - 1];
  if (share === 1) last.trainRmse = trainRmse;
  const testRmse = share === 1 ? last.testRmse : await trainer.rmse([test], sizes.test);
  const baselines = { baselineRmse: await biases.rmse(test, sizes.test), validationBaselineRmse };
  return { converged, trainRmse, validationRmse, testRmse, ...baselines, biasesAlone: share === 0, history };
}

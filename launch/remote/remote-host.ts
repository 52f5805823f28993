import type { Writable } from 'node:stream';
import type { Reply, Welcome } from '../../comm/launcher/protocol.ts';
import { beatOf, watchSilence } from '../../comm/silence.ts';
import { HostError } from '../failure.ts';
import type { Host, Program, RankEvent } from '../host.ts';
import { type Assignment, DEFAULT_TIMEOUT, describeRanks, type Placement } from '../placement.ts';
import type { Reaper } from '../reaper.ts';
import type { Answer, Report, ServiceName, Services } from './protocol.ts';
import { LOGIN_TIME, SshSession } from './ssh.ts';

/** Milliseconds that a host gets to end the ranks of a failed job. After that its agent does so unobserved. */
const STOP_GRACE = 1200;

/** Milliseconds before each further try of a login that was dropped, give or take a half. */
const RETRY_PAUSES = [200, 400, 800, 1600, 3200, 6400];

export interface RemoteOptions {
  placement: Placement;
  reaper: Reaper;
  pulse: Uint8Array;
  report(event: RankEvent): void;
  fail(error: Error): void;
}

/** A host reached by SSH, where our agent runs a group of ranks. Both sides send heartbeats. */
export class RemoteHost implements Host {
  /** The program and rankwise as that host finds them. Set before `start`. */
  found?: { program: Program; install: string };
  private session?: SshSession;
  private retry?: NodeJS.Timeout;
  private readonly timeout: number;
  /** The ranks that have not ended, started or not. */
  private readonly running: Set<number>;
  private pending?: { resolve(value: unknown): void; reject(error: Error): void };
  private loggedIn = false;
  private heard = false;
  private stopWatching = (): void => {};
  private beats?: NodeJS.Timeout;
  private loss?: HostError;
  private onLoss = (): void => {};
  private stopped?: Promise<void>;

  constructor(
    readonly assignment: Assignment,
    private readonly options: RemoteOptions,
  ) {
    this.timeout = options.placement.timeout ?? DEFAULT_TIMEOUT;
    this.running = new Set(assignment.ranks);
  }

  /** What leads to the agent, while it is there. */
  get input(): Writable | undefined {
    return this.loss ? undefined : this.session?.input;
  }

  async logIn(): Promise<Answer<'introduce'>> {
    if (this.loss) throw this.loss;
    const machine = await new Promise<Answer<'introduce'>>((resolve, reject) => {
      this.pending = { resolve, reject };
      this.dial(RETRY_PAUSES);
    });
    if (this.loss) throw this.loss;
    this.loggedIn = true;
    this.stopWatching();
    const silence = `no answer for ${this.timeout} s, so the host is down, frozen or cut off`;
    this.stopWatching = this.watch(this.timeout, silence);
    this.beats = setInterval(() => this.session?.send({ type: 'beat' }), 1000 * beatOf(this.timeout));
    return machine;
  }

  call<N extends ServiceName>(name: N, ...args: Parameters<Services[N]>): Promise<Answer<N>> {
    if (this.loss) return Promise.reject(this.loss);
    this.session?.send({ type: 'call', name, args });
    return new Promise((resolve, reject) => {
      this.pending = { resolve, reject };
    });
  }

  start(ranks: number[], welcome: Welcome): void {
    if (!this.found) throw new Error('The host has not been prepared.');
    this.session?.send({ type: 'start', ranks, welcome, ...this.found });
    if (this.found.program.foreign && ranks.includes(0)) {
      process.stdin.on('data', this.feed).on('end', this.feed).resume();
    }
  }

  reply(ranks: number[], reply: Reply): void {
    this.session?.send({ type: 'reply', ranks, reply });
  }

  throttle(held: boolean): void {
    this.session?.send({ type: 'throttle', held });
  }

  stop(): Promise<void> {
    this.stopped ??= this.hangUp();
    return this.stopped;
  }

  private dial([pause, ...laterPauses]: number[]): void {
    const { placement, reaper, pulse } = this.options;
    const session = new SshSession(this.assignment.entry, placement, {
      onLife: () => {
        this.heard = true;
      },
      onReport: (report) => this.receive(report),
      onEnd: (reason, dropped) => {
        if (!dropped || pause === undefined || this.loss) return this.lose(reason);
        this.endSession();
        this.retry = setTimeout(() => this.dial(laterPauses), pause * (0.5 + Math.random()));
      },
    });
    this.session = session;
    if (session.pid) reaper.add(-session.pid);
    const patience = Math.max(this.timeout, LOGIN_TIME);
    this.stopWatching = this.watch(patience, `Cannot log in to ${this.assignment.label}: no answer for ${patience} s.`);
    session.send({ type: 'call', name: 'introduce', args: [this.timeout, pulse] });
  }

  private endSession(): void {
    this.stopWatching();
    this.session?.kill();
    if (this.session?.pid) this.options.reaper.delete(-this.session.pid);
    this.session = undefined;
  }

  private async hangUp(): Promise<void> {
    if (this.loss) return;
    if (!this.loggedIn) return this.lose('it was stopped');
    this.session?.hangUp();
    const hurry = this.running.size > 0;
    const deadline = hurry ? setTimeout(() => this.lose('it was stopped'), STOP_GRACE) : undefined;
    await new Promise<void>((resolve) => {
      this.onLoss = resolve;
    });
    clearTimeout(deadline);
  }

  /** Passes our standard input to rank 0, one chunk at a time. */
  private readonly feed = (chunk?: Buffer): void => {
    process.stdin.pause();
    this.call('feed', chunk).then(
      () => this.loss ?? process.stdin.resume(),
      () => {},
    );
  };

  private watch(timeout: number, reason: string): () => void {
    const look = (): string[] => {
      const silent = !this.heard;
      this.heard = false;
      return silent ? [reason] : [];
    };
    return watchSilence({ timeout }, look, (why) => this.lose(why));
  }

  private receive(report: Report): void {
    if (report.type === 'event') {
      if (report.event.type === 'ended') this.running.delete(report.event.rank);
      this.options.report(report.event);
    } else if (report.type === 'answer') {
      const { label } = this.assignment;
      if (report.error === undefined) this.pending?.resolve(report.value);
      else this.pending?.reject(new HostError(`Cannot use ${label}: ${report.error}`, label));
      this.pending = undefined;
    }
  }

  /** The session is over. That is a failure unless all this host's ranks had ended. */
  private lose(reason: string): void {
    if (this.loss) return;
    const { label, ranks } = this.assignment;
    this.loss = new HostError(this.loggedIn ? `Lost ${describeRanks(ranks)} on ${label}: ${reason}.` : reason, label);
    clearInterval(this.beats);
    clearTimeout(this.retry);
    this.endSession();
    if (this.found?.program.foreign && ranks.includes(0)) {
      process.stdin.off('data', this.feed).off('end', this.feed).pause();
    }
    this.pending?.reject(this.loss);
    if (this.running.size > 0) this.options.fail(this.loss);
    this.onLoss();
  }
}

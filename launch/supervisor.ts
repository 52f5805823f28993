/** One attempt at a job: starts the ranks, introduces them to each other, and ends them all at the first failure. */
import { closeSync, openSync, readSync } from 'node:fs';
import { hostname } from 'node:os';
import { installRoot } from '../base/install.ts';
import { usableCores } from '../base/system.ts';
import type { FromRank, Welcome } from '../comm/launcher/protocol.ts';
import type { Address } from '../comm/tcp/address.ts';
import { tableOf } from '../comm/tcp/address-table.ts';
import { absentError, exitError, faultError, frozenError, RankError } from './failure.ts';
import type { Program, RankEvent, ReadyHost } from './host.ts';
import type { LaunchOptions } from './options.ts';
import { MergedOutput } from './output.ts';
import { type Assignment, DEFAULT_TIMEOUT, portsOf } from './placement.ts';
import { RankGroup } from './rank-group.ts';
import type { RemoteHosts } from './remote/remote-hosts.ts';

/** Milliseconds for which a rank's complaint about a lost peer waits for news of what happened to that peer. */
const ECHO_GRACE = 1000;

/** Straight from the system, because every rank would wait while this process loaded node:crypto. */
function newSecret(): string {
  const bytes = Buffer.alloc(32);
  const descriptor = openSync('/dev/urandom', 'r');
  try {
    readSync(descriptor, bytes);
  } finally {
    closeSync(descriptor);
  }
  return bytes.toString('hex');
}

export class Supervisor {
  private readonly size: number;
  private readonly timeout: number;
  private readonly output: MergedOutput;
  private ready: ReadyHost[] = [];
  private remote?: RemoteHosts;
  private readonly addresses = new Map<number, unknown>();
  private finished = 0;
  /** The first rank that ended without joining. */
  private absent?: number;
  private readonly echoing = new Set<number>();
  private echoTimer?: NodeJS.Timeout;
  private outcome?: { error?: unknown };
  private onOutcome = (): void => {};

  constructor(
    private readonly assignments: Assignment[],
    private readonly program: Program,
    private readonly options: LaunchOptions,
  ) {
    this.size = assignments.reduce((sum, { ranks }) => sum + ranks.length, 0);
    this.timeout = options.placement.timeout ?? DEFAULT_TIMEOUT;
    this.output = new MergedOutput({
      size: this.size,
      tagged: options.tagOutput ?? false,
      throttle: (held) => this.ready.forEach(({ host }) => void host.throttle(held)),
      onError: this.fail,
    });
  }

  /** Settles only when no rank is left. */
  async run(): Promise<void> {
    const { signal } = this.options;
    signal?.throwIfAborted();
    const abort = (): void => this.fail(signal?.reason);
    signal?.addEventListener('abort', abort);
    await new Promise<void>((resolve) => {
      this.onOutcome = resolve;
      this.start().catch(this.fail);
    });
    clearTimeout(this.echoTimer);
    await Promise.all([this.remote?.close(), ...this.ready.map(({ host }) => host.stop())]);
    await this.output.close();
    signal?.removeEventListener('abort', abort);
    // Ctrl-C reaches the ranks too, and their deaths may be noticed first.
    if (this.outcome && 'error' in this.outcome) throw signal?.aborted ? signal.reason : this.outcome.error;
  }

  private conclude(outcome: { error?: unknown }): void {
    this.outcome ??= outcome;
    this.onOutcome();
  }

  private readonly fail = (error: unknown): void => this.conclude({ error });

  private async start(): Promise<void> {
    const { assignments, program, options, report, fail } = this;
    const remoteHosts: ReadyHost[] = [];
    if (assignments.some(({ local }) => !local)) {
      const { RemoteHosts } = await import('./remote/remote-hosts.ts');
      if (this.outcome) return;
      this.remote = new RemoteHosts({ program, options, report, fail });
      remoteHosts.push(...(await this.remote.connect(assignments.filter(({ local }) => !local))));
      if (this.outcome) return;
    }
    const localHosts = assignments.filter(({ local }) => local).map((assignment) => this.localHost(assignment));
    this.ready = [...remoteHosts, ...localHosts];
    const secret = newSecret();
    for (const each of this.ready) each.host.start(each.assignment.ranks, this.welcome(each, secret));
  }

  private localHost(assignment: Assignment): ReadyHost {
    const host = new RankGroup({ program: this.program, install: installRoot, stdin: 'inherit', report: this.report });
    return { assignment, host, machine: hostname(), cores: usableCores() };
  }

  private welcome({ assignment, machine, cores, shared }: ReadyHost, secret: string): Welcome {
    const { placement, task } = this.options;
    const neighbours = this.ready.filter((each) => each.machine === machine).flatMap((each) => each.assignment.ranks);
    const listen = {
      loopbackOnly: this.ready.length === 1 || this.assignments.every(({ local }) => local),
      interface: assignment.entry.interface ?? placement.interface,
      portRange: portsOf(placement),
    };
    const oversubscribed = neighbours.length > cores;
    return { size: this.size, secret, listen, timeout: this.timeout, oversubscribed, task, shared };
  }

  private hostOf(rank: number): ReadyHost {
    return this.ready.find(({ assignment }) => assignment.ranks.includes(rank)) as ReadyHost;
  }

  private who(rank: number): string {
    return `Rank ${rank} on ${this.hostOf(rank).assignment.label}`;
  }

  private readonly report = (event: RankEvent): void => {
    const { rank } = event;
    try {
      if (event.type === 'output') this.output.add(rank, event.stream, event.bytes);
      else if (event.type === 'said') this.hear(rank, event.message);
      else if (event.type === 'frozen') this.fail(frozenError(this.who(rank), this.timeout));
      else if (event.type === 'unstarted')
        this.fail(new RankError(`${this.who(rank)} could not start: ${event.reason}`));
      else if (event.code === 0) this.finish(rank);
      else if (!this.echoing.has(rank)) this.fail(exitError(this.who(rank), event.code, event.signal));
    } catch (error) {
      this.fail(error);
    }
  };

  private hear(rank: number, message: FromRank): void {
    switch (message.type) {
      case 'post':
        this.options.onMessage?.(rank, message.value);
        break;
      case 'file':
        if (this.remote && !this.outcome) {
          this.hostOf(rank).host.reply([rank], this.remote.files.serve(message.request));
        }
        break;
      case 'address':
        this.addresses.set(rank, message.address);
        this.introduce();
        break;
      case 'fault': {
        const error = faultError(this.who(rank), message.fault);
        if (message.fault.kind !== 'echo') this.fail(error);
        this.echoing.add(rank);
        if (!this.outcome) this.echoTimer ??= setTimeout(this.fail, ECHO_GRACE, error);
      }
    }
  }

  private finish(rank: number): void {
    if (++this.finished === this.size) this.conclude({});
    else if (!this.addresses.has(rank)) {
      this.absent ??= rank;
      this.introduce();
    }
  }

  /** Sends the table of addresses once it is whole, and fails once it never can be. */
  private introduce(): void {
    if (this.absent !== undefined && this.addresses.size > 0) this.fail(absentError(this.who(this.absent)));
    if (this.addresses.size < this.size) return;
    const value = tableOf(Array.from({ length: this.size }, (_, rank) => this.addresses.get(rank) as Address));
    for (const { host, assignment } of this.ready) host.reply(assignment.ranks, { value });
  }
}

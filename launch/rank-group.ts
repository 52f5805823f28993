/** The ranks on one machine, as children of this process: the launcher, or its agent on a remote host. */
import { type ChildProcess, spawn } from 'node:child_process';
import type { EventEmitter } from 'node:events';
import { join } from 'node:path';
import type { Duplex, Readable, Writable } from 'node:stream';
import { pathToFileURL } from 'node:url';
import { addressSpaceFlags } from '../base/address-space.ts';
import { messageOf } from '../base/errors.ts';
import {
  type FromRank,
  frame,
  frameReader,
  LINK_DESCRIPTOR,
  PARENT_VARIABLE,
  type Reply,
  type Welcome,
} from '../comm/launcher/protocol.ts';
import { watchSilence } from '../comm/silence.ts';
import type { Host, Program, RankEvent } from './host.ts';
import { Reaper } from './reaper.ts';
import { stoppedAmong } from './stopped.ts';

/** Milliseconds between SIGTERM and SIGKILL. */
const KILL_GRACE = 500;
/** Milliseconds to wait for the end of a dead rank's output, which a child of its own may hold open. */
const DRAIN_GRACE = 200;

export interface GroupOptions {
  program: Program;
  /** The folder of rankwise on this machine. */
  install: string;
  /** Whether rank 0 reads this process's standard input, or what is written to `input`. */
  stdin: 'inherit' | 'pipe';
  report(event: RankEvent): void;
}

interface Member {
  child: ChildProcess;
  link: Duplex;
  /** It has exited, and all that it said has been reported. */
  ended: Promise<unknown>;
  /** Its output has ended too. */
  closed: Promise<unknown>;
}

const next = (emitter: EventEmitter, event: string): Promise<unknown> =>
  new Promise((done) => emitter.once(event, done));

export class RankGroup implements Host {
  private readonly members = new Map<number, Member>();
  /** From the id of a process that still runs to its rank. */
  private readonly running = new Map<number, number>();
  private readonly reaper = new Reaper();
  private stopWatching?: () => void;
  private stopping = false;

  constructor(private readonly options: GroupOptions) {}

  /** Rank 0's standard input, where it is piped. */
  get input(): Writable | undefined {
    return this.members.get(0)?.child.stdin ?? undefined;
  }

  start(ranks: number[], welcome: Welcome): void {
    const greeting = frame(welcome);
    this.stopWatching = watchSilence(
      { timeout: welcome.timeout },
      () => stoppedAmong([...this.running.keys()]),
      (pid) => this.options.report({ type: 'frozen', rank: this.running.get(pid) as number }),
    );
    // Each spawn blocks, so the loop turns between them to keep up heartbeats.
    const spawnFrom = (at: number): void => {
      if (this.stopping || at === ranks.length) return;
      this.spawn(ranks[at], welcome.size)?.link.write(greeting);
      setImmediate(spawnFrom, at + 1);
    };
    spawnFrom(0);
  }

  reply(ranks: number[], reply: Reply): void {
    const bytes = frame(reply);
    for (const rank of ranks) this.members.get(rank)?.link.write(bytes);
  }

  throttle(held: boolean): void {
    for (const output of this.outputs()) {
      if (held && !this.stopping) output.pause();
      else output.resume();
    }
  }

  async stop(): Promise<void> {
    this.stopping = true;
    this.stopWatching?.();
    this.throttle(false);
    const members = [...this.members.values()];
    this.signal('SIGTERM');
    const killer = setTimeout(() => this.signal('SIGKILL'), KILL_GRACE);
    await Promise.all(members.map(({ ended }) => ended));
    clearTimeout(killer);
    const destroy = (): void => this.outputs().forEach((output) => void output.destroy());
    const drainer = setTimeout(() => setImmediate(destroy), DRAIN_GRACE);
    await Promise.all(members.map(({ closed }) => closed));
    clearTimeout(drainer);
    this.reaper.close();
  }

  private outputs(): Readable[] {
    return [...this.members.values()].flatMap(({ child }) => [child.stdout, child.stderr] as Readable[]);
  }

  private signal(signal: NodeJS.Signals): void {
    for (const { child } of this.members.values()) child.kill(signal);
  }

  private spawn(rank: number, size: number): Member | undefined {
    const { program, install, stdin, report } = this.options;
    const cannotStart = (error: unknown): void => report({ type: 'unstarted', rank, reason: messageOf(error) });
    const preload = program.foreign ? ['--import', pathToFileURL(join(install, 'dist/preload.js')).href] : [];
    try {
      const child = spawn(process.execPath, [...addressSpaceFlags(), ...preload, program.script, ...program.args], {
        cwd: program.wdir,
        env: environmentOf(program, rank, size),
        stdio: [rank === 0 && program.foreign ? stdin : 'ignore', 'pipe', 'pipe', 'pipe'],
      }).on('error', cannotStart);
      return child.pid === undefined ? undefined : this.adopt(rank, child, child.pid);
    } catch (error) {
      cannotStart(error);
    }
  }

  private adopt(rank: number, child: ChildProcess, pid: number): Member {
    const { report } = this.options;
    this.reaper.add(pid);
    this.running.set(pid, rank);
    child.once('exit', () => {
      this.reaper.delete(pid);
      this.running.delete(pid);
    });
    const link = child.stdio[LINK_DESCRIPTOR] as Duplex;
    const listen = frameReader<FromRank>((message) => report({ type: 'said', rank, message }));
    // A write fails only when the rank has ended, and its exit says more.
    link.on('data', listen).on('error', () => {});
    child.stdin?.on('error', () => {});
    for (const stream of ['stdout', 'stderr'] as const) {
      child[stream]?.on('data', (bytes: Buffer) => report({ type: 'output', rank, stream, bytes }));
    }
    const ended = Promise.all([next(child, 'exit'), next(link, 'close')]).then(() =>
      report({ type: 'ended', rank, code: child.exitCode, signal: child.signalCode }),
    );
    const member = { child, link, ended, closed: next(child, 'close') };
    this.members.set(rank, member);
    return member;
  }
}

function environmentOf({ env, foreign }: Program, rank: number, size: number): NodeJS.ProcessEnv {
  return {
    ...process.env,
    // Node parses every certificate at start-up when this is set, and our own ranks never use one.
    ...(foreign ? {} : { NODE_EXTRA_CA_CERTS: undefined }),
    ...env,
    [PARENT_VARIABLE]: String(process.pid),
    RANKWISE_RANK: String(rank),
    RANKWISE_SIZE: String(size),
  };
}

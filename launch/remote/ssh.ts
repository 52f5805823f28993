/** One login to one host through the system's ssh, ending in a channel to our agent there. */
import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Writable } from 'node:stream';
import { installRoot } from '../../base/install.ts';
import { frame, frameReader } from '../../comm/launcher/protocol.ts';
import { type HostEntry, labelOf } from '../hostfile.ts';
import type { Placement } from '../placement.ts';
import type { Order, Report } from './protocol.ts';

/** Login scripts may print anything before this line. */
const GREETING = /rankwise-agent v(\d+)\.(\d+)\S*\n/;
/** What ssh says when a busy server hangs up before the handshake, and when a gateway has a reason to. */
const DROPPED = /(kex|ssh)_exchange_identification|Connection (closed|reset) by \S+ port|Exceeded MaxStartups/;
const REFUSED = /Permission denied|open failed|verification failed|Could not resolve|connect to host|Too many auth/;
/** Seconds that a login may take, however short the job's time-out. */
export const LOGIN_TIME = 20;

/**
 * All that the remote command line holds: greet, then run the first `length` bytes of standard input. The rest of
 * the job, its secret included, follows there. It is one line that any shell can quote and any Node can parse.
 */
function bootstrap(length: number): string {
  const read = `for(var b=Buffer.alloc(${length}),n=0,r=1;r&&n<b.length;n+=r)r=fs.readSync(0,b,n,b.length-n,null)`;
  const greet = 'fs.writeSync(1,"rankwise-agent "+process.version+os.EOL)';
  return `${greet};${read};if(r)Function("require","module",b.toString())(require,{})`;
}

/** Makes one word of any text, for sh and its kin, csh and fish: they agree on all but these three characters. */
function quote(text: string): string {
  return `'${text.replace(/['\\!]/g, "'\\$&'")}'`;
}

/** A command of the user's that is not ssh itself, such as a wrapper, gets only the host and the command. */
function loginArguments(entry: HostEntry, ssh: string): string[] {
  const port = entry.port === undefined ? [] : ['-p', String(entry.port)];
  const options = ['-T', '-o', 'BatchMode=yes', '-o', `ConnectTimeout=${LOGIN_TIME / 2}`];
  return [...(/^\s*(\S*\/)?ssh(\s|$)/.test(ssh) ? options : []), ...port, labelOf(entry)];
}

export interface SessionEvents {
  /** Any bytes arrived. */
  onLife(): void;
  onReport(report: Report): void;
  /** The session is over, for the reason given. One that was `dropped` before it began is worth another try. */
  onEnd(reason: string, dropped?: boolean): void;
}

export class SshSession {
  private readonly child: ChildProcessWithoutNullStreams;
  private readonly agent = readFileSync(join(installRoot, 'dist/agent.cjs'));
  private readonly label: string;
  private complaints = '';
  private greeted = false;
  /** What arrived before the greeting. */
  private preamble = '';

  constructor(
    entry: HostEntry,
    private readonly placement: Placement,
    private readonly events: SessionEvents,
  ) {
    const { ssh = 'ssh', node = 'node' } = placement;
    const program = node.startsWith('~/') ? `~/${quote(node.slice(2))}` : quote(node);
    const command = `exec ${program} -e ${quote(bootstrap(this.agent.length))}`;
    this.label = labelOf(entry);
    // In a session of its own, ssh has no terminal to prompt on, and Ctrl-C leaves the ending to us.
    const args = ['-c', `${ssh} "$@"`, 'sh', ...loginArguments(entry, ssh), command];
    this.child = spawn('/bin/sh', args, { detached: true });
    this.child.on('error', (error) => events.onEnd(`Cannot run ssh for ${this.label}: ${error.message}.`));
    this.listen();
  }

  /** The id of ssh's process group. */
  get pid(): number | undefined {
    return this.child.pid;
  }

  /** What leads to the agent. */
  get input(): Writable {
    return this.child.stdin;
  }

  send(order: Order): void {
    const { stdin } = this.child;
    if (!stdin.writable) return;
    stdin.write(frame(order));
    // The agent holds back an end that might begin a pulse, and the end of a beat never does.
    if (order.type !== 'beat') this.send({ type: 'beat' });
  }

  /** The agent then ends its ranks, and itself. */
  hangUp(): void {
    this.child.stdin.end();
  }

  kill(): void {
    const { pid, exitCode, signalCode, stdio } = this.child;
    if (pid !== undefined && exitCode === null && signalCode === null) process.kill(-pid, 'SIGKILL');
    for (const stream of stdio) stream?.destroy();
  }

  private listen(): void {
    const { child, events } = this;
    if (child.pid === undefined) return;
    const readReports = frameReader(events.onReport);
    child.stdin.on('error', () => {}).write(this.agent);
    child.stdout.on('data', (chunk: Buffer) => {
      events.onLife();
      readReports(this.greeted ? chunk : this.greet(chunk));
    });
    child.stderr.on('data', (chunk: Buffer) => {
      this.complaints = (this.complaints + chunk).slice(-2000);
    });
    // A shared connection (ControlPersist) holds standard error open long after ssh has exited.
    child.on('exit', () => setTimeout(() => setImmediate(() => child.stderr.destroy()), 100).unref());
    child.on('close', (code) => events.onEnd(this.explain(code), this.wasDropped()));
  }

  /** Returns what follows the greeting. */
  private greet(chunk: Buffer): Buffer {
    this.preamble = this.preamble.slice(-100) + chunk.toString('latin1');
    const match = GREETING.exec(this.preamble);
    if (!match) return Buffer.alloc(0);
    this.greeted = true;
    const [major, minor] = [Number(match[1]), Number(match[2])];
    if (major < 20 || (major === 20 && minor < 19)) {
      const remedy = 'Install a newer one there, or name it with --node PATH.';
      this.events.onEnd(`${this.label} has Node ${major}.${minor}, and rankwise needs 20.19 or later. ${remedy}`);
    }
    return Buffer.from(this.preamble.slice(match.index + match[0].length), 'latin1');
  }

  private wasDropped(): boolean {
    return !this.greeted && DROPPED.test(this.complaints) && !REFUSED.test(this.complaints);
  }

  private explain(code: number | null): string {
    const { label, placement } = this;
    const { ssh = 'ssh', node = 'node' } = placement;
    const lines = this.complaints.split(/[\r\n]+/).filter((line) => line.trim() && !line.includes('Permanently added'));
    const said = lines.slice(-3).join(' ').replace(/\.$/, '') || `it ended with status ${code}`;
    if (this.greeted) return `the connection closed${lines.length > 0 ? ` (${said})` : ''}`;
    if (said.includes(node) && /not found|no such file|unknown command|exec.*permission denied/i.test(said)) {
      const remedy = `Give its path there with --node PATH (on this machine it is ${process.execPath}).`;
      return `Cannot run Node on ${label}: ${said}. ${remedy}`;
    }
    return `Cannot log in to ${label}: ${said}. Check that "${ssh} ${label} true" works without any prompt.`;
  }
}

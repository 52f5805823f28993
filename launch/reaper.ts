/** Ends the ranks of a process that dies. */
import { survivor } from '../base/survivor.ts';

/** Each line replaces the list of victims. The input ends when this process does, however it dies. */
const KILLING = 'while read -r line; do victims=$line; done; [ -z "$victims" ] || kill -s KILL -- $victims';

/**
 * Kills the processes in its care when this one dies, even by SIGKILL. A shell starts in a millisecond,
 * where a watchdog thread would cost every rank tens of them.
 */
export class Reaper {
  private readonly victims = new Set<number>();
  private readonly input = survivor(KILLING).stdin;

  /** A negative id stands for a process group. */
  add(id: number): void {
    this.victims.add(id);
    this.update();
  }

  /** Must follow every exit, because the system reuses ids. */
  delete(id: number): void {
    this.victims.delete(id);
    this.update();
  }

  close(): void {
    this.input?.end();
  }

  private update(): void {
    if (this.input?.writable) this.input.write(`${[...this.victims].join(' ')}\n`);
  }
}

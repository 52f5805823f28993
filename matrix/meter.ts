import type { Communicator } from '../comm/communicator.ts';

type Phase = 'read' | 'compute' | 'solve' | 'write';

export type PhaseSeconds = Record<Phase | 'communicate' | 'wait', number>;

/** Divides a rank's time among phases, and counts its passes. Time that no phase claims goes to small solves. */
export class Meter {
  passes = 0;
  private readonly totals: Record<Phase, number> = { read: 0, compute: 0, solve: 0, write: 0 };
  private phase: Phase = 'solve';
  private since: number;

  constructor(
    private readonly comm: Communicator,
    readonly onProgress: (pass: number, fraction: number) => void = () => {},
  ) {
    this.since = this.clock();
  }

  /** Starts a phase, and returns the one that it interrupts. */
  enter(phase: Phase): Phase {
    const [interrupted, now] = [this.phase, this.clock()];
    this.totals[interrupted] += Math.max(0, now - this.since);
    this.phase = phase;
    this.since = now;
    return interrupted;
  }

  time<T>(phase: Phase, work: () => T): T {
    const interrupted = this.enter(phase);
    try {
      return work();
    } finally {
      this.enter(interrupted);
    }
  }

  get seconds(): PhaseSeconds {
    this.enter(this.phase);
    return { ...this.totals, ...this.comm.seconds };
  }

  /** A clock that stands still during collectives, which keep their own time. */
  private clock(): number {
    const { communicate, wait } = this.comm.seconds;
    return performance.now() / 1000 - communicate - wait;
  }
}

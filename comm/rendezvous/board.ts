/**
 * Where rank 0 posts one short text, the ticket, so that the job's other ranks can read it and nobody else can.
 * No call waits for another rank, so that the time-out for joining holds.
 */
export interface Board {
  /** Rank 0 only. */
  post(ticket: string): void;
  /** The other ranks only. It may find nothing yet, or a ticket that a crashed job left behind. */
  read(): string | undefined;
  close(): void;
  /** What to check when the ticket does not get through. */
  readonly advice: string;
}

/** A process manager gives out the ticket only when all ranks have asked for it, so the late one cannot be told apart. */
export const ONE_HOLDS_UP_ALL = 'One that is late, or that never calls init(), holds up all the others.';

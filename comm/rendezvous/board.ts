/** Where rank 0 posts one short text, the ticket, so that the job's other ranks can read it and nobody else can. */
export interface Board {
  /** Rank 0 only. */
  post(ticket: string): void;
  /** The other ranks only. It may find nothing yet, or a ticket that a crashed job left behind. */
  read(): string | undefined;
  close(): void;
  /** What to check when the ticket does not get through. */
  readonly advice: string;
}

/** Bad input or usage (exit status 2). The message gives the cause, the place and the remedy. */
export class InputError extends Error {
  override name = 'InputError';
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The code of a failed system call, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

/** An echo of another rank's end. The first cause is on `peer`, so report this only when nothing better is known. */
export class PeerLostError extends Error {
  override name = 'PeerLostError';
  readonly peer: number;

  constructor(peer: number, message: string) {
    super(message);
    this.peer = peer;
  }
}

/** The ranks called different collectives, or one collective with different arguments. Every rank throws the same. */
export class MismatchError extends Error {
  override name = 'MismatchError';
}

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

/** The first few of many items, for a message. */
export function abridged<T>(items: T[], limit: number, show: (item: T) => string = String): string {
  const shown = items.slice(0, limit).map((item) => show(item));
  return shown.join(', ') + (items.length > limit ? ` and ${items.length - limit} more` : '');
}

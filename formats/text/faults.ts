/** A parser knows only the position of a fault. Lines are counted afterwards, and only for the one that is reported. */
import { InputError } from '../../base/errors.ts';
import type { TextFile } from './encoding.ts';

export const LF = 0x0a;
export const CR = 0x0d;

export class LineFault extends Error {
  /** `problem` gives the cause and the remedy, and follows the file's name and the line's number in the message. */
  constructor(
    readonly position: number,
    readonly problem: string,
  ) {
    super(problem);
  }
}

/** Counts from 1, as editors do. LF, CR and CRLF each end one line. */
export function lineAt(file: TextFile, position: number): number {
  const buffer = Buffer.allocUnsafe(Math.min(position + 1, 1 << 20));
  let line = 1;
  let before = 0;
  for (let start = 0; start < position; start += buffer.length) {
    const units = buffer.subarray(0, Math.min(buffer.length, position - start));
    file.read(units, start);
    for (let at = units.indexOf(CR); at >= 0; at = units.indexOf(CR, at + 1)) line++;
    for (let at = units.indexOf(LF); at >= 0; at = units.indexOf(LF, at + 1)) {
      if ((at > 0 ? units[at - 1] : before) !== CR) line++;
    }
    before = units[units.length - 1];
  }
  return line;
}

/** Turns a fault that `read` throws into an error that names the file and the line. */
export async function withLineNumbers<T>(file: TextFile, read: () => Promise<T>): Promise<T> {
  try {
    return await read();
  } catch (error) {
    if (!(error instanceof LineFault)) throw error;
    throw new InputError(`${file.name}, line ${lineAt(file, error.position)}: ${error.problem}`);
  }
}

/** A user's text for a message: in quotes, short, and with control characters spelled out. */
export function quote(text: string): string {
  const shown = JSON.stringify(text.length > 60 ? `${text.slice(0, 57)}...` : text);
  return shown.replace(/[\x7f-\x9f]/g, (control) => `\\u00${control.charCodeAt(0).toString(16)}`);
}

/**
 * Parsing split among ranks. Each rank has an equal range of the file, and owns the records that start in it.
 *
 * Nothing near an offset tells whether it lies inside a quoted cell. So each rank guesses that its first line start is
 * a record's start, and parses. The guess was right if the rank before it, itself right, stopped just there. A rank
 * that guessed wrongly parses again from the true start, and a fault counts only if its rank started rightly.
 */
import type { Communicator } from '../../comm/communicator.ts';
import { evenShare } from '../../matrix/partition.ts';
import type { TextFile } from './encoding.ts';
import { LineFault } from './faults.ts';
import { findLineStart, Lines } from './lines.ts';

/** What a rank makes of its records. It is closed if they turn out to be the wrong ones. */
export interface Part {
  /** Consumes whole records until `lines.done`, or throws a LineFault. */
  parse(lines: Lines): void;
  close(): void;
}

interface Attempt {
  start: number;
  /** The end of the rank's range. */
  end: number;
  /** Where its last record ended. */
  reached: number;
  fault?: { position: number; problem: string };
}

function attempt(part: Part, lines: Lines): Attempt {
  const { position: start, end } = lines;
  try {
    part.parse(lines);
    return { start, end, reached: lines.position };
  } catch (error) {
    if (!(error instanceof LineFault)) throw error;
    return { start, end, reached: end, fault: { position: error.position, problem: error.problem } };
  }
}

/** The first rank that started at a wrong place, with the right one. Throws a fault that comes before it. */
function firstWrongStart(attempts: Attempt[]): { rank: number; start: number } | undefined {
  let position = attempts[0].start;
  for (const [rank, { start, end, reached, fault }] of attempts.entries()) {
    if (start !== Math.min(position, end)) return { rank, start: Math.min(position, end) };
    if (fault) throw new LineFault(fault.position, fault.problem);
    position = Math.max(position, reached);
  }
  return undefined;
}

/**
 * Parses the records from `from` to the end of the file, and returns this rank's part.
 * All ranks call it together, and all throw the file's first fault.
 */
export async function parseInParts<P extends Part>(
  comm: Communicator,
  file: TextFile,
  from: number,
  createPart: () => P,
): Promise<P> {
  const share = evenShare(Math.max(file.size - from, 0), comm.size, comm.rank);
  const end = from + share.end;
  let part = createPart();
  try {
    const guess = share.start === 0 ? from : findLineStart(file, from + share.start, end);
    let own = attempt(part, new Lines(file, guess, end));
    for (;;) {
      const wrong = firstWrongStart(await comm.allgather(own));
      if (!wrong) return part;
      if (wrong.rank !== comm.rank) continue;
      part.close();
      part = createPart();
      own = attempt(part, new Lines(file, wrong.start, end));
    }
  } catch (error) {
    part.close();
    throw error;
  }
}

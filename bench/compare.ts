/** rankwise against a peer at the best of its settings, with the answers compared before any time is reported. */
import { messageOf } from '../base/errors.ts';
import type { Bench } from './setup.ts';
import { atLeast, atMost, type Row, seconds, size, times, tiny } from './table.ts';
import { type Contender, type Result, repeat, type Timing, timeOnce } from './timing.ts';

export interface Agreement {
  what: string;
  tolerance: number;
  /** Relative. */
  difference(ours: Result, theirs: Result): number;
}

function largestDifference(ours: number[], theirs: number[]): number {
  if (ours.length !== theirs.length) return Infinity;
  return Math.max(...ours.map((value, i) => Math.abs(theirs[i] / value - 1)));
}

export const SAME_VALUES: Agreement = {
  what: 'singular values',
  tolerance: 1e-8,
  difference: (ours, theirs) => largestDifference(ours.singularValues, theirs.singularValues),
};

/** Where either side computes in float32. */
export const SAME_FLOAT32_VALUES: Agreement = { ...SAME_VALUES, tolerance: 2e-6 };

export const SAME_ANCHORS: Agreement = {
  what: 'anchors and error',
  tolerance: 1e-6,
  difference(ours, theirs) {
    const same = `${ours.selectedColumns.toSorted()}` === `${theirs.selectedColumns.toSorted()}`;
    return same ? largestDifference([ours.relativeError], [theirs.relativeError]) : Infinity;
  },
};

/** The two sides draw different random columns, so their errors are only alike. */
export const SAME_CX_ERRORS: Agreement = {
  what: 'errors of CX and of its SVD',
  tolerance: 0.05,
  difference: (ours, theirs) =>
    largestDifference([ours.relativeError, ours.bestRelativeError], [theirs.relativeError, theirs.bestRelativeError]),
};

export interface Comparison {
  /** A timing stands for a contender that has had its first run. */
  ours: Contender | Timing;
  /** The peer under several settings. Each runs once, and the fastest that agree go on. */
  peers: (Contender | Timing)[];
  agreement: Agreement;
  /** The least speed-up, and the most memory for a rank. */
  targets?: { ratio?: number; memory?: number };
}

export interface Verdict {
  ours: Timing;
  theirs: Timing;
  difference: number;
}

/** One run cannot tell apart settings whose times are within this factor. */
const CLOSE = 1.2;
const MOST_FINALISTS = 2;

export async function compare(bench: Bench, { ours, peers, agreement }: Comparison): Promise<Verdict> {
  const [first, ...others] = await timeOnce(bench, [ours, ...peers]);
  const differenceOf = ({ result }: Timing): number => agreement.difference(first.result, result);
  const agreeing = others.filter((each) => differenceOf(each) <= agreement.tolerance);
  if (agreeing.length === 0) {
    const found = others.map((each) => `${each.contender.name} by ${tiny(differenceOf(each)).text}`).join(', ');
    throw new Error(`The ${agreement.what} differ by more than ${tiny(agreement.tolerance).text}: ${found}.`);
  }
  const fastest = agreeing.sort((a, b) => a.seconds - b.seconds).slice(0, MOST_FINALISTS);
  const close = fastest.filter((each) => each.seconds <= CLOSE * fastest[0].seconds);
  const [own, ...finalists] = await repeat(bench, [first, ...close]);
  const [theirs] = finalists.sort((a, b) => a.seconds - b.seconds);
  return { ours: own, theirs, difference: differenceOf(theirs) };
}

function verdictRow({ ours, theirs, difference }: Verdict, { agreement, targets }: Comparison): Row {
  return {
    rankwise: seconds(ours.seconds),
    Peer: theirs.contender.name,
    "Peer's time": seconds(theirs.seconds),
    'Speed-up': atLeast(times, theirs.seconds / ours.seconds, targets?.ratio),
    'Private memory, a rank': atMost(size, ours.result.peakMemory, targets?.memory),
    "Peer's largest process, with mapped files": size(theirs.result.peakMemory),
    Agreement: `${agreement.what} to ${tiny(difference).text}`,
    Runs: `${ours.runs}, ${theirs.runs}`,
    Kernels: `${ours.result.kernel}, ${theirs.result.blas}`,
  };
}

/** A row for each job. One that cannot be measured is a fault, and does not stop the others. */
export async function rowsOf(bench: Bench, jobs: Record<string, () => Promise<Row>>): Promise<Row[]> {
  const rows: Row[] = [];
  for (const [Job, measure] of Object.entries(jobs)) {
    try {
      rows.push({ Job, ...(await measure()) });
    } catch (error) {
      bench.faults.push(`${Job}: ${messageOf(error)}`);
      rows.push({ Job, Fault: 'not measured' });
    }
  }
  return rows;
}

export async function comparisonRow(bench: Bench, match: Comparison): Promise<Row> {
  return verdictRow(await compare(bench, match), match);
}

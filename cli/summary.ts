/** The short account of a job that goes to standard output. */
import type { CxOutcome } from '../jobs/cx.ts';
import type { Summary } from '../jobs/job.ts';
import type { NmfOutcome } from '../jobs/nmf.ts';
import type { PcaOutcome } from '../jobs/pca.ts';
import type { QrOutcome } from '../jobs/qr.ts';
import type { SvdOutcome } from '../jobs/svd.ts';
import { fitted, predict, recommend } from './ratings.ts';
import { bytes, count, figure, percent, plain, plural, some, table } from './terminal.ts';

const MOST_ROWS = 20;

/** A long table keeps its first rows and its last. */
function shortened(rows: string[][]): string[][] {
  return rows.length <= MOST_ROWS ? rows : [...rows.slice(0, MOST_ROWS - 2), ['…'], ...rows.slice(-1)];
}

function shareColumns(shares: number[]): string[][] {
  let reached = 0;
  return shares.map((share) => {
    reached += share;
    return [percent(share), percent(reached)];
  });
}

function pca({ singularValues, explainedVariance, explainedVarianceRatio }: PcaOutcome): string[] {
  const rows = shareColumns(explainedVarianceRatio).map((shares, i) => [
    `${i + 1}`,
    figure(singularValues[i]),
    figure(explainedVariance[i]),
    ...shares,
  ]);
  return table([['component', 'singular value', 'variance', 'share', 'cumulative'], ...shortened(rows)]);
}

function svd({ singularValues, norm }: SvdOutcome): string[] {
  const shares = shareColumns(singularValues.map((value) => (value / (norm || 1)) ** 2));
  const rows = singularValues.map((value, i) => [`${i + 1}`, figure(value), ...shares[i]]);
  return table([['component', 'singular value', 'share of ‖A‖²', 'cumulative'], ...shortened(rows)]);
}

function qr({ diagonalRange: [least, most] }: QrOutcome): string[] {
  return [`  R's diagonal lies between ${figure(least)} and ${figure(most)}.`];
}

function nmf({ relativeError, selectedColumns, selectedColumnNames, history }: NmfOutcome): string[] {
  const how = history
    ? ['Iterations', count(history.length)]
    : ['Anchor columns', some(selectedColumnNames ?? selectedColumns)];
  return table([['Relative error', figure(relativeError)], how], [0, 1]);
}

function cx(outcome: CxOutcome): string[] {
  const rows = [
    ['Relative error', figure(outcome.relativeError)],
    [`Best at rank ${outcome.k}`, figure(outcome.bestRelativeError)],
    ['Chosen columns', some(outcome.selectedColumnNames ?? outcome.selectedColumns)],
  ];
  if (outcome.curRelativeError !== undefined) {
    rows.push(['Chosen rows', some(outcome.selectedRows)], ['Error of CUR', figure(outcome.curRelativeError)]);
  }
  return table(rows, [0, 1]);
}

const BODIES: Record<string, (outcome: never) => string[]> = {
  pca,
  spca: pca,
  svd,
  qr,
  nmf,
  cx,
  dsgd: fitted,
  als: fitted,
  predict,
  recommend,
};

export function findingsOf(summary: Summary): string[] {
  return BODIES[summary.command]?.(summary as never) ?? [];
}

export function costsOf({ seconds: { total, ...phases }, passes, bytesSent, peakMemory }: Summary): string[] {
  const times = Object.entries(phases).map(([phase, seconds]) => `${phase} ${seconds.toFixed(2)}`);
  return [
    `${total.toFixed(2)} s: ${times.join(', ')}`,
    `${plural(passes, 'pass', 'passes')} over the data, ${bytes(bytesSent)} sent, at most ${bytes(peakMemory)} a rank`,
  ];
}

export function summarize(summary: Summary, out?: string): string {
  const { command, input, shape, method, ranks, kernel } = summary;
  return [
    `${command} of ${plain(input)} (${shape.map(count).join(' × ')}) by ${method}, on ${plural(ranks, 'rank')} (${kernel})`,
    '',
    ...findingsOf(summary),
    '',
    ...costsOf(summary),
    out === undefined ? 'Nothing was saved: add -o FOLDER for the arrays.' : `Saved in ${plain(out)}`,
  ].join('\n');
}

/** The short account of a job that goes to standard output. */
import type { CxOutcome } from '../jobs/cx.ts';
import type { MatrixOutcome } from '../jobs/input/matrix-input.ts';
import type { Summary } from '../jobs/job.ts';
import type { NmfOutcome } from '../jobs/nmf.ts';
import type { PcaOutcome } from '../jobs/pca.ts';
import type { QrOutcome } from '../jobs/qr.ts';
import type { SvdOutcome } from '../jobs/svd.ts';
import type { TransformOutcome } from '../jobs/transform/transform.ts';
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

/** North's rule of thumb: where the gap between two variances is within the error, the components are mixtures. */
function unseparated({ explainedVariance: variances, explainedVarianceError: errors = [] }: PcaOutcome): string[] {
  const runs: [number, number][] = [];
  for (let i = 1; i < errors.length; i++) {
    if (variances[i - 1] - variances[i] >= errors[i - 1]) continue;
    const last = runs.at(-1);
    if (last?.[1] === i) last[1]++;
    else runs.push([i, i + 1]);
  }
  const listed = some(runs.map((run) => run.join('–')));
  return runs.length > 0 ? [`  Within sampling error of each other (North's rule): components ${listed}.`] : [];
}

function pca(outcome: PcaOutcome): string[] {
  const { singularValues, explainedVariance, explainedVarianceError, rotationMethod, missingValues } = outcome;
  const rows = shareColumns(outcome.explainedVarianceRatio).map((shares, i) => {
    const variance = figure(explainedVariance[i]);
    const error = explainedVarianceError && figure(explainedVarianceError[i]);
    return [`${i + 1}`, ...(error ? [figure(singularValues[i]), variance, error] : [variance]), ...shares];
  });
  const headings = explainedVarianceError ? ['singular value', 'variance', '± error'] : ['variance'];
  const notes = unseparated(outcome);
  if (rotationMethod) notes.push(`  The components are rotated by ${rotationMethod}.`);
  if (missingValues) {
    const iterations = plural(outcome.history?.length ?? 0, 'iteration');
    notes.push(`  Fitted around ${plural(missingValues, 'missing value')}, in ${iterations}.`);
  }
  const lines = table([['component', ...headings, 'share', 'cumulative'], ...shortened(rows)]);
  return notes.length > 0 ? [...lines, '', ...notes] : lines;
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

function transform({ shape: [rows, cols], k, model, inverse }: TransformOutcome): string[] {
  const [what, width] = inverse ? ['Reconstruction', cols] : ['Scores', k];
  return [`  ${what}: ${count(rows)} × ${count(width)}, from the model in ${plain(model)}`];
}

const BODIES: Record<string, (outcome: never) => string[]> = {
  pca,
  spca: pca,
  svd,
  qr,
  nmf,
  cx,
  transform,
  dsgd: fitted,
  als: fitted,
  predict,
  recommend,
};

export function findingsOf(summary: Summary): string[] {
  const { droppedRows } = summary as Summary<MatrixOutcome>;
  const dropped = droppedRows ? ['', `  Left out for missing values: ${plural(droppedRows, 'row')}.`] : [];
  return [...(BODIES[summary.command]?.(summary as never) ?? []), ...dropped];
}

export function costsOf({ seconds: { total, ...phases }, passes, bytesSent, peakMemory }: Summary): string[] {
  const times = Object.entries(phases).map(([phase, seconds]) => `${phase} ${seconds.toFixed(2)}`);
  return [
    `${total.toFixed(2)} s: ${times.join(', ')}`,
    `${plural(passes, 'pass', 'passes')} over the data, ${bytes(bytesSent)} sent, at most ${bytes(peakMemory)} a rank`,
  ];
}

/** Where a saved model is applied, the shape and the method are that model's, and not the input's. */
function title({ command, input, shape, method }: Summary): string {
  if (command === 'recommend') return `recommend from ${plain(input)}, a model made by ${method}`;
  if (command === 'transform' || command === 'predict') {
    return `${command} of ${plain(input)} with a model made by ${method}`;
  }
  const how = method === command ? '' : ` by ${method}${command === 'cx' ? ' sampling' : ''}`;
  return `${command} of ${plain(input)} (${shape.map(count).join(' × ')})${how}`;
}

export function summarize(summary: Summary, out?: string): string {
  return [
    `${title(summary)}, on ${plural(summary.ranks, 'rank')} (${summary.kernel})`,
    '',
    ...findingsOf(summary),
    '',
    ...costsOf(summary),
    out === undefined ? 'Nothing was saved: add -o FOLDER for the arrays.' : `Saved in ${plain(out)}`,
  ].join('\n');
}

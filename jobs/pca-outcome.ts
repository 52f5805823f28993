/** What PCA reports, and how its summary tells it. */
import type { Variances } from '../algorithms/pca-model.ts';
import { figure, plain, plural, shortened, some, table } from '../base/text.ts';
import { type SingularOutcome, shareColumns } from './singular.ts';

export interface PcaOutcome extends SingularOutcome, Variances {
  /** Present if the components, their variances and the scores are rotated. The singular values never are. */
  rotationMethod?: 'varimax';
  /** From `ppca`: the number of gaps. */
  missingValues?: number;
  /** The name of a column that far outweighs the others in the first component, as one in much larger units does. */
  dominantColumn?: string;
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

export function describePca(outcome: PcaOutcome): string[] {
  const { singularValues, explainedVariance, explainedVarianceError, rotationMethod, missingValues } = outcome;
  const rows = shareColumns(outcome.explainedVarianceRatio).map((shares, i) => {
    const variance = figure(explainedVariance[i]);
    const error = explainedVarianceError && figure(explainedVarianceError[i]);
    return [`${i + 1}`, ...(error ? [figure(singularValues[i]), variance, error] : [variance]), ...shares];
  });
  const headings = explainedVarianceError ? ['singular value', 'variance', '± error'] : ['variance'];
  const notes = unseparated(outcome);
  if (outcome.dominantColumn !== undefined) {
    const name = plain(JSON.stringify(outcome.dominantColumn));
    notes.push(
      `  Component 1 is dominated by ${name}. Add --scale if the units differ, or --exclude if it is not data.`,
    );
  }
  if (rotationMethod) notes.push(`  The components are rotated by ${rotationMethod}.`);
  if (missingValues) {
    const iterations = plural(outcome.history?.length ?? 0, 'iteration');
    notes.push(`  Fitted around ${plural(missingValues, 'missing value')}, in ${iterations}.`);
  }
  const lines = table([['component', ...headings, 'share', 'cumulative'], ...shortened(rows)]);
  return notes.length > 0 ? [...lines, '', ...notes] : lines;
}

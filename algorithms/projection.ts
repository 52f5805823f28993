import type { Dense } from '../matrix/dense.ts';
import type { DistributedMatrix, RowVisitor } from '../matrix/distributed.ts';
import type { Standardization } from '../matrix/standardize.ts';
import { columnTotals } from '../matrix/survey.ts';

/** Visits the scores of rows that no survey has seen. Throws, as a survey does, for a value that is not finite. */
export async function project(
  a: DistributedMatrix,
  standardization: Standardization,
  axes: Dense,
  visit: RowVisitor,
): Promise<void> {
  // Dense rows are centred entry by entry, as if no column varied. Sparse ones are surveyed for the few that must be.
  const { shift } = standardization;
  const totals = a.sparse ? await columnTotals(a) : undefined;
  const deviation = shift.map((mean, j) =>
    totals ? Math.sqrt(Math.max(0, (totals.squares[j] - 2 * mean * totals.sums[j]) / a.rows + mean ** 2)) : 0,
  );
  let squares = 0;
  a.standardized(standardization, deviation).project(axes, (scores, start) => {
    squares += scores.squares();
    visit(scores, start);
  });
  if (!Number.isFinite(await a.comm.allreduce(squares))) await columnTotals(a);
}

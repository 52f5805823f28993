/** Finding the value that does not suit a step, once its totals have shown that there is one. */
import type { DistributedMatrix } from '../../matrix/distributed.ts';
import type { StepContext } from './step.ts';

/** Records the first value of which `isWrong` holds, in a pass of its own. */
export function findFault(
  a: DistributedMatrix,
  context: StepContext,
  isWrong: (value: number) => boolean,
  reason: string,
): void {
  a.tiles((rows, start) => {
    const at = rows.values.findIndex(isWrong);
    if (at >= 0) context.fault(start + Math.floor(at / a.cols), at % a.cols, rows.values[at], reason);
  });
}

export function refuseInfinite(a: DistributedMatrix, context: StepContext, sums: Float64Array): void {
  if (sums.every(Number.isFinite)) return;
  findFault(
    a,
    context,
    (value) => Math.abs(value) > 1e150,
    'no step can use that. Correct it, or leave the column out',
  );
}

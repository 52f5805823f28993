import type { Dense } from '../matrix/dense.ts';
import type { DistributedMatrix } from '../matrix/distributed.ts';
import type { RowTable } from '../matrix/row-table.ts';

/**
 * ‖A − L·R‖², given an `estimate` that was found by subtracting from ‖A‖² = `squares`. Where little is left of that
 * subtraction, few of its digits are right, and one more pass forms the residual itself.
 */
export async function residualSquares(
  a: DistributedMatrix,
  squares: number,
  estimate: number,
  left: RowTable,
  right: Dense,
): Promise<number> {
  if (estimate > 1e-8 * squares) return estimate;
  let total = 0;
  a.tiles((rows, start) => {
    total += rows.addProduct(left.read(start, rows.rows), right, -1).squares();
  });
  return a.comm.allreduce(total);
}

import type { Dense } from '../matrix/dense.ts';
import type { DistributedMatrix } from '../matrix/distributed.ts';
import type { RowTable } from '../matrix/row-table.ts';

/** Where less than this share of ‖A‖² is left of a subtraction from it, few digits are right. */
const CANCELLED = 1e-8;

/** One pass that sums the squares of what `subtract` leaves of A's rows. */
function squaresLeft(a: DistributedMatrix, subtract: (rows: Dense, start: number) => Dense): Promise<number> {
  let total = 0;
  a.tiles((rows, start) => {
    total += subtract(rows, start).squares();
  });
  return a.comm.allreduce(total);
}

/**
 * ‖A − L·R‖², given an `estimate` that was found by subtracting from ‖A‖² = `squares`. Where little is left of that
 * subtraction, one more pass forms the residual itself.
 */
export async function residualSquares(
  a: DistributedMatrix,
  squares: number,
  estimate: number,
  left: RowTable,
  right: Dense,
): Promise<number> {
  if (estimate > CANCELLED * squares) return estimate;
  return squaresLeft(a, (rows, start) => rows.addProduct(left.read(start, rows.rows), right, -1));
}

/** The same for ‖A − A·Vᵀ·V‖², where V has orthonormal rows. This is only a yardstick, so three digits will do. */
export async function squaresOutside(
  a: DistributedMatrix,
  squares: number,
  estimate: number,
  v: Dense,
): Promise<number> {
  if (estimate >= 1e-3 * CANCELLED * squares) return estimate;
  return squaresLeft(a, (rows) => rows.addProduct(rows.dots(v), v, -1));
}

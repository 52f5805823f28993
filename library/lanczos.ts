/** The built-in Lanczos solver, for an operator of the caller's. */
import type { Matrix } from 'ml-matrix';
import { DEFAULT_SEED } from '../algorithms/defaults.ts';
import { lanczos as solve } from '../algorithms/lanczos.ts';
import { InputError } from '../base/errors.ts';
import type { Communicator } from '../comm/communicator.ts';
import { soloWorld } from '../comm/memory.ts';
import { requireK } from '../jobs/job.ts';
import { parseOptions, type Values } from '../jobs/options/declare.ts';
import { COMPONENTS, SOLVER } from '../jobs/options/shared.ts';
import { prepareKernels } from '../kernels/index.ts';
import type { Dense } from '../matrix/dense.ts';
import { VectorSpace } from '../matrix/operator.ts';
import { Random } from '../matrix/random.ts';
import { Matrices } from './matrices.ts';
import { denseOf, type Rows } from './matrix-source.ts';

/** A symmetric matrix G of `size` × `size`, known by its products. */
export interface SymmetricOperator {
  size: number;
  /** G·X, for X of `size` × b. With `comm`, every rank is given the same X, and must return the same product. */
  apply(x: Matrix): Rows | Promise<Rows>;
  /** Ranks that all make the call, and among which the solver's own work is divided. */
  comm?: Communicator;
}

const OPTIONS = { ...COMPONENTS, tol: SOLVER.tol, maxIter: SOLVER.maxIter, seed: SOLVER.seed };

export type LanczosOptions = Values<typeof OPTIONS> & { signal?: AbortSignal };

export interface Eigenpairs {
  /** In falling order. */
  values: Float64Array;
  /** A column for each. */
  vectors: Matrix;
  converged: boolean;
  /** ‖G·v − λ·v‖ / |λ| for each. */
  residuals: number[];
}

const BLOCK_WIDTH = 8;
/** Blocks that the basis holds beyond 2k vectors. */
const SPARE_BLOCKS = 10;
/** Far above rounding, even in float32. */
const MOST_ASYMMETRY = 1e-4;

function productOf(given: Rows, x: Dense): Dense {
  const product = denseOf(given, 'What apply returns');
  if (product.rows !== x.rows || product.cols !== x.cols) {
    throw new InputError(
      `apply was given ${x.rows} × ${x.cols} values, and returned ${product.rows} × ${product.cols}.`,
    );
  }
  if (!product.values.every(Number.isFinite)) throw new InputError('apply returned a value that is not finite.');
  return product;
}

function checkSymmetry(x: Dense, product: Dense): void {
  const [forth, back] = [x.transposed().times(product), product.transposed().times(x)];
  const bound = MOST_ASYMMETRY * Math.sqrt(product.squares() / x.rows);
  if (forth.values.every((value, at) => Math.abs(value - back.values[at]) <= bound)) return;
  throw new InputError('The operator is not symmetric. For the singular values of A, give the operator Aᵀ·A.');
}

/** The k largest eigenvalues of a symmetric operator, with their vectors. */
export async function lanczos(operator: SymmetricOperator, { signal, ...given }: LanczosOptions): Promise<Eigenpairs> {
  const { seed = DEFAULT_SEED, ...options } = parseOptions(OPTIONS, given);
  const [k, { size, comm = soloWorld() }] = [requireK(options), operator];
  if (!Number.isInteger(size) || size < k) throw new InputError(`k is ${k}, and the operator's size is ${size}.`);
  await prepareKernels();
  const [space, matrices] = [new VectorSpace(size, comm.interruptible(signal)), await Matrices.load()];
  // The solver wants eigenvalues near 1, and the first product tells their scale.
  let scale: number | undefined;
  async function apply(vectors: Dense, images: Dense): Promise<void> {
    const x = await space.gatherColumns(vectors);
    const product = productOf(await operator.apply(matrices.of(x)), x);
    const isFirst = scale === undefined;
    scale ??= product.values.reduce((most, value) => Math.max(most, Math.abs(value)), 0) * size || 1;
    product.scaleColumns(new Float64Array(x.cols).fill(1 / scale));
    if (isFirst) checkSymmetry(x, product);
    images.assign(space.slice(product.transposed()));
  }
  const shape = { width: BLOCK_WIDTH, capacity: 2 * k + SPARE_BLOCKS * BLOCK_WIDTH };
  const { values, vectors, converged, residuals } = await solve(
    { space, apply },
    { ...options, ...shape, k, random: Random.seeded(seed) },
  );
  return {
    values: values.map((value) => value * (scale ?? 1)),
    vectors: matrices.of(vectors.transposed()),
    converged,
    residuals,
  };
}

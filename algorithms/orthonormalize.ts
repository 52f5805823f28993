import { kernels } from '../kernels/index.ts';
import { Dense } from '../matrix/dense.ts';
import { VectorSpace } from '../matrix/operator.ts';
import { Random } from '../matrix/random.ts';
import { diagonalOf } from './small/eigen.ts';
import { cholesky, invertLower } from './small/triangular.ts';

/** A strip stays in the second-level cache, and is whole tiles of the kernel. */
const STRIP_VALUES = 2 ** 15;
const STRIP_UNIT = 24;

/** Replaces the first rows of `vectors` by mix·vectors, a strip of columns at a time, so that no second copy is needed. */
export function mixRows(mix: Dense, vectors: Dense, { strips }: VectorSpace): void {
  const step = STRIP_UNIT * Math.ceil(STRIP_VALUES / STRIP_UNIT / mix.rows);
  for (let left = 0; left < vectors.cols; left += step) {
    const strip = vectors.columns(left, Math.min(left + step, vectors.cols));
    strip.slice(0, mix.rows).assign(mix.times(strip, strips.take(mix.rows, strip.cols)));
  }
}

interface Options {
  space?: VectorSpace;
  /** Orthonormal vectors to which the result must be orthogonal as well. */
  against?: Dense;
  random?: Random;
}

/**
 * Makes vectors orthonormal in place and in order, by Cholesky QR, repeated until a round hardly magnifies its own
 * rounding errors. A vector that depends on those before it is replaced by a random one.
 */
export async function orthonormalize(vectors: Dense, options: Options = {}): Promise<Dense> {
  const { space = new VectorSpace(vectors.cols), against, random = Random.seeded(0) } = options;
  for (let round = 0; round < 20; round++) {
    const overlaps = against && (await space.dots(vectors, against));
    if (overlaps) vectors.addProduct(overlaps, against, -1);
    const gram = await space.dots(vectors, vectors);
    const mix = invertLower(cholesky(gram));
    mixRows(mix, vectors, space);

    const [kept, removed] = [diagonalOf(gram), overlaps?.rowSquares()];
    const growth = mix.scaleColumns(kept.map((squares, i) => Math.sqrt(squares + (removed?.[i] ?? 0)))).rowSquares();
    const unsettled = Array.from(kept.keys()).filter((i) => !(growth[i] < 16 && kept[i] > 1e-280));
    if (unsettled.length === 0) return vectors;
    for (const i of unsettled) {
      const hopeless = !(kept[i] > 1e-280) || round % 4 === 3;
      if (hopeless) space.randomize(vectors.slice(i, i + 1), random.stream(round).stream(i));
    }
  }
  throw new Error('A set of vectors could not be made orthonormal.');
}

/** This rank's slices of random orthonormal vectors. They are zero wherever `support` is, if it leaves them room. */
export function randomBasis(space: VectorSpace, count: number, random: Random, support?: Float64Array): Promise<Dense> {
  const vectors = space.randomize(space.vectors(count), random.stream(0));
  if (support) vectors.scaleColumns(space.slice(Dense.ofRow(support)).values);
  return orthonormalize(vectors, { space, random: random.stream(1) });
}

/** Makes the largest entry of each row positive, in place. */
export function fixSigns(vectors: Dense): Dense {
  kernels.fixSigns(vectors);
  return vectors;
}

/** Stand-ins for the dense data of Gittens et al. (2016), and for a model's embeddings. */
import { orthonormalize } from '../../algorithms/orthonormalize.ts';
import { Dense, sum } from '../../matrix/dense.ts';
import { permutation, type Random } from '../../matrix/random.ts';
import { type DenseRows, fillNormal, type Size } from './workload.ts';

/** rank × cols: random orthogonal directions, of which the i-th has length `first`/√i. */
async function fadingDirections({ cols, rank }: Size, first: number, random: Random): Promise<Dense> {
  const directions = new Dense(rank, cols);
  for (let d = 0; d < rank; d++) fillNormal(directions.row(d), random.stream(d));
  return (await orthonormalize(directions)).scaleRows((d) => first / Math.sqrt(d + 1));
}

/** Mean 10, unit noise, and `rank` orthogonal directions, of which the i-th has deviation 30/√i. */
export async function ocean(size: Size, random: Random): Promise<DenseRows> {
  const { rows, cols, rank } = size;
  const [ofDirections, ofScores, ofNoise] = [0, 1, 2].map((part) => random.stream(part));
  const directions = await fadingDirections(size, 30, ofDirections);

  const fill = (panel: Dense, first: number): void => {
    const scores = new Dense(panel.rows, rank);
    for (let i = 0; i < panel.rows; i++) {
      fillNormal(scores.row(i), ofScores.stream(first + i));
      const noise = fillNormal(panel.row(i), ofNoise.stream(first + i));
      for (let j = 0; j < cols; j++) noise[j] += 10;
    }
    panel.addProduct(scores, directions);
  };
  return { rows, cols, fill };
}

/** Rows of length 1, in `rank` orthogonal directions whose deviations fall as 1/√i. */
export async function embeddings(size: Size, random: Random): Promise<DenseRows> {
  const { rows, cols, rank } = size;
  const [ofDirections, ofScores] = [0, 1].map((part) => random.stream(part));
  const directions = await fadingDirections(size, 1, ofDirections);

  const fill = (panel: Dense, first: number): void => {
    const scores = new Dense(panel.rows, rank);
    for (let i = 0; i < panel.rows; i++) fillNormal(scores.row(i), ofScores.stream(first + i));
    const squares = scores.times(directions, panel).rowSquares();
    panel.scaleRows((i) => 1 / Math.sqrt(squares[i]));
  };
  return { rows, cols, fill };
}

/** rank × cols. Every column is a random convex combination, but for `rank` anchors, which are the unit vectors. */
function mixtures({ cols, rank }: Size, random: Random): Dense {
  const byColumn = new Dense(cols, rank);
  for (const [place, j] of permutation(cols, random.stream(cols)).entries()) {
    const weights = byColumn.row(j);
    if (place < rank) weights[place] = 1;
    else weights.set(weights.map((_, d) => -Math.log(random.stream(j).uniform(d))));
  }
  return byColumn.scaleRows((j) => 1 / sum(byColumn.row(j))).transposed();
}

/** W·H with W exponential and H separable, and then each entry off by 1% of itself. */
export function events(size: Size, random: Random): DenseRows {
  const { rows, cols, rank } = size;
  const [ofH, ofW, ofNoise] = [0, 1, 2].map((part) => random.stream(part));
  const h = mixtures(size, ofH);
  const noise = new Float64Array(cols);

  const fill = (panel: Dense, first: number): void => {
    Dense.build(panel.rows, rank, (i, d) => -Math.log(ofW.stream(first + i).uniform(d))).times(h, panel);
    for (let i = 0; i < panel.rows; i++) {
      const row = panel.row(i);
      fillNormal(noise, ofNoise.stream(first + i));
      for (let j = 0; j < cols; j++) row[j] *= 1 + 0.01 * noise[j];
    }
  };
  return { rows, cols, fill };
}

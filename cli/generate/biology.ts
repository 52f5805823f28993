/** Stand-ins for the counts of a single-cell experiment, and for the genotypes of a cohort. */
import { appender } from '../../base/storage.ts';
import { Dense } from '../../matrix/dense.ts';
import { permutation, type Random } from '../../matrix/random.ts';
import { type DenseRows, fillNormal, type Size, type SparseRow, type SparseRows, zipf } from './workload.ts';
import type { Writer } from './writers.ts';

/** The deviation of the logarithm of a cell's number of genes, and the share of its molecules that mark its type. */
const CELL = { spread: 0.4, marking: 0.25 };
/** Genes are expressed by Zipf's law, apart from about so many at the top, which are alike. */
const COMMON_GENES = 8;

/** Each cell has one of `rank` types. Molecules are drawn for it until it has its number of distinct genes. */
export function cells({ rows, cols, rank, perRow }: Size, random: Random): SparseRows {
  const [ofGenes, ofDepths, ofCells] = [0, 1, 2].map((part) => random.stream(part));
  const [genes, place, typeOf] = [permutation(cols, ofGenes), zipf(cols, COMMON_GENES), zipf(rank, rank / 3)];
  const depth = (i: number): number => Math.exp(CELL.spread * ofDepths.normal(i) - CELL.spread ** 2 / 2);
  const lengthOf = (i: number): number => Math.max(1, Math.min(cols, Math.round(perRow * depth(i))));
  const counts = new Int32Array(cols);

  const row = (i: number): SparseRow => {
    const [draws, indices] = [ofCells.stream(i), new Int32Array(lengthOf(i))];
    const shift = Math.floor(((typeOf(draws.uniform(0)) + 1) * cols) / (rank + 1));
    for (let found = 0, draw = 1; found < indices.length; draw++) {
      const marks = draw % (1 / CELL.marking) === 0;
      const gene = genes[(place(draws.uniform(draw)) + (marks ? shift : 0)) % cols];
      if (counts[gene]++ === 0) indices[found++] = gene;
    }
    const values = new Float64Array(indices.sort().length);
    for (let e = 0; e < indices.length; e++) [values[e], counts[indices[e]]] = [counts[indices[e]], 0];
    return { indices, values };
  };
  let entries = 0;
  for (let i = 0; i < rows; i++) entries += lengthOf(i);
  return { rows, cols, entries, row };
}

/** Wright's fixation index of the first population and of the last, and the share of calls that are missing. */
const COHORT = { mostDrift: 0.08, leastDrift: 0.01, missing: 0.005 };

export interface Genotypes extends DenseRows {
  populations: number;
  /** Fills `calls` with one variant's, for the people from `first` on. */
  variant(j: number, first: number, calls: Float64Array): void;
}

/** Person i is of population i mod `rank`, whose allele frequencies have drifted from common ones. */
export function genotypes({ rows, cols, rank }: Size, random: Random): Genotypes {
  const [ofFrequencies, ofCalls] = [0, 1].map((part) => random.stream(part));
  const drift = (at: number): number =>
    COHORT.mostDrift * (COHORT.leastDrift / COHORT.mostDrift) ** (at / Math.max(1, rank - 1));
  const present = 1 - COHORT.missing;

  function variant(j: number, first: number, calls: Float64Array): void {
    const [stream, draws] = [ofFrequencies.stream(j), ofCalls.stream(j)];
    const common = 0.05 + 0.45 * stream.uniform(0);
    const frequencies = fillNormal(new Float64Array(rank), stream.stream(1)).map((noise, at) =>
      Math.max(0.001, Math.min(0.999, common + noise * Math.sqrt(drift(at) * common * (1 - common)))),
    );
    for (let i = 0; i < calls.length; i++) {
      const p = frequencies[(first + i) % rank];
      const u = draws.uniform(first + i) / present;
      calls[i] = u >= 1 ? Number.NaN : Number(u < p * p) + Number(u < p * (2 - p));
    }
  }
  function fill(panel: Dense, first: number): void {
    const turned = new Dense(cols, panel.rows);
    for (let j = 0; j < cols; j++) variant(j, first, turned.row(j));
    turned.transposed(panel);
  }
  return { rows, cols, populations: rank, variant, fill };
}

/** PLINK's two bits for 0, 1 and 2 copies of the first allele, and for a missing call. */
const CODES = [3, 2, 0];
const MISSING_CODE = 1;

/** PLINK's .bed, a variant at a time. */
export const bed: Writer<Genotypes> = function* ({ rows, cols, variant }, write) {
  const [append, calls] = [appender(write), new Float64Array(rows)];
  append(Uint8Array.of(0x6c, 0x1b, 1));
  for (let j = 0; j < cols; j++) {
    variant(j, 0, calls);
    const packed = new Uint8Array(Math.ceil(rows / 4));
    for (let i = 0; i < rows; i++)
      packed[i >> 2] |= (calls[i] >= 0 ? CODES[calls[i] | 0] : MISSING_CODE) << (2 * (i & 3));
    append(packed);
    if (j % 64 === 63) yield (rows * (j + 1)) / cols;
  }
};

function lines(
  count: (matrix: Genotypes) => number,
  line: (index: number, matrix: Genotypes) => string,
): Writer<Genotypes> {
  return function* (matrix, write) {
    const append = appender(write);
    for (let index = 0; index < count(matrix); index++) append(`${line(index, matrix)}\n`);
    yield matrix.rows;
  };
}

/** The files that go with a .bed. A person's family is the population. */
export const BED_COMPANIONS = {
  '.bim': lines(
    ({ cols }) => cols,
    (j) => `1\tv${j + 1}\t0\t${100 * (j + 1)}\tA\tG`,
  ),
  '.fam': lines(
    ({ rows }) => rows,
    (i, { populations }) => `pop${(i % populations) + 1}\tperson${i + 1}\t0\t0\t0\t-9`,
  ),
};

/** Ratings in the formats of matrices. The ids of an entry are its row and its column, as its format counts them. */

import { InputError } from '../../base/errors.ts';
import { type DensePanel, isSparse, type SparsePanel } from '../../matrix/panel.ts';
import { placeOf } from '../../matrix/partition.ts';
import { cacheRows } from '../../matrix/views.ts';
import type { Dataset } from '../dataset.ts';
import { readHeader } from '../matrix-market.ts';
import { CoordinatePart, checkCount } from '../text/coordinates.ts';
import type { TextFile } from '../text/encoding.ts';
import { parseInParts } from '../text/split.ts';
import { PartBuilder, type RatingsContext, type RatingsPart } from './part.ts';

/** Takes entries by their row and column from 0. */
class Entries {
  readonly part = new PartBuilder();

  constructor(
    private readonly name: string,
    private readonly base: number,
  ) {}

  add(row: number, col: number, value: number): void {
    const [user, item] = [row + this.base, col + this.base];
    if (Math.abs(value) === Infinity) {
      throw new InputError(
        `In ${this.name}, user ${user} gives item ${item} an infinite rating. Correct or remove it.`,
      );
    }
    this.part.add(user, item, value);
  }

  addSparse({ rows, offsets, indices, values }: SparsePanel, firstRow: number): void {
    for (let i = 0; i < rows; i++) {
      for (let e = offsets[i]; e < offsets[i + 1]; e++) this.add(firstRow + i, indices[e], values[e]);
    }
  }

  /** Each row is a user, an item and perhaps a rating. */
  addListed({ rows, cols, values }: DensePanel, firstRow: number, rated: boolean): void {
    for (let i = 0, at = 0; i < rows; i++, at += cols) {
      if (!Number.isSafeInteger(values[at]) || !Number.isSafeInteger(values[at + 1])) {
        const fault = `Row ${firstRow + i} (counting from 0) of ${this.name} has an id that is not a whole number below 2^53`;
        throw new InputError(`${fault}. Correct it, or save the ratings as CSV or Parquet.`);
      }
      this.add(values[at], values[at + 1], rated && cols > 2 ? values[at + 2] : 1);
    }
  }

  close(): void {}
}

/** Reads the entries as they are listed, since the reader of matrices would add up those that repeat. */
export async function readMarketRatings(file: TextFile, { comm, options }: RatingsContext): Promise<RatingsPart> {
  const { banner, header } = readHeader(file, options.skip);
  if (banner.layout === 'array') {
    throw new InputError(`${file.name} is a dense array. Save the entries that are known in the coordinate layout.`);
  }
  const part = await parseInParts(
    comm,
    file,
    header.start,
    () => new CoordinatePart(header, new Entries(file.name, 1)),
  );
  checkCount(file, await comm.allreduce(part.count), header.entries);
  return part.triplets.part.finish(file.notices);
}

/** The stored entries of a sparse matrix, or the rows of a dense one that lists ratings. It closes the block. */
export async function ratingsOfDataset(
  dataset: Dataset,
  name: string,
  { comm, rated, counted }: RatingsContext,
): Promise<RatingsPart> {
  const { block, notices } = dataset;
  try {
    const needsThree = rated && !counted;
    if (!block.sparse && block.cols !== 3 && (needsThree || block.cols !== 2)) {
      const wanted = needsThree ? 'three: a user, an item and a rating' : 'two: a user and an item';
      const remedy =
        block.cols === 2 ? 'For pairs without ratings, use als --implicit.' : 'Choose them with --columns.';
      throw new InputError(`There are ${block.cols} columns in ${name}, and there must be ${wanted}. ${remedy}`);
    }
    const entries = new Entries(name, 0);
    let row = (await placeOf(block.rows, comm)).start;
    for (const panel of block.panels(cacheRows(3))) {
      if (isSparse(panel)) entries.addSparse(panel, row);
      else entries.addListed(panel, row, rated);
      row += panel.rows;
    }
    return entries.part.finish(notices);
  } finally {
    block.close();
  }
}

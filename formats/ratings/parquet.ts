/** Ratings in three columns of a Parquet file. */
import { InputError } from '../../base/errors.ts';
import type { ByteSource } from '../../base/storage.ts';
import { evenShare, type Range } from '../../matrix/partition.ts';
import { openTable, type TableColumn } from '../parquet/table.ts';
import { quote } from '../text/faults.ts';
import { chooseColumns } from './columns.ts';
import { PartBuilder, type RatingsContext, type RatingsPart } from './part.ts';

/** A function that gives the values of some runs, one at each call. */
function cursorOver<T>(runs: Iterable<ArrayLike<T>>): () => T {
  const iterator = runs[Symbol.iterator]();
  let run: ArrayLike<T> = [];
  let at = 0;
  return () => {
    while (at === run.length) [run, at] = [iterator.next().value, 0];
    return run[at++];
  };
}

function allSafe(column: TableColumn, rows: Range): boolean {
  for (const run of column.numbers(rows)) {
    for (let i = 0; i < run.length; i++) if (Math.abs(run[i]) > Number.MAX_SAFE_INTEGER) return false;
  }
  return true;
}

/** Numbers are much quicker to read than their text, which is needed only where they would lose digits. */
function idsOf(column: TableColumn, rows: Range): () => string | number | null {
  const numeric = column.kind === 'number' && allSafe(column, rows);
  return cursorOver<string | number | null>(numeric ? column.numbers(rows) : column.texts(rows));
}

function isId(id: string | number | null): id is string | number {
  return id !== null && id !== '' && !Number.isNaN(id);
}

export function readParquetRatings(source: ByteSource, context: RatingsContext): RatingsPart {
  const { comm, budget } = context;
  const { rows, columns } = openTable(source, budget);
  const names = columns.map(({ name }) => name);
  const { positions, notices } = chooseColumns(source.name, names, names.length, context);
  const [users, items, ratings]: TableColumn[] = positions.map((j) => columns[j]);
  if (ratings && ratings.kind !== 'number') {
    const remedy = 'Choose the user, the item and the rating with --columns.';
    throw new InputError(
      `Column ${quote(ratings.name)} of ${source.name} is not numbers, so it cannot be ratings. ${remedy}`,
    );
  }

  const share = evenShare(rows, comm.size, comm.rank);
  const [nextUser, nextItem] = [idsOf(users, share), idsOf(items, share)];
  const nextRating = ratings ? cursorOver(ratings.numbers(share)) : () => 1;
  const part = new PartBuilder();
  for (let row = share.start; row < share.end; row++) {
    const user = nextUser();
    const item = nextItem();
    const rating = nextRating();
    if (!isId(user) || !isId(item) || Math.abs(rating) === Infinity) {
      const fault = isId(user) ? (isId(item) ? 'an infinite rating' : 'no item') : 'no user';
      throw new InputError(`Row ${row} (counting from 0) of ${source.name} has ${fault}. Correct or remove it.`);
    }
    part.add(user, item, rating);
  }
  return part.finish(notices);
}

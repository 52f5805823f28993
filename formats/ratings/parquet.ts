/** Ratings in three columns of a Parquet or Arrow file. */
import { InputError } from '../../base/errors.ts';
import type { ByteSource } from '../../base/storage.ts';
import { evenShare, type Range } from '../../matrix/partition.ts';
import { openParquet } from '../parquet/footer.ts';
import { tableOf } from '../parquet/table.ts';
import { isUnnamed } from '../tables/roles.ts';
import type { Table, TableColumn } from '../tables/table.ts';
import { quote } from '../text/faults.ts';
import { chooseColumns, positionsByName } from './columns.ts';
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
  const numeric = column.kind !== 'text' && allSafe(column, rows);
  return cursorOver<string | number | null>(numeric ? column.numbers(rows) : column.texts(rows));
}

function isId(id: string | number | null): id is string | number {
  return id !== null && id !== '' && !Number.isNaN(id);
}

/** Those with one value in a row, apart from an index with no name. None of the rest may pass its role to another. */
function plainColumns({ file, columns }: Table, { options }: RatingsContext): TableColumn[] {
  const isPlain = ({ kind, lists }: TableColumn): boolean => kind !== 'other' && !lists;
  const named = options.columns ? [] : positionsByName(columns.map(({ name }) => name));
  const unfit = columns.find((column, j) => named.includes(j) && !isPlain(column));
  if (unfit) {
    const remedy = 'Write one row for each user and item, or choose other columns with --columns.';
    throw new InputError(`Column ${quote(unfit.name)} of ${file} holds neither single numbers nor text. ${remedy}`);
  }
  return columns.filter((column) => isPlain(column) && !(column.name.startsWith('__') && isUnnamed(column.name)));
}

function ratingsOf(table: Table, context: RatingsContext): RatingsPart {
  const { comm } = context;
  const [{ rows }, columns] = [table, plainColumns(table, context)];
  const names = columns.map(({ name }) => name);
  const { positions, notices } = chooseColumns(table.file, names, names.length, context);
  const [users, items, ratings]: TableColumn[] = positions.map((j) => columns[j]);
  if (ratings?.kind === 'text') {
    const remedy = 'Choose the user, the item and the rating with --columns.';
    throw new InputError(
      `Column ${quote(ratings.name)} of ${table.file} is not numbers, so it cannot be ratings. ${remedy}`,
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
      throw new InputError(`Row ${row} (counting from 0) of ${table.file} has ${fault}. Correct or remove it.`);
    }
    part.add(user, item, rating);
  }
  return part.finish(notices);
}

export async function readParquetRatings(source: ByteSource, context: RatingsContext): Promise<RatingsPart> {
  return ratingsOf(tableOf(await openParquet(source), context.budget), context);
}

export async function readArrowRatings(source: ByteSource, context: RatingsContext): Promise<RatingsPart> {
  const { openArrowTable } = await import('../arrow/read.ts');
  return ratingsOf((await openArrowTable(source, context.budget)).table, context);
}

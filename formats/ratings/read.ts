/** From files of any format to each rank's share of the ratings, in the order of the files. */
import { InputError } from '../../base/errors.ts';
import type { ByteSource, Storage } from '../../base/storage.ts';
import { sum } from '../../matrix/dense.ts';
import { detectFormat } from '../detect.ts';
import { type MemoryInput, openInMemory } from '../in-memory.ts';
import type { Inputs } from '../inputs.ts';
import { openDataset, withFile } from '../open.ts';
import { ownFiles } from '../stack.ts';
import { TextFile } from '../text/encoding.ts';
import { withLineNumbers } from '../text/faults.ts';
import { keepPositive } from './counts.ts';
import { ratingsOfDataset, readMarketRatings } from './matrix.ts';
import type { RatingsContext, RatingsPart } from './part.ts';
import { readTextRatings } from './text.ts';

/** The formats that list ratings, so that each file can be read by itself. */
const LISTS = ['csv', 'mtx', 'parquet', 'arrow'];

async function readList(source: ByteSource, context: RatingsContext): Promise<RatingsPart> {
  const format = await detectFormat(source, context.options.format);
  if (format === 'parquet') return (await import('./parquet.ts')).readParquetRatings(source, context);
  if (format === 'arrow') return (await import('./parquet.ts')).readArrowRatings(source, context);
  const file = new TextFile(source, context.options.encoding);
  return withLineNumbers(file, () => (format === 'mtx' ? readMarketRatings : readTextRatings)(file, context));
}

async function readFiles(inputs: Inputs, storage: Storage, context: RatingsContext): Promise<RatingsPart[]> {
  const { options } = context;
  const { files, name } = inputs;
  if (!LISTS.includes(await withFile(storage, files[0], (source) => detectFormat(source, options.format)))) {
    const dataset = await openDataset(inputs, storage, { ...context, options: { ...options, idsAreData: true } });
    return [await ratingsOfDataset(dataset, name, context)];
  }
  const parts: RatingsPart[] = [];
  for (const { file, comm } of ownFiles(files, context.comm)) {
    parts.push(await withFile(storage, file, (source) => readList(source, { ...context, comm })));
  }
  return parts;
}

/** All ranks call it together, and get the same notices. A `matrix` is the input itself. */
export async function readRatings(
  { inputs, matrix }: { inputs: Inputs; matrix?: MemoryInput },
  storage: Storage,
  context: RatingsContext,
): Promise<{ parts: RatingsPart[]; notices: string[] }> {
  const { name } = inputs;
  const parts = matrix
    ? [await ratingsOfDataset(await openInMemory(matrix, context), name, context)]
    : await readFiles(inputs, storage, context);
  const unliked = context.counted ? await context.comm.allreduce(sum(parts.map(keepPositive))) : 0;
  const accounts = parts.map(({ ratings, missing, notices }) => ({
    count: sum(ratings.map(({ items }) => items.length)),
    missing,
    notices,
  }));
  const all = (await context.comm.allgather(accounts)).flat();
  if (all.every(({ count }) => count === 0)) {
    throw new InputError(
      `${name} has no ${unliked > 0 ? 'count above 0' : 'ratings'}. Check the file, or give --columns.`,
    );
  }
  const notices = [...new Set(all.flatMap((account) => account.notices))];
  const missing = sum(all.map((account) => account.missing));
  if (missing > 0) notices.push(`Left out because the rating is missing: ${missing} of the rows of ${name}.`);
  if (unliked > 0) notices.push(`Left out because the count is 0 or negative: ${unliked} of the rows of ${name}.`);
  return { parts, notices };
}

/** A Parquet file as a matrix. */
import type { Reader } from '../dataset.ts';
import { readTable } from '../tables/read.ts';
import { openParquet } from './footer.ts';
import { tableOf } from './table.ts';

export const readParquet: Reader = async (source, context) => {
  const file = await openParquet(source);
  const dataset = await readTable(tableOf(file, context.budget), 'parquet', context);
  const compression = Array.from(file.codecs.values(), ({ name }) => name).join(', ');
  return { ...dataset, details: { ...dataset.details, 'row groups': String(file.groups.length), compression } };
};

/** A Parquet file as a matrix. */
import type { Reader } from '../dataset.ts';
import { readTable } from '../tables/read.ts';
import { codecName, prepareCodecs } from './codecs.ts';
import { openParquet } from './footer.ts';
import { tableOf } from './table.ts';

export const readParquet: Reader = async (source, context) => {
  const file = openParquet(source);
  await prepareCodecs(file.codecs);
  const dataset = await readTable(tableOf(file, context.budget), 'parquet', context);
  const stored = { 'row groups': String(file.groups.length), compression: file.codecs.map(codecName).join(', ') };
  return { ...dataset, details: { ...dataset.details, ...stored } };
};

import { closingWith } from '../../matrix/views.ts';
import type { Dataset, ReadContext, Reader } from '../dataset.ts';
import { TextFile } from './encoding.ts';
import { withLineNumbers } from './faults.ts';
import type { LabelStore } from './labels.ts';

export interface TextDataset extends Omit<Dataset, 'rowLabels'> {
  labels?: { name: string; store: LabelStore };
}

/** A reader for a text format: it decodes the source, gives faults their line, and closes the labels with the block. */
export function textReader(read: (file: TextFile, context: ReadContext) => Promise<TextDataset>): Reader {
  return async (source, context) => {
    const file = new TextFile(source, context.options.encoding);
    const { labels, block, ...dataset } = await withLineNumbers(file, () => read(file, context));
    return {
      ...dataset,
      block: closingWith(block, () => labels?.store.close()),
      rowLabels: labels && { name: labels.name, values: () => labels.store.values() },
    };
  };
}

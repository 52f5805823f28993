import type { RowBlock } from '../../matrix/panel.ts';
import type { Dataset, ReadContext, Reader } from '../dataset.ts';
import { TextFile } from './encoding.ts';
import { withLineNumbers } from './faults.ts';

/** A reader for a text format: it decodes the source, gives faults their line, and closes the source with the block. */
export function textReader(read: (file: TextFile, context: ReadContext) => Promise<Dataset>): Reader {
  return async (source, context) => {
    const file = new TextFile(source, context.options.encoding);
    const dataset = await withLineNumbers(file, () => read(file, context));
    const { rows, cols, sparse, entries } = dataset.block;
    const block: RowBlock = {
      rows,
      cols,
      sparse,
      entries,
      panels: (maxRows) => dataset.block.panels(maxRows),
      close: () => {
        dataset.block.close();
        source.close();
      },
    };
    return { ...dataset, block };
  };
}

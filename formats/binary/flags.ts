import { mapPanels, type RowBlock } from '../../matrix/panel.ts';
import { sparsePanels } from '../../matrix/views.ts';

/** A sparse block of booleans whose repeated entries were added up. For SciPy, true and true make true. */
export function asFlags(block: RowBlock): RowBlock {
  for (const { rows, offsets, values } of sparsePanels(block)) {
    for (let entry = offsets[0]; entry < offsets[rows]; entry++) {
      if (values[entry] > 1) return mapPanels(block, (panel) => ({ ...panel, values: panel.values.map(Math.sign) }));
    }
  }
  return block;
}

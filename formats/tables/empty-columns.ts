/** Columns that have no values: in a whole table, or in only some of the files that it is split into. */
import type { Communicator } from '../../comm/communicator.ts';
import type { RowBlock } from '../../matrix/panel.ts';
import { densePanels, mapDense } from '../../matrix/views.ts';
import { listNames, placesByName } from '../columns.ts';
import type { Dataset } from '../dataset.ts';
import { EMPTY_NOTICE } from './policy.ts';

/** The columns of a dense block that are missing in every row of every rank. The first rows usually settle it. */
export async function emptyColumns(block: RowBlock, comm: Communicator): Promise<number[]> {
  let empty = block.rows > 0 ? [...Array(block.cols).keys()] : undefined;
  for (const { rows, cols, values } of densePanels(block)) {
    for (let i = 0; i < rows && empty?.length; i++) empty = empty.filter((j) => Number.isNaN(values[i * cols + j]));
    if (!empty?.length) break;
  }
  const [first = [], ...rest] = (await comm.allgather(empty ? [empty] : [])).flat();
  const others = rest.map((columns) => new Set(columns));
  return first.filter((j) => others.every((columns) => columns.has(j)));
}

function withMissing(dataset: Dataset, filled: Set<string>): Dataset {
  const { block, columnNames = [], table, notices } = dataset;
  const all = table?.namesWithEmpty ?? [];
  const names = all.filter((name) => filled.has(name));
  if (names.length <= columnNames.length) return dataset;
  const places = placesByName(names, columnNames);
  const widened = mapDense(block, names.length, ({ rows, cols, values }, workspace) => {
    const wide = workspace.array<Float64Array>(Float64Array, rows * names.length);
    for (let i = 0, to = 0; i < rows; i++) {
      for (const j of places) wide[to++] = j < 0 ? Number.NaN : values[i * cols + j];
    }
    return wide;
  });
  const empty = all.filter((name) => !filled.has(name));
  const restated = empty.length > 0 ? [`${EMPTY_NOTICE}: column ${listNames(empty)}.`] : [];
  return {
    ...dataset,
    block: widened,
    columnNames: names,
    notices: notices.flatMap((notice) => (notice.startsWith(EMPTY_NOTICE) ? restated : notice)),
  };
}

/** A column that is empty in one file and has numbers in another is missing in the first. All ranks call it together. */
export async function restoreEmptyColumns(parts: { dataset: Dataset }[], comm: Communicator): Promise<void> {
  const lacking = parts.filter(({ dataset }) => dataset.table?.namesWithEmpty.length && !dataset.block.sparse);
  if ((await comm.allreduce(lacking.length)) === 0) return;
  const own = new Set(parts.flatMap(({ dataset }) => (dataset.block.rows > 0 && dataset.columnNames) || []));
  const filled = new Set((await comm.allgather([...own])).flat());
  for (const part of lacking) part.dataset = withMissing(part.dataset, filled);
}

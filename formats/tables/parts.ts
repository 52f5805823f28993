/** A table that is split into files. Each is judged by itself, so they must then agree on their columns and labels. */
import type { Communicator } from '../../comm/communicator.ts';
import { pickOrMissing } from '../../matrix/views.ts';
import { listNames, placesByName } from '../columns.ts';
import type { Dataset } from '../dataset.ts';
import { EMPTY_NOTICE } from './policy.ts';

interface Part {
  dataset: Dataset;
}

function withMissing(dataset: Dataset, filled: Set<string>): Dataset {
  const { block, columnNames = [], table, notices } = dataset;
  const all = table?.namesWithEmpty ?? [];
  const names = all.filter((name) => filled.has(name));
  if (names.length <= columnNames.length) return dataset;
  const empty = all.filter((name) => !filled.has(name));
  const restated = empty.length > 0 ? [`${EMPTY_NOTICE}: column ${listNames(empty)}.`] : [];
  return {
    ...dataset,
    block: pickOrMissing(block, placesByName(names, columnNames)),
    columnNames: names,
    notices: notices.flatMap((notice) => (notice.startsWith(EMPTY_NOTICE) ? restated : notice)),
  };
}

/** A column that is empty in one file and has numbers in another is missing in the first. */
async function restoreEmptyColumns(parts: Part[], comm: Communicator): Promise<void> {
  const lacking = parts.filter(({ dataset }) => dataset.table?.namesWithEmpty.length && !dataset.block.sparse);
  if ((await comm.allreduce(lacking.length)) === 0) return;
  const own = new Set(parts.flatMap(({ dataset }) => (dataset.block.rows > 0 && dataset.columnNames) || []));
  const filled = new Set((await comm.allgather([...own])).flat());
  for (const part of lacking) part.dataset = withMissing(part.dataset, filled);
}

/** A column may be distinct in one file and not in the next. The first file's choice of labels holds for all. */
async function agreeOnLabels(parts: Part[], comm: Communicator): Promise<void> {
  const labelled = parts.filter(({ dataset }) => dataset.table && dataset.rowLabels && dataset.block.rows > 0);
  const own = labelled.slice(0, 1).map(({ dataset }) => dataset.rowLabels?.name);
  const [first] = (await comm.allgather(own)).flat();
  for (const part of labelled) {
    const { rowLabels, annotations, notices } = part.dataset;
    const agreed = annotations?.rows?.find(({ name }) => name === first);
    if (!agreed || !rowLabels || rowLabels.name === first) continue;
    const rows = annotations?.rows?.map((column) => (column === agreed ? rowLabels : column));
    // What this file said of the two columns no longer holds, and the first file has said what does.
    const outdated = (notice: string): boolean =>
      [agreed, rowLabels].some(({ name }) => notice.includes(listNames([name])));
    part.dataset = {
      ...part.dataset,
      rowLabels: agreed,
      annotations: { rows },
      notices: notices.filter((notice) => !outdated(notice)),
    };
  }
}

/** All ranks call it together, each with its parts in order. */
export async function alignTables(parts: Part[], comm: Communicator): Promise<void> {
  await restoreEmptyColumns(parts, comm);
  await agreeOnLabels(parts, comm);
}

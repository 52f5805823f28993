/** `--columns`, `--exclude` and `--transpose`, for a dataset from any reader. */
import type { Communicator } from '../comm/communicator.ts';
import type { RowBlock } from '../matrix/panel.ts';
import { placeOf } from '../matrix/partition.ts';
import type { MemoryBudget } from '../matrix/scratch.ts';
import { transposeBlock } from '../matrix/transpose.ts';
import { pickDense, pickSparse } from '../matrix/views.ts';
import type { Dataset, Grid, ReadContext, RowLabels } from './dataset.ts';
import { columnSide, gridFrom, indicesTo, narrowed, rowSide } from './grid.ts';

export function pickColumns(block: RowBlock, columns: number[], budget: MemoryBudget): RowBlock {
  if (columns.length === block.cols && columns.every((column, place) => column === place)) return block;
  const picked = Int32Array.from(columns);
  return block.sparse ? pickSparse(block, picked, budget) : pickDense(block, picked);
}

/** Columns without names are named by their positions in the file, so that results can be traced back to it. */
export function withColumns(dataset: Dataset, columns: number[], budget: MemoryBudget): Dataset {
  const { block, grid, annotations, positionalNames } = dataset;
  return {
    ...dataset,
    block: pickColumns(block, columns, budget),
    columnNames: columns.map((column) => dataset.columnNames?.[column] ?? String(column)),
    positionalNames: !dataset.columnNames || positionalNames,
    annotations: annotations && {
      ...annotations,
      columns: annotations.columns?.map((texts) => picked(texts, columns)),
    },
    grid: grid && gridFrom(rowSide(grid), narrowed(columnSide(grid), columns, 'column')),
  };
}

/** The texts at some places. A place that has none gets an empty one. */
export function picked(texts: RowLabels, places: ArrayLike<number>): RowLabels {
  return {
    name: texts.name,
    values() {
      const all = [...texts.values()];
      return Array.from(places, (place) => all[place] ?? '');
    },
  };
}

/** The labels and annotations of this rank's rows whose flag is 1. */
export function labelsOfKeptRows(dataset: Dataset, flags: Uint8Array): Pick<Dataset, 'rowLabels' | 'annotations'> {
  const { rowLabels, annotations } = dataset;
  const kept = (labels: RowLabels): RowLabels => ({
    name: labels.name,
    *values() {
      let row = 0;
      for (const label of labels.values()) if (flags[row++]) yield label;
    },
  });
  return {
    rowLabels: rowLabels && kept(rowLabels),
    annotations: annotations && { ...annotations, rows: annotations.rows?.map(kept) },
  };
}

/** The texts of every rank's rows, on all of them. */
async function gathered(labels: RowLabels, comm: Communicator): Promise<string[]> {
  return (await comm.allgather([...labels.values()])).flat();
}

/** Only a grid of two sides can be turned, since a mask or several axes make no axis of rows. */
function turned({ grid, mask }: Dataset): Grid | undefined {
  if (grid?.columnAxes.length !== 1 || mask) return undefined;
  return gridFrom(columnSide(grid), rowSide(grid));
}

/** Masked columns do not become rows. The labels say which the others were. */
export async function transposed(dataset: Dataset, { comm, budget }: ReadContext): Promise<Dataset> {
  const { rowLabels, columnNames, annotations, mask, format, firstIndex, variable, selection, notices, details } =
    dataset;
  const block = await transposeBlock(comm, dataset.block, budget);
  const names = rowLabels && (await gathered(rowLabels, comm));
  const columns: RowLabels[] = [];
  for (const annotation of annotations?.rows ?? []) {
    const texts = await gathered(annotation, comm);
    columns.push({ name: annotation.name, values: () => texts });
  }
  dataset.block.close();
  const { start } = await placeOf(block.rows, comm);
  const own = (): number[] => indicesTo(block.rows).map((row) => mask?.kept[start + row] ?? start + row);
  const labels = { name: 'column', values: () => own().map((column) => columnNames?.[column] ?? String(column)) };
  const rows = annotations?.columns?.map((texts) => ({
    name: texts.name,
    values: () => picked(texts, own()).values(),
  }));
  return {
    block,
    format,
    columnNames: names,
    rowLabels: columnNames || mask ? labels : undefined,
    annotations: annotations && { rows, columns },
    grid: turned(dataset),
    firstIndex,
    variable,
    selection: selection && {
      ...selection,
      matches: selection.matches.map((match) => ({ ...match, ofColumns: !match.ofColumns })),
    },
    notices,
    details: { ...details, transposed: 'yes' },
  };
}

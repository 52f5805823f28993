/** Chooses the matrix in an HDF5 file or a Zarr store, and reads it with its names. */
import { type Candidate, chooseArray } from '../binary/choose.ts';
import { readSparse } from '../binary/sparse.ts';
import type { Dataset, ReadContext } from '../dataset.ts';
import { markAuxiliary } from '../fields/read-variable.ts';
import type { Variable } from '../fields/variable.ts';
import { cellRangerTables } from './cell-tables.ts';
import { noticesOnCells, tablesOf, withNames } from './names.ts';
import { type SparseGroup, sparseGroupAt } from './sparse-groups.ts';
import type { Tree } from './tree.ts';

export interface Contents {
  format: string;
  tree: Tree;
  groups: string[];
  variables: Variable[];
  /** Names that lead to another file, and that file. */
  links?: Map<string, string>;
  readDense(variable: Variable, variables: Variable[]): Dataset;
}

const ANNDATA_ANNOTATION = /^(obs|var|raw\/var|uns)\//;

function markAnnData(candidates: Candidate[]): void {
  for (const candidate of candidates) {
    candidate.main = candidate.name === 'X';
    candidate.auxiliary ||= ANNDATA_ANNOTATION.test(candidate.name);
  }
}

/** So that text can serve as coordinates. */
function withTexts(variable: Variable, tree: Tree): Variable {
  function texts(): string[] | undefined {
    const vector = tree.vector(variable.name);
    return vector && !vector.numbers ? [...vector.texts({ start: 0, end: vector.length })] : undefined;
  }
  return Object.assign(variable, { texts });
}

async function readGroup(group: SparseGroup, format: string, context: ReadContext): Promise<Dataset> {
  const matrix = group.arrays(context.budget);
  return {
    block: await readSparse(matrix, context),
    format,
    notices: group.cellsAsColumns ? noticesOnCells(group.name, context.options) : [],
    variable: { name: group.name },
    details: { dataset: group.name, layout: matrix.layout.toUpperCase() },
  };
}

export async function readTree(contents: Contents, context: ReadContext): Promise<Dataset> {
  const { format, tree, links } = contents;
  const groups = contents.groups.flatMap((path) => sparseGroupAt(tree, path));
  const whole = contents.variables.filter(({ name }) => !groups.some((group) => name.startsWith(`${group.name}/`)));
  const variables = markAuxiliary(whole).map((variable) => withTexts(variable, tree));
  const candidates = [...groups, ...variables];
  if (tree.group('obs') && tree.group('var')) markAnnData(candidates);

  const { chosen, notices } = chooseArray(tree.name, candidates, context.options.dataset, links);
  const sparse = 'arrays' in chosen;
  const tables =
    sparse && chosen.cellsAsColumns
      ? cellRangerTables(tree, chosen.name)
      : tablesOf(tree, chosen.name, sparse ? [] : chosen.dimensions());
  const labelled = tables.some(({ index, others }) => index || others.length > 0);
  const dataset = sparse
    ? await readGroup(chosen, format, context)
    : contents.readDense({ ...chosen, labelled }, variables);
  const named = await withNames(dataset, chosen.shape, tables, context.comm);
  return { ...named, notices: [...notices, ...dataset.notices] };
}

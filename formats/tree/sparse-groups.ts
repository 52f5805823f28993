/** Sparse matrices as AnnData, Cell Ranger and MATLAB store them: a group with three flat arrays. */
import type { MemoryBudget } from '../../matrix/scratch.ts';
import type { Candidate } from '../binary/choose.ts';
import type { SparseArrays } from '../binary/sparse-lines.ts';
import type { Tree } from './tree.ts';

export interface SparseGroup extends Candidate {
  cellsAsColumns: boolean;
  arrays(budget: MemoryBudget): SparseArrays;
}

interface Declared {
  layout: string;
  shape: number[];
  /** The arrays of starts, indices and values. */
  keys: string[];
}

const SCIPY_KEYS = ['indptr', 'indices', 'data'];

/** AnnData states the layout and the shape in attributes. The others are always CSC. */
function declaredLayout(tree: Tree, path: string): Declared | undefined {
  const attribute = tree.group(path)?.attribute ?? (() => undefined);
  const rows = attribute('MATLAB_sparse');
  if (typeof rows === 'object') {
    const cols = (tree.vector(`${path}/jc`)?.length ?? 1) - 1;
    return { layout: 'csc', shape: [rows.values[0], cols], keys: ['jc', 'ir', 'data'] };
  }
  const lengths = tree.vector(`${path}/barcodes`) && tree.vector(`${path}/shape`)?.numbers;
  if (lengths) return { layout: 'csc', shape: [...lengths.values()], keys: SCIPY_KEYS };
  const layout = String(attribute('encoding-type') ?? attribute('h5sparse_format')).slice(0, 3);
  const shape = attribute('shape') ?? attribute('h5sparse_shape');
  return typeof shape === 'object' ? { layout, shape: shape.values, keys: SCIPY_KEYS } : undefined;
}

/** One that lacks an array of real numbers is not numeric, which keeps its parts from being taken for the matrix. */
export function sparseGroupAt(tree: Tree, name: string): SparseGroup[] {
  const { layout, shape = [], keys = [] } = declaredLayout(tree, name) ?? {};
  if (layout !== 'csr' && layout !== 'csc') return [];
  const members = keys.flatMap((key) => tree.vector(`${name}/${key}`)?.numbers ?? []);
  const arrays = (budget: MemoryBudget): SparseArrays => {
    const [outer, inner, values] = members.map((member) => member.vector(budget));
    return { name: `${name} in ${tree.name}`, layout, rows: shape[0], cols: shape[1], outer, inner, values };
  };
  const cellsAsColumns = tree.vector(`${name}/barcodes`) !== undefined;
  return [{ name, shape, numeric: members.length === 3, cellsAsColumns, arrays }];
}

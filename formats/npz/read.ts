/** NumPy's .npz archives: dense arrays from `numpy.savez`, and sparse matrices from `scipy.sparse.save_npz`. */

import { InputError } from '../../base/errors.ts';
import type { ByteSource } from '../../base/storage.ts';
import { product } from '../../matrix/dense.ts';
import { damaged, readBytes } from '../binary/bytes.ts';
import { type Candidate, chooseArray } from '../binary/choose.ts';
import { ElementReader, isReal } from '../binary/elements.ts';
import { asFlags } from '../binary/flags.ts';
import { readSparse } from '../binary/sparse.ts';
import type { SparseArrays } from '../binary/sparse-lines.ts';
import type { Vector } from '../binary/vector.ts';
import { listNames } from '../columns.ts';
import type { Dataset, ReadContext, Reader } from '../dataset.ts';
import { checkArray, readArray } from '../npy.ts';
import { type NpyHeader, readNpyHeader } from '../npy-header.ts';
import { listMembers, type Member, MemberBytes } from './zip.ts';

interface Entry extends Candidate {
  bytes: MemberBytes;
  header: NpyHeader;
}

function listArrays(source: ByteSource): Entry[] {
  const members = listMembers(source);
  const arrays = members.filter(({ name }) => name.endsWith('.npy') && !name.startsWith('__MACOSX/'));
  if (arrays.length === 0) throw notNumpy(source.name, members);
  return arrays.map((member) => {
    const bytes = new MemberBytes(source, member);
    const header = readNpyHeader(bytes.head());
    return { name: member.name.slice(0, -4), shape: header.shape, numeric: isReal(header.dtype), bytes, header };
  });
}

function notNumpy(file: string, members: Member[]): InputError {
  const names = members.map(({ name }) => name);
  if (names.some((name) => name.startsWith('xl/') || name === 'content.xml')) {
    return new InputError(`${file} is a spreadsheet workbook, which rankwise does not read. Save the sheet as CSV.`);
  }
  if (names.some((name) => name.endsWith('/data.pkl'))) {
    return new InputError(
      `${file} is a PyTorch file, which rankwise does not read. Write tensor.numpy() with numpy.save.`,
    );
  }
  if (names.length === 0) return new InputError(`${file} is an empty archive. Save the matrix in it.`);
  return new InputError(`${file} is a ZIP archive of ${listNames(names, 3)}, not of NumPy arrays. Unpack it first.`);
}

/** Part `part` of an array that is cut into `parts` flat vectors. */
function vectorOf({ bytes, header }: Entry, part = 0, parts = 1): Vector {
  const element = checkArray(bytes, header);
  const length = product(header.shape) / parts;
  const byteOf = (index: number): number => header.dataPosition + (part * length + index) * element.size;
  return {
    length,
    async open(range) {
      const { source, position } = await bytes.open(byteOf(range.start), byteOf(range.end));
      const reader = new ElementReader(element);
      return {
        read: (start, count) => reader.read(source, position + (start - range.start) * element.size, count),
        close: () => source.close(),
      };
    },
  };
}

/** SciPy names the layout in a `format` array. Archives that were put together by hand show it by their indptr. */
function layoutOf(arrays: Map<string, Entry>, rows: number, cols: number): string | undefined {
  const format = arrays.get('format');
  if (format) {
    const [head, start] = [format.bytes.head(), format.header.dataPosition];
    return readBytes(head, start, Math.min(head.size - start, 12))
      .toString('latin1')
      .replaceAll('\0', '');
  }
  if (arrays.has('row')) return 'coo';
  const lines = (arrays.get('indptr')?.shape[0] ?? 0) - 1;
  return lines === rows ? 'csr' : lines === cols ? 'csc' : undefined;
}

function sparseArrays(name: string, arrays: Map<string, Entry>): SparseArrays {
  const array = (key: string): Entry => {
    const entry = arrays.get(key);
    if (!entry) throw damaged(name, `its sparse matrix has no ${key} array`);
    if (key !== 'data' && !/^.[iu]/.test(entry.header.dtype)) {
      throw damaged(name, `its ${key} array does not hold integers`);
    }
    return entry;
  };
  const { bytes, header } = array('shape');
  const axes = product(header.shape);
  if (axes !== 2) throw new InputError(`${name} holds a sparse array with ${axes} axes. Reshape it to two.`);
  const [rows, cols] = new ElementReader(checkArray(bytes, header)).read(bytes.head(), header.dataPosition, 2);
  const layout = layoutOf(arrays, rows, cols);
  if (layout !== 'csr' && layout !== 'csc' && layout !== 'coo') {
    const form = layout ? `${JSON.stringify(layout)} form` : 'an unknown form';
    throw new InputError(`${name} holds a sparse matrix in ${form}. Save matrix.tocsr() instead.`);
  }
  const keys = layout === 'coo' ? ['row', 'col'] : ['indptr', 'indices'];
  const [outer, inner] = keys.map((key, part) =>
    arrays.has('coords') ? vectorOf(array('coords'), part, 2) : vectorOf(array(key)),
  );
  return { name, layout, rows, cols, outer, inner, values: vectorOf(array('data')) };
}

async function readDense(source: ByteSource, entries: Entry[], context: ReadContext): Promise<Dataset> {
  // A lone array is read whatever it holds, for the more exact message.
  const lone = entries.length === 1 && context.options.dataset === undefined;
  const { chosen, notices } = lone
    ? { chosen: entries[0], notices: [] }
    : chooseArray(source.name, entries, context.options.dataset);
  const dataset = await readArray(chosen.bytes, chosen.header, context);
  return {
    ...dataset,
    format: 'npz',
    notices: [...notices, ...dataset.notices],
    variable: { name: chosen.name },
    details: { dataset: chosen.name, ...dataset.details, compression: chosen.bytes.deflated ? 'deflate' : 'none' },
  };
}

export const readNpz: Reader = async (source, context) => {
  const entries = listArrays(source);
  const arrays = new Map(entries.map((entry) => [entry.name, entry]));
  const sparse =
    arrays.has('data') && arrays.has('shape') && ['format', 'indptr', 'row'].some((key) => arrays.has(key));
  if (!sparse || context.options.dataset !== undefined) return readDense(source, entries, context);
  const matrix = sparseArrays(source.name, arrays);
  const summed = await readSparse(matrix, context);
  const block = arrays.get('data')?.header.dtype.endsWith('b1') ? asFlags(summed) : summed;
  return { block, format: 'npz', notices: [], details: { layout: matrix.layout.toUpperCase() } };
};

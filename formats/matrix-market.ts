/** Matrix Market (Boisvert, Pozo and Remington, 1996): coordinate files become sparse rows, and arrays dense ones. */

import { kernels } from '../kernels/index.ts';
import { sum } from '../matrix/dense.ts';
import type { RowBlock, SparsePanel } from '../matrix/panel.ts';
import type { MemoryBudget } from '../matrix/scratch.ts';
import { Triplets } from '../matrix/sparse/triplets.ts';
import { PanelStore } from '../matrix/stores/panel-store.ts';
import type { ReadContext, Reader } from './dataset.ts';
import { type Coordinates, checkCount, checkDeclared, readCoordinates } from './text/coordinates.ts';
import type { TextFile } from './text/encoding.ts';
import { LineFault, quote } from './text/faults.ts';
import { Lines, skipLines } from './text/lines.ts';
import { nextWords, parseNumberRows, wordsOf } from './text/number-rows.ts';
import { textReader } from './text/reader.ts';
import { type Part, parseInParts } from './text/split.ts';

const BANNER =
  /^%+ ?matrixmarket matrix (coordinate|array) (real|double|integer|unsigned-integer|pattern|complex)(?: (general|symmetric|skew-symmetric|hermitian))?$/;
const MIRRORS: Record<string, number> = { general: 0, symmetric: 1, hermitian: 1, 'skew-symmetric': -1 };
const PANEL_VALUES = 1 << 17;

interface Banner {
  layout: string;
  field: string;
  symmetry: string;
}

function readBanner(lines: Lines): Banner {
  let [position, line] = [lines.position, ''];
  while (!lines.done && line === '') [position, line] = [lines.position, wordsOf(lines.next()).join(' ')];
  const [, layout, field, symmetry = 'general'] = BANNER.exec(line.toLowerCase()) ?? [];
  if (!layout || (layout === 'array' && field === 'pattern')) {
    const example = '%%MatrixMarket matrix coordinate real general';
    throw new LineFault(
      position,
      `expected a banner such as "${example}", but found ${quote(line)}. Correct it, or give --format.`,
    );
  }
  if (field === 'complex') {
    throw new LineFault(
      position,
      'the matrix is complex, and only real ones can be read. Save its real part or its magnitude.',
    );
  }
  return { layout, field, symmetry };
}

function readSizes(lines: Lines, { layout, field, symmetry }: Banner): Coordinates {
  const dense = layout === 'array';
  const { position, words } = nextWords(lines) ?? { position: lines.file.size, words: [] };
  if (words.length !== (dense ? 2 : 3) || !words.every((word) => /^\d+$/.test(word))) {
    const expected = dense ? 'rows and columns' : 'rows, columns and entries';
    throw new LineFault(
      position,
      `expected the numbers of ${expected}, but found ${quote(words.join(' '))}. Correct the line.`,
    );
  }
  const [rows, cols, listed] = words.map(Number);
  const mirror = MIRRORS[symmetry];
  if (mirror !== 0 && rows !== cols) {
    throw new LineFault(
      position,
      `a ${symmetry} matrix is square, not ${rows} × ${cols}. Correct the sizes or the banner.`,
    );
  }
  const entries = listed ?? (mirror === 0 ? rows * cols : (rows * (rows + mirror)) / 2);
  checkDeclared(lines.file, position, { rows, cols, entries }, dense ? 2 : 4);
  return { rows, cols, entries, start: lines.position, pattern: field === 'pattern', mirror };
}

/** A run of an array's values, whose places are known only once the ranks before have counted theirs. */
class ValuesPart implements Part {
  readonly store: PanelStore;

  constructor(budget: MemoryBudget) {
    this.store = new PanelStore(budget, 1);
  }

  parse(lines: Lines): void {
    const accept = (values: Float64Array, rows: number): undefined => {
      if (rows > 0) this.store.append({ rows, cols: 1, values });
    };
    parseNumberRows(lines, { width: 1, expected: 'one number', accept });
  }

  close(): void {
    this.store.close();
  }
}

/** An array runs down its columns, from the diagonal if it is symmetric and from below it if it is skew. */
function placeValues(values: RowBlock, first: number, { rows, mirror }: Coordinates, triplets: Triplets): void {
  const top = (col: number): number => (mirror === 0 ? 0 : mirror > 0 ? col : col + 1);
  let [row, col] = [top(0) + first, 0];
  for (const panel of values.panels(PANEL_VALUES)) {
    for (let e = 0; e < panel.rows; e++, row++) {
      while (row >= rows) row += top(++col) - rows;
      triplets.add(row, col, panel.values[e]);
      if (mirror !== 0 && row !== col) triplets.add(col, row, mirror * panel.values[e]);
    }
  }
}

function densified(sparse: RowBlock, budget: MemoryBudget): RowBlock {
  const { cols } = sparse;
  const store = new PanelStore(budget, cols);
  const maxRows = Math.ceil(PANEL_VALUES / cols);
  const values = new Float64Array(maxRows * cols);
  for (const panel of sparse.panels(maxRows)) {
    const dense = { rows: panel.rows, cols, stride: cols, values };
    kernels.densify(dense, panel as SparsePanel);
    store.append(dense);
  }
  sparse.close();
  return store;
}

async function readArray(file: TextFile, header: Coordinates, { comm, budget }: ReadContext): Promise<RowBlock> {
  const part = await parseInParts(comm, file, header.start, () => new ValuesPart(budget));
  const counts = await comm.allgather(part.store.rows);
  const before = (rank: number): number => sum(counts.slice(0, rank));
  const triplets = new Triplets(budget);
  try {
    checkCount(file, before(comm.size), header.entries);
    placeValues(part.store, before(comm.rank), header, triplets);
  } finally {
    part.close();
  }
  return densified(await triplets.finish(comm, header.rows, header.cols), budget);
}

export function readHeader(file: TextFile, skip?: number): { banner: Banner; header: Coordinates } {
  const lines = new Lines(file, skipLines(file, skip));
  const banner = readBanner(lines);
  return { banner, header: readSizes(lines, banner) };
}

export const readMatrixMarket: Reader = textReader(async (file, context) => {
  const { banner, header } = readHeader(file, context.options.skip);
  const { block, notices } =
    banner.layout === 'array'
      ? { block: await readArray(file, header, context), notices: [] }
      : await readCoordinates(file, header, context);
  return { block, format: 'mtx', notices, details: { ...banner } };
});

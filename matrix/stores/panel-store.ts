import { bytesOf } from '../../base/storage.ts';
import { kernels } from '../../kernels/index.ts';
import {
  entriesOf,
  isSparse,
  type NumericArray,
  type NumericArrayType,
  type Panel,
  type RowBlock,
  type SparsePanel,
  splitPanel,
} from '../panel.ts';
import { type MemoryBudget, ScratchFile } from '../scratch.ts';
import { Workspace } from '../workspace.ts';
import { FileWindow } from './file-window.ts';
import { Slabs } from './slabs.ts';

type NarrowPanel = Omit<SparsePanel, 'values'> & Pick<Panel, 'values'>;

/** A panel packed as its values, then for a sparse one its indices and offsets, each padded to a multiple of 8 bytes. */
interface Packed {
  rows: number;
  cols: number;
  arrays: { type: NumericArrayType; length: number }[];
  size: number;
  /** The bytes, or their position in the scratch file. */
  place: Uint8Array | number;
}

function padded(bytes: number): number {
  return 8 * Math.ceil(bytes / 8);
}

/** The same numbers in 16 bits, if they fit. */
function shortened(array: NumericArray, space: Workspace): NumericArray {
  const short = space.array<Uint16Array>(Uint16Array, array.length);
  return kernels.shorten(short, array) ? short : array;
}

/** Panels that were costly to make: kept in memory while the budget lasts, and in a scratch file after that. */
export class PanelStore implements RowBlock {
  rows = 0;
  entries = 0;
  private readonly packed: Packed[] = [];
  private slabs = new Slabs();
  private readonly spaces = { values: new Workspace(), indices: new Workspace() };
  private spill?: { file: ScratchFile; window: FileWindow };

  /** A sparse store's `cols` may be set after its rows are in. Panels of about a megabyte work best. */
  constructor(
    private readonly budget: MemoryBudget,
    public cols: number,
    readonly sparse = false,
  ) {}

  /** The number of panels appended. */
  get length(): number {
    return this.packed.length;
  }

  /** Keeps a copy of the panel. A sparse one's values may be of any type, and are widened as they leave. */
  append(panel: Panel | NarrowPanel): void {
    const arrays = this.arraysOf(panel as Panel);
    const size = arrays.reduce((sum, array) => sum + padded(array.byteLength), 0);
    const place = this.budget.take(size) ? this.slabs.take(size) : this.scratch().file.size;
    let at = 0;
    for (const array of arrays) {
      if (typeof place === 'number') this.write(array);
      else place.set(bytesOf(array), at);
      at += padded(array.byteLength);
    }
    const layout = arrays.map(({ constructor: type, length }) => ({ type: type as NumericArrayType, length }));
    this.packed.push({ rows: panel.rows, cols: panel.cols, arrays: layout, size, place });
    this.rows += panel.rows;
    this.entries += entriesOf(panel as Panel);
  }

  /** A panel as it was appended: read-only, and valid until the next is asked for. */
  at(index: number): Panel {
    const { rows, cols, arrays, size, place } = this.packed[index];
    const bytes = typeof place === 'number' ? this.scratch().window.view<Uint8Array>(Uint8Array, place, size) : place;
    let at = bytes.byteOffset;
    const [values, indices, offsets] = arrays.map(({ type, length }) => {
      const array = new type(bytes.buffer, at, length);
      at += padded(array.byteLength);
      return array;
    });
    if (!this.sparse) return { rows, cols, values };
    return {
      rows,
      cols: this.cols,
      values: this.spaces.values.converted<Float64Array>(values, Float64Array),
      indices: this.spaces.indices.converted<Int32Array>(indices, Int32Array),
      offsets: offsets as Int32Array,
    };
  }

  *panels(maxRows: number): Generator<Panel> {
    for (let index = 0; index < this.length; index++) yield* splitPanel(this.at(index), maxRows);
    this.spill?.window.close(); // Mapped pages count as memory, and there may be a store for each of many files.
  }

  close(): void {
    for (const { place, size } of this.packed.splice(0)) {
      if (typeof place !== 'number') this.budget.release(size);
    }
    this.slabs = new Slabs();
    this.spill?.window.close();
    this.spill?.file.close();
    this.spill = undefined;
  }

  private scratch(): { file: ScratchFile; window: FileWindow } {
    if (!this.spill) {
      const file = new ScratchFile();
      this.spill = { file, window: new FileWindow(file) };
    }
    return this.spill;
  }

  private write(array: NumericArray): void {
    const { file } = this.scratch();
    file.append(bytesOf(array));
    file.append(new Uint8Array(padded(array.byteLength) - array.byteLength));
  }

  /** Sparse rows that must be widened anyway are made as short as can be, which halves the room that counts take. */
  private arraysOf(panel: Panel): NumericArray[] {
    if (!isSparse(panel)) return [panel.values.subarray(0, entriesOf(panel))];
    const [first, last] = [panel.offsets[0], panel.offsets[panel.rows]];
    const given = panel.offsets.subarray(0, panel.rows + 1);
    const offsets = first === 0 ? given : given.map((offset) => offset - first);
    const [values, indices] = [panel.values.subarray(first, last), panel.indices.subarray(first, last)];
    if (values.BYTES_PER_ELEMENT === 8) return [values, indices, offsets];
    return [shortened(values, this.spaces.values), shortened(indices, this.spaces.indices), offsets];
  }
}

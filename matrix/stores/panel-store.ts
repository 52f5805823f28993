import { bytesOf } from '../../base/storage.ts';
import {
  entriesOf,
  isSparse,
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

/** A panel packed as its values, then for a sparse one its indices and offsets, padded to a multiple of 8 bytes. */
interface Packed {
  rows: number;
  cols: number;
  entries: number;
  type: NumericArrayType;
  size: number;
  /** The bytes, or their position in the scratch file. */
  place: Uint8Array | number;
}

/** Panels that were costly to make: kept in memory while the budget lasts, and in a scratch file after that. */
export class PanelStore implements RowBlock {
  rows = 0;
  entries = 0;
  private readonly packed: Packed[] = [];
  private slabs = new Slabs();
  private readonly widened = new Workspace();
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

  /** Keeps a copy of the panel. A sparse one's values may be of any type of four bytes, and are widened as they leave. */
  append(panel: Panel | NarrowPanel): void {
    const parts = partsOf(panel as Panel);
    const size = 8 * Math.ceil(parts.reduce((sum, part) => sum + part.length, 0) / 8);
    const place = this.budget.take(size) ? this.slabs.join(parts, size) : this.write(parts, size);
    const entries = entriesOf(panel as Panel);
    const type = panel.values.constructor as NumericArrayType;
    this.packed.push({ rows: panel.rows, cols: panel.cols, entries, type, size, place });
    this.rows += panel.rows;
    this.entries += entries;
  }

  /** A panel as it was appended: read-only, and valid until the next is asked for. */
  at(index: number): Panel {
    const { rows, cols, entries, type, size, place } = this.packed[index];
    const { buffer, byteOffset } =
      typeof place === 'number' ? this.scratch().window.view<Uint8Array>(Uint8Array, place, size) : place;
    if (!this.sparse) return { rows, cols, values: new type(buffer, byteOffset, entries) };
    const stored = new type(buffer, byteOffset, entries);
    const values = stored instanceof Float64Array ? stored : this.widened.array<Float64Array>(Float64Array, entries);
    if (values !== stored) values.set(stored);
    return {
      rows,
      cols: this.cols,
      values,
      indices: new Int32Array(buffer, byteOffset + stored.byteLength, entries),
      offsets: new Int32Array(buffer, byteOffset + stored.byteLength + 4 * entries, rows + 1),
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

  private write(parts: Uint8Array[], size: number): number {
    const { file } = this.scratch();
    const position = file.size;
    for (const part of parts) file.append(part);
    file.append(new Uint8Array(position + size - file.size));
    return position;
  }
}

function partsOf(panel: Panel): Uint8Array[] {
  if (!isSparse(panel)) return [bytesOf(panel.values.subarray(0, entriesOf(panel)))];
  const [first, last] = [panel.offsets[0], panel.offsets[panel.rows]];
  const given = panel.offsets.subarray(0, panel.rows + 1);
  const offsets = first === 0 ? given : given.map((offset) => offset - first);
  return [panel.values.subarray(first, last), panel.indices.subarray(first, last), offsets].map(bytesOf);
}

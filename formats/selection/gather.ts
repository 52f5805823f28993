/** Some points of an N-dimensional array as a matrix, with any of its axes along the rows. */
import { product } from '../../matrix/dense.ts';
import { blockOf, type NumericArray, type NumericArrayType, type RowBlock } from '../../matrix/panel.ts';
import type { Range } from '../../matrix/partition.ts';
import type { MemoryBudget } from '../../matrix/scratch.ts';
import { StripStore } from '../../matrix/stores/strip-store.ts';
import { densePanels, keptIfRoom, pickDense, reshaped } from '../../matrix/views.ts';
import { Workspace } from '../../matrix/workspace.ts';
import type { StoredArray } from '../binary/array.ts';
import { outerSums, stridesOf } from '../binary/strided.ts';
import { indicesTo } from '../grid.ts';

/** The indices that are wanted along an axis, in order: a run, or a list. */
export type Indices = Range | number[];

/** What is read at once along an axis: the indices that take the places from `place` on, and a run that holds them. */
interface Piece extends Range {
  place: number;
  indices: Indices;
}

/** The most values that a row of a box may span, and the values that are rearranged at once. */
const ROW_VALUES = 1 << 22;
const TILE_VALUES = 1 << 20;
/** An axis with more runs than this is read through its gaps. */
const MAX_RUNS = 8;

export function countOf(indices: Indices): number {
  return Array.isArray(indices) ? indices.length : indices.end - indices.start;
}

export function partOf(indices: Indices, { start, end }: Range): Indices {
  return Array.isArray(indices)
    ? indices.slice(start, end)
    : { start: indices.start + start, end: indices.start + end };
}

function listOf(indices: Indices): number[] {
  return Array.isArray(indices) ? indices : indicesTo(countOf(indices)).map((index) => indices.start + index);
}

export function boundsOf(indices: Indices): Range {
  if (!Array.isArray(indices)) return indices;
  const start = indices.reduce((least, index) => Math.min(least, index), indices[0] ?? 0);
  return { start, end: indices.reduce((most, index) => Math.max(most, index + 1), start) };
}

/** A list that counts up by ones is a run. */
function simplified(indices: Indices): Indices {
  return Array.isArray(indices) && indices.every((index, at) => index === indices[0] + at)
    ? boundsOf(indices)
    : indices;
}

/** Pieces that span at most `longest`. With `apart` they skip the gaps, where those are few; with `rising` none turns back. */
function piecesOf(indices: Indices, longest: number, { apart = false, rising = false }): Piece[] {
  const places: number[] = [];
  if (Array.isArray(indices)) {
    const startsRun = (at: number): boolean => indices[at] !== indices[at - 1] + 1;
    const skips = apart && indices.filter((_, at) => startsRun(at)).length <= MAX_RUNS;
    let [low, high] = [Number.NEGATIVE_INFINITY, 0];
    for (const [at, index] of indices.entries()) {
      [low, high] = [Math.min(low, index), Math.max(high, index)];
      if (high - low < longest && !(skips && startsRun(at)) && !(rising && index < high)) continue;
      places.push(at);
      low = high = index;
    }
  } else for (let place = 0; place < countOf(indices); place += longest) places.push(place);
  return places.map((place, at) => {
    const own = simplified(partOf(indices, { start: place, end: places[at + 1] ?? countOf(indices) }));
    return { ...boundsOf(own), place, indices: own };
  });
}

function* combinations([pieces, ...rest]: Piece[][]): Generator<Piece[]> {
  if (!pieces) yield [];
  else for (const piece of pieces) for (const others of combinations(rest)) yield [piece, ...others];
}

/** Where a box's wanted points lie in it, over the given axes in their order. */
function offsetsIn(box: Piece[], axes: number[]): Int32Array {
  const strides = stridesOf(box.map(({ start, end }) => end - start));
  return outerSums(
    axes.map((axis) => listOf(box[axis].indices).map((index) => (index - box[axis].start) * strides[axis])),
  );
}

/** The runs of consecutive rows, or columns, that a box's points make in the matrix. `first` counts those points. */
function runsIn(box: Piece[], axes: number[], counts: number[]): { first: number; target: number; length: number }[] {
  const strides = stridesOf(axes.map((axis) => counts[axis]));
  const places = axes.map((axis, at) =>
    indicesTo(countOf(box[axis].indices)).map((i) => (box[axis].place + i) * strides[at]),
  );
  const [targets, runs] = [outerSums(places), []] as [Int32Array, ReturnType<typeof runsIn>];
  for (let first = 0, end = 1; first < targets.length; first = end++) {
    while (targets[end] === targets[end - 1] + 1) end++;
    runs.push({ first, target: targets[first], length: end - first });
  }
  return runs;
}

function pickInto(target: NumericArray, source: NumericArray, rows: Int32Array, columns: Int32Array): NumericArray {
  for (let i = 0, to = 0; i < rows.length; i++) {
    for (let j = 0, from = rows[i]; j < columns.length; j++) target[to++] = source[from + columns[j]];
  }
  return target;
}

/** A box in tiles of at most `height` rows, each with its own piece of the first axis. They share their memory. */
function* tilesOf(block: RowBlock, first: Piece, height: number): Generator<[Piece, NumericArray]> {
  const workspace = new Workspace();
  const pieces = piecesOf(first.indices, height, {});
  let [next, row] = [0, first.start];
  for (const { rows, cols, values } of densePanels(block)) {
    for (; next < pieces.length && pieces[next].start < row + rows; next++) {
      const { start, end, place } = pieces[next];
      const tile = workspace.array(values.constructor as NumericArrayType, (end - start) * cols);
      const [from, to] = [Math.max(start, row), Math.min(end, row + rows)];
      tile.set(values.subarray((from - row) * cols, (to - row) * cols), (from - start) * cols);
      if (to < end) break;
      yield [{ ...pieces[next], place: first.place + place }, tile];
    }
    row += rows;
  }
}

class Gathering {
  private readonly counts: number[];
  private readonly columnAxes: number[];
  private readonly pieces: Piece[][];

  constructor(
    private readonly array: StoredArray,
    wanted: Indices[],
    private readonly rowAxes: number[],
    private readonly budget: MemoryBudget,
  ) {
    const [{ shape, box, slice }, strides] = [array, stridesOf(array.shape)];
    this.counts = wanted.map(countOf);
    this.columnAxes = indicesTo(shape.length).filter((axis) => !rowAxes.includes(axis));
    // Values that lie in the file as they are cost little to pass over, and chunks must be unpacked.
    this.pieces = wanted.map((indices, axis) => {
      if (axis === 0) return piecesOf(indices, shape[0], { apart: !slice, rising: true });
      if (!box) return [{ start: 0, end: shape[axis], place: 0, indices }];
      return piecesOf(indices, Math.max(1, Math.floor(ROW_VALUES / strides[axis])), { apart: !slice });
    });
  }

  block(): RowBlock {
    const box = this.pieces.map(([piece]) => piece);
    const leads = this.counts[0] === 1 || this.rowAxes.find((axis) => this.counts[axis] > 1) === 0;
    const streams = leads && !Array.isArray(box[0].indices) && this.pieces.every(({ length }) => length === 1);
    return streams ? this.view(box) : this.copy();
  }

  private lengthOf(axes: number[]): number {
    return product(axes.map((axis) => this.counts[axis]));
  }

  private read(box: Piece[]): RowBlock {
    const ranges = box.map(({ start, end }) => ({ start, end }));
    return this.array.box?.(ranges, this.budget) ?? this.array.rows(ranges[0], this.budget);
  }

  /** Where each index of the first axis gives whole rows, they are worked out as they pass. */
  private view(box: Piece[]): RowBlock {
    const block = this.read(box);
    const order = [...this.rowAxes, ...this.columnAxes].filter((axis) => axis > 0);
    const offsets = offsetsIn(box, order);
    const asStored = offsets.length === block.cols && offsets.every((offset, at) => offset === at);
    return reshaped(
      asStored ? block : keptIfRoom(pickDense(block, offsets), this.budget),
      this.lengthOf(this.columnAxes),
    );
  }

  private copy(): RowBlock {
    const { rowAxes, columnAxes, counts, pieces } = this;
    const widest = pieces.slice(1).map((own) => own.reduce((most, { start, end }) => Math.max(most, end - start), 0));
    const height = Math.max(1, Math.floor(TILE_VALUES / product(widest)));
    const workspace = new Workspace();
    let store: StripStore | undefined;
    for (const box of combinations(pieces)) {
      const block = this.read(box);
      for (const [first, values] of tilesOf(block, box[0], height)) {
        const [tile, type] = [box.with(0, first), values.constructor as NumericArrayType];
        store ??= new StripStore(this.budget, type, this.lengthOf(rowAxes), this.lengthOf(columnAxes));
        const [rowOffsets, columnOffsets] = [offsetsIn(tile, rowAxes), offsetsIn(tile, columnAxes)];
        const columnRuns = runsIn(tile, columnAxes, counts);
        for (const down of runsIn(tile, rowAxes, counts)) {
          const rows = rowOffsets.subarray(down.first, down.first + down.length);
          for (const { first: from, target, length: cols } of columnRuns) {
            const picked = pickInto(
              workspace.array(type, rows.length * cols),
              values,
              rows,
              columnOffsets.subarray(from, from + cols),
            );
            store.write(down.target, target, { rows: rows.length, cols, values: picked });
          }
        }
      }
      block.close();
    }
    return (store as StripStore).finish();
  }
}

/** The rows are the product of `rowAxes` in their order, and the columns that of the other axes. */
export function gather(array: StoredArray, given: Indices[], rowAxes: number[], budget: MemoryBudget): RowBlock {
  const wanted = given.map(simplified);
  const counts = wanted.map(countOf);
  if (counts.includes(0)) {
    const cols = product(counts.filter((_, axis) => !rowAxes.includes(axis)));
    return blockOf({ rows: 0, cols, values: new Float64Array(0) });
  }
  const whole = wanted.every(
    (indices, axis) => !Array.isArray(indices) && (axis === 0 || counts[axis] === array.shape[axis]),
  );
  if (whole && rowAxes.join() === '0') return array.rows(boundsOf(wanted[0]), budget);
  if (array.slice && counts[0] === 1 && counts.length > 1) {
    const inner = rowAxes.filter((axis) => axis > 0).map((axis) => axis - 1);
    return gather(array.slice(boundsOf(wanted[0]).start), wanted.slice(1), inner, budget);
  }
  return new Gathering(array, wanted, rowAxes, budget).block();
}

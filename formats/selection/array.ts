/** An N-dimensional array as a matrix, under `--where` and `--samples`. */
import { InputError } from '../../base/errors.ts';
import { product } from '../../matrix/dense.ts';
import { MAX_COLUMNS, type NumericArray, type RowBlock } from '../../matrix/panel.ts';
import { evenShare, type Range } from '../../matrix/partition.ts';
import { mapDense } from '../../matrix/views.ts';
import { isLong } from '../axes.ts';
import { requireValues, type StoredArray } from '../binary/array.ts';
import type { AuxiliaryCoordinate, Axis, Dataset, Grid, ReadContext, Selection } from '../dataset.ts';
import { columnSide, gridFrom, isInformative, lengthsOf, type Side, sideOf, spread } from '../grid.ts';
import { type Condition, matchNumbers, NothingSelected, parseCondition, requireMet } from './conditions.ts';
import { type Applied, crop, givesPositions } from './crop.ts';
import { boundsOf, countOf, gather, type Indices, partOf } from './gather.ts';
import { FILE_AXIS, noticesOnAxes, sampleAxesOf } from './sample-axes.ts';

export interface Description extends Side {
  /** The time of an array that has no axis for it. */
  moment?: Axis;
  /** Whether its reader will label its first two axes, after which conditions on those are applied. */
  labelled?: boolean;
}

/** ERA5 has its final and its preliminary data along this axis, each missing where the other is not. */
const VERSION_AXIS = 'expver';

/** At each point, the first value along one of the column axes that is not missing. */
function merged(block: RowBlock, axes: Axis[], place: number): RowBlock {
  const [{ length }, run] = [axes[place], product(lengthsOf(axes.slice(place + 1)))];
  return mapDense(block, block.cols / length, ({ rows, cols, values }, workspace) => {
    const first = workspace.array<Float64Array>(Float64Array, (rows * cols) / length).fill(Number.NaN);
    for (let from = 0; from < rows * cols; from += run) {
      const to = run * Math.floor(from / run / length);
      for (let j = 0; j < run; j++) if (Number.isNaN(first[to + j])) first[to + j] = values[from + j];
    }
    return first;
  });
}

/** Columns whose flag is 0 become missing in every row, and so a mask. */
function blanked(block: RowBlock, flags: Uint8Array): RowBlock {
  return mapDense(block, block.cols, ({ rows, cols, values }, workspace) => {
    const kept = workspace.array<NumericArray>(
      values instanceof Float32Array ? Float32Array : Float64Array,
      rows * cols,
    );
    for (let at = 0; at < rows * cols; at += cols) {
      for (let j = 0; j < cols; j++) kept[at + j] = flags[j] ? values[at + j] : Number.NaN;
    }
    return kept;
  });
}

function asScalar({ coordinates = [], length: _, ...axis }: Axis): AuxiliaryCoordinate {
  return { ...axis, axes: [], values: coordinates };
}

/** What a rank is to read of an array, and what that will be. */
export class ArraySelection {
  /** The axes and coordinates that are left. */
  private readonly side: Side;
  private readonly applied: Applied[];
  private readonly rowAxes: number[];
  private readonly wanted: Indices[];
  /** This rank's part of the axis along which the rows are shared. */
  private readonly share: Range;
  /** Whether a scalar coordinate rules out the whole array, as it may one file of several. */
  private readonly excluded: boolean;
  /** Whether the rows are something else than the whole of the first axis. */
  private readonly folded: boolean;

  constructor(
    private readonly name: string,
    private readonly whole: Description,
    private readonly context: ReadContext,
  ) {
    const [{ axes, auxiliary, moment, labelled }, { comm, options }] = [whole, context];
    requireValues(name, lengthsOf(axes));
    const isMatrix = axes.length <= 2 && sampleAxesOf(name, axes, moment, options).length > 0;
    const defers = (axis: Axis, condition: Condition): boolean => {
      if (axis.coordinates || axis.names || !labelled) return false;
      return isMatrix || (axis === axes[0] && axis.name === condition.name && !givesPositions(condition));
    };
    const searched = { axes, auxiliary: moment ? [...auxiliary, asScalar(moment)] : auxiliary };
    const { side, kept, applied } = crop(searched, (options.where ?? []).map(parseCondition), defers);
    this.side = { axes: side.axes, auxiliary: side.auxiliary.slice(0, auxiliary.length) };
    this.rowAxes = sampleAxesOf(name, side.axes, moment, options);
    this.applied = applied;
    this.checkConditions();
    this.excluded = applied.some(({ along, match }) => along.length === 0 && !match.hits.includes(true));
    this.folded = this.rowAxes.join() !== '0' || (axes.length > 2 && kept[0] !== undefined);

    this.wanted = axes.map(({ length }, axis) => kept[axis] ?? { start: 0, end: length });
    const split = this.rowAxes.find((axis) => isLong(side.axes[axis])) ?? this.rowAxes[0];
    const count = split === undefined ? 1 : countOf(this.wanted[split]);
    this.share = evenShare(this.excluded ? 0 : count, comm.size, comm.rank);
    if (split !== undefined) this.wanted[split] = partOf(this.wanted[split], this.share);
  }

  /** The run of the first axis that holds this rank's values. */
  get bounds(): Range {
    return boundsOf(this.wanted[0]);
  }

  /** `decode` turns stored numbers into values. */
  read(
    array: StoredArray,
    decode = (block: RowBlock): RowBlock => block,
  ): Pick<Dataset, 'block' | 'grid' | 'notices' | 'selection'> {
    const { name, side, rowAxes, share, context } = this;
    const columns = side.axes.filter((_, axis) => !rowAxes.includes(axis));
    const cols = product(lengthsOf(columns));
    if (cols > MAX_COLUMNS) {
      throw new InputError(
        `${name} has ${cols} columns, and ${MAX_COLUMNS} is the limit. Choose other rows with --samples.`,
      );
    }
    const { budget, options } = context;
    const wanted =
      share.start < share.end
        ? this.wanted
        : [
            { start: 0, end: 0 },
            { start: 0, end: cols },
          ];
    let block = decode(gather(array, wanted, share.start < share.end ? rowAxes : [0], budget));
    const notices = noticesOnAxes(name, side.axes, rowAxes, options);

    const versions = this.versionsAmong(columns);
    if (versions >= 0) {
      block = merged(block, columns, versions);
      columns.splice(versions, 1);
      notices.push(
        `Merged the versions along ${VERSION_AXIS}, taking at each point the first that has a value. --where chooses one.`,
      );
    }
    const grid = gridFrom(this.rowSide(), sideOf(columns, side.auxiliary));
    const inside = this.columnsInside(grid);
    if (inside) {
      block = blanked(block, inside);
      notices.push('The region of --where is no box on this grid, so the cells outside it are masked.');
    }
    const selection = this.selectionOn(grid, versions >= 0);
    return { block, grid: isInformative(side.axes) || rowAxes.length === 0 ? grid : undefined, notices, selection };
  }

  private choosesColumns({ along }: Applied): boolean {
    return along.some((axis) => !this.rowAxes.includes(axis));
  }

  /** One file of several may have none of the rows, but each must have the columns. */
  private checkConditions(): void {
    const { name, side, rowAxes } = this;
    const onColumns = this.applied.filter((applied) => this.choosesColumns(applied));
    requireMet(
      onColumns.map(({ match }) => match),
      name,
    );
    const onBothSides = onColumns.find(({ along }) => along.some((axis) => rowAxes.includes(axis)));
    if (onBothSides) {
      throw new InputError(
        `--where ${onBothSides.condition.text}: ${onBothSides.ragged} varies along both the rows and the columns of ${name}. Put its axes on one side with --samples.`,
      );
    }
    if (side.axes.some(({ length }, axis) => length === 0 && !rowAxes.includes(axis))) throw this.noColumns();
  }

  private noColumns(): InputError {
    return new NothingSelected(`No column of ${this.name} meets every condition of --where. Loosen one of them.`);
  }

  private versionsAmong(columns: Axis[]): number {
    const { transpose, layout } = this.context.options;
    const asked = this.applied.some(({ along }) => this.side.axes[along[0]]?.name === VERSION_AXIS);
    const modelHasThem = layout?.columnAxes?.some(({ name }) => name === VERSION_AXIS);
    if (asked || transpose || modelHasThem || this.side.axes.length < 3) return -1;
    return columns.findIndex((axis) => axis.name === VERSION_AXIS && isLong(axis));
  }

  private rowSide(): Side {
    const { side, rowAxes, whole, excluded } = this;
    const axes =
      rowAxes.length > 0 ? rowAxes.map((axis) => side.axes[axis]) : [whole.moment ?? { name: FILE_AXIS, length: 1 }];
    if (excluded) return { axes: [{ ...axes[0], length: 0, coordinates: [] }], auxiliary: [] };
    return sideOf(
      axes,
      side.auxiliary.filter((coordinate) => coordinate.axes.length > 0),
    );
  }

  /** Flags for the columns that meet the conditions on coordinates of several dimensions, unless all do. */
  private columnsInside(grid: Grid): Uint8Array | undefined {
    const { axes, auxiliary } = columnSide(grid);
    let inside: Uint8Array | undefined;
    for (const { condition, ragged } of this.applied) {
      const coordinate = auxiliary.find(({ name }) => name === ragged);
      const flags = coordinate && matchNumbers(condition, coordinate, spread(coordinate, axes)).flags;
      if (flags) inside = inside?.map((flag, j) => flag & flags[j]) ?? flags;
    }
    if (inside && !inside.includes(1)) throw this.noColumns();
    return inside?.includes(0) ? inside : undefined;
  }

  private selectionOn({ rowAxis, columnAxes }: Grid, merges: boolean): Selection {
    const { applied, share, folded, rowAxes, side } = this;
    const { names } = rowAxis;
    const rowLabels = names && { name: rowAxis.name, values: () => names.slice(share.start, share.end) };
    const columnNames = columnAxes.length === 1 ? columnAxes[0].names : undefined;
    // Rows that make no box are still to be chosen.
    const done = applied.filter((each) => !each.ragged || this.choosesColumns(each));
    return {
      matches: done.map((each) => ({ ...each.match, ofColumns: this.choosesColumns(each) })),
      arranged: side.axes.length > 2 || rowAxes.length === 0,
      reshaped: rowAxes.join() !== '0' || merges,
      names: {
        ...((folded || rowLabels) && { rowLabels }),
        ...((folded || columnNames) && { columnNames }),
        ...(folded && { annotations: undefined }),
      },
    };
  }
}

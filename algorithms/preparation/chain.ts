/** A matrix with steps applied to it in turn: fitted to it, or replayed from a model. All ranks make the same calls. */
import { Dense } from '../../matrix/dense.ts';
import { DistributedMatrix, type RowVisitor } from '../../matrix/distributed.ts';
import { type ColumnMask, keptColumns, unmasked } from '../../matrix/masked.ts';
import type { RowBlock } from '../../matrix/panel.ts';
import { borrowed, closingWith, keptIfRoom, pickDense, pickSparse } from '../../matrix/views.ts';
import type { Fitted, StepContext, StepRequest } from './step.ts';
import { stepNamed } from './steps.ts';

/** A value that did not suit a step: its row in the matrix, and its column's position in the input. */
export interface StepFault {
  row: number;
  position: number;
  value: number;
  reason: string;
}

export interface ChainContext extends Omit<StepContext, 'fault'> {
  errorOf(fault: StepFault): Promise<Error>;
}

/** The chosen columns. Few of many are worth keeping, so that the steps before need not be repeated on every pass. */
function picked({ block, context }: DistributedMatrix, columns: Int32Array): RowBlock {
  if (columns.length === block.cols) return block;
  if (block.sparse) return closingWith(pickSparse(borrowed(block), columns, context.budget), () => block.close());
  const view = pickDense(block, columns);
  return 2 * columns.length <= block.cols ? keptIfRoom(view, context.budget) : view;
}

export class StepChain {
  /** Their tables have the input's full width, with NaN in the columns that were gone by then. */
  readonly fitted: Fitted[] = [];
  private fault?: StepFault;

  /** `a` and `mask` are always those after the steps so far. Closing a's block closes those before it. */
  constructor(
    public a: DistributedMatrix,
    public mask: ColumnMask,
    private readonly context: ChainContext,
  ) {}

  async fit(request: StepRequest): Promise<void> {
    const found = await stepNamed(request.step).fit?.(this.a, request, this.stepContext());
    if (found) await this.check();
    await this.replay({ ...request, ...found, table: unmasked(found?.table ?? new Dense(0, this.a.cols), this.mask) });
  }

  async replay(fitted: Fitted): Promise<void> {
    const [{ a, mask }, { apply }] = [this, stepNamed(fitted.step)];
    const table = keptColumns(fitted.table, mask.kept);
    this.fitted.push(fitted);
    if (apply) {
      this.a = await DistributedMatrix.of(a.context, await apply(a.block, { ...fitted, table }, this.stepContext()));
      return;
    }
    const columns = Int32Array.from(mask.kept.keys()).filter((j) => table.get(0, j) === 1);
    this.a = await DistributedMatrix.of(
      a.context,
      a.context.meter.time('read', () => picked(a, columns)),
    );
    this.mask = { ...mask, kept: columns.map((j) => mask.kept[j]) };
  }

  /** Throws, on every rank, for the first value so far that has not suited a step. */
  async check(): Promise<void> {
    const fault = (await this.a.comm.allgather(this.fault ?? null)).find(Boolean);
    if (fault) throw await this.context.errorOf(fault);
  }

  private stepContext(): StepContext {
    const [{ kept }, { firstRow }] = [this.mask, this.a.shape];
    const fault: StepContext['fault'] = (row, col, value, reason) => {
      this.fault ??= { row: firstRow + row, position: kept[col], value, reason };
    };
    return { ...this.context, fault };
  }
}

/** The positions of the columns that the steps began with, if a step left some out. */
export function firstColumns(steps: Fitted[]): Int32Array | undefined {
  const choice = steps.find(({ step }) => !stepNamed(step).apply)?.table.row(0);
  return choice && Int32Array.from(choice.keys()).filter((j) => !Number.isNaN(choice[j]));
}

/** Takes the steps back from the last, on rows of the input's full width, as far as `left`, which cannot be. */
export async function undoing(
  steps: Fitted[],
  context: Omit<StepContext, 'fault'>,
): Promise<{ undo: RowVisitor; left?: Fitted }> {
  const changes: RowVisitor[] = [];
  const undo: RowVisitor = (rows, start) => {
    for (const change of changes) change(rows, start);
  };
  for (const fitted of steps.toReversed()) {
    const step = stepNamed(fitted.step);
    if (!step.apply) continue;
    const change = await step.undo?.(fitted, { ...context, fault() {} });
    if (!change) return { undo, left: fitted };
    changes.push(change);
  }
  return { undo };
}

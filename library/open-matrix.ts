/** The DistributedMatrix that the built-in algorithms use, with its operands checked and given in ml-matrix. */
import type { Matrix } from 'ml-matrix';
import { fitPreparation } from '../algorithms/preparation/standardization.ts';
import { tsqr } from '../algorithms/tsqr.ts';
import { InputError } from '../base/errors.ts';
import { localFiles } from '../base/storage.ts';
import type { Communicator } from '../comm/communicator.ts';
import { soloWorld } from '../comm/memory.ts';
import type { ReadOptions } from '../formats/dataset.ts';
import { explained, inputOf, type MatrixInput, openInput, REMEDIES } from '../jobs/input/matrix-input.ts';
import { prepared } from '../jobs/input/prepared.ts';
import type { InputContext } from '../jobs/job.ts';
import { parseOptions, type Values } from '../jobs/options/declare.ts';
import { MISSING, PREPARE, requestedSteps } from '../jobs/options/prepare.ts';
import { INPUT, MEMORY, OUTPUT } from '../jobs/options/shared.ts';
import { prepareKernels } from '../kernels/index.ts';
import { Dense } from '../matrix/dense.ts';
import { type DistributedMatrix, filling } from '../matrix/distributed.ts';
import { Meter } from '../matrix/meter.ts';
import { onRoot } from '../matrix/on-root.ts';
import { pickRows } from '../matrix/select.ts';
import { standardizeInto } from '../matrix/standardize.ts';
import { columnTotals, deviations, type Survey, survey } from '../matrix/survey.ts';
import { Workspace } from '../matrix/workspace.ts';
import { throttled } from '../runtime/execute.ts';
import { InputGuard } from '../runtime/guards/input-guard.ts';
import { requireSameCommand } from '../runtime/guards/same-command.ts';
import { budgetOf } from '../runtime/memory.ts';
import { inputsOf } from '../runtime/setup.ts';
import { TemporaryFolder } from '../runtime/temporary-folder.ts';
import { agreedInput, type InputSharing } from './agreed-input.ts';
import { type Listeners, listener } from './call.ts';
import { Matrices } from './matrices.ts';
import { denseOf, type MatrixSource, type Rows } from './matrix-source.ts';

const OPTIONS = { ...INPUT, ...MEMORY, ...MISSING, ...PREPARE, quiet: OUTPUT.quiet };

export type OpenMatrixOptions = Values<typeof OPTIONS> & InputSharing & Listeners;

/** Consecutive rows of this rank, from its row `start`. Entry (i, j) is `values[i * cols + j]`. */
export interface RowPanel {
  start: number;
  rows: number;
  cols: number;
  values: Float64Array;
}

/** What a matrix shares with its centred forms. */
interface Opened {
  input: MatrixInput;
  name: string;
  comm: Communicator;
  matrices: Matrices;
  scratch: TemporaryFolder;
  surveyed?: Survey;
  closed?: true;
}

/** The m × n matrix A, of which each rank has a block of rows. Every rank calls each method but `panels` and `multiply`. */
export class OpenMatrix {
  readonly comm: Communicator;
  readonly rows: number;
  readonly cols: number;
  /** This rank has `localRows` rows, from `firstRow`. */
  readonly firstRow: number;
  readonly localRows: number;
  /** Each column's position in the input, from which columns with no values at all are left out. */
  readonly columnPositions: number[];
  readonly columnNames?: string[];
  readonly #opened: Opened;
  readonly #matrix: DistributedMatrix;
  readonly #scales?: Float64Array;

  private constructor(opened: Opened, matrix: DistributedMatrix, scales?: Float64Array) {
    const { input, comm } = opened;
    const names = input.dataset.columnNames;
    [this.#opened, this.#matrix, this.#scales, this.comm] = [opened, matrix, scales, comm];
    [this.rows, this.cols] = [matrix.rows, matrix.cols];
    [this.firstRow, this.localRows] = [matrix.shape.firstRow, matrix.block.rows];
    this.columnPositions = Array.from({ length: matrix.cols }, (_, j) => input.position(j));
    this.columnNames = names && this.columnPositions.map((position) => names[position]);
  }

  static async open(source: MatrixSource, options: OpenMatrixOptions): Promise<OpenMatrix> {
    const { comm = soloWorld(), local, signal, onWarning, onProgress, ...given } = options;
    const values = parseOptions(OPTIONS, given);
    const steps = requestedSteps(values);
    const input = await agreedInput(source, { comm, local, signal });
    const post = comm.rank === 0 ? listener({ onWarning, onProgress }, values.quiet) : () => {};
    const slow = await prepareKernels();
    if (slow) post({ type: 'warning', message: slow });
    const [ranks, scratch] = [comm.interruptible(signal), new TemporaryFolder({ reaped: true })];
    const opening = async (): Promise<OpenMatrix> => {
      await requireSameCommand(ranks, { name: 'openMatrix', operands: [], options: values });
      const inputs = await onRoot(ranks, () => inputsOf(input, scratch));
      const guard = new InputGuard(ranks, localFiles);
      await guard.compareCopies(inputs.paths);
      const context: InputContext = {
        comm: ranks,
        budget: await budgetOf(values, ranks),
        meter: new Meter(ranks, throttled(post)),
        task: { options: values, inputs, files: {} },
        storage: guard.storage,
        matrix: Array.isArray(input) ? undefined : input,
        notice: (message) => post({ type: 'notice', message }),
      };
      const dataset = await openInput(context, values as ReadOptions);
      const whole = await inputOf(context, dataset, values.missing)
        .then((raw) => prepared(context, raw, steps))
        .then((opened) => guard.check().then(() => opened))
        .catch((error) => {
          dataset.block.close();
          throw error;
        });
      return new OpenMatrix(
        { input: whole, name: inputs.name, comm, matrices: await Matrices.load(), scratch },
        whole.a,
      );
    };
    return opening().catch((error) => {
      scratch.remove();
      throw error;
    });
  }

  /** This rank's rows, dense, a cacheful at a time. A panel may be overwritten, and is valid until the next. */
  *panels(): Generator<RowPanel> {
    const [a, space] = [this.#a, new Workspace()];
    for (const [panel, start] of a.panels(a.panelRows(8))) {
      const { rows, cols, values } = standardizeInto(space.take(panel.rows, a.cols), panel, a.standardization);
      yield { start, rows, cols, values: values.subarray(0, rows * cols) };
      this.#checkOpen();
    }
  }

  /** This rank's rows of A·X, for X of n × b. */
  async multiply(x: Rows): Promise<Matrix> {
    const vectors = operand(x, this.cols).transposed();
    const product = new Dense(this.localRows, vectors.rows);
    this.#a.project(vectors, filling(product));
    return this.#opened.matrices.of(product);
  }

  /** Aᵀ·Y on every rank, where each gives its own rows of Y, which is m × b. */
  async transposeMultiply(y: Rows): Promise<Matrix> {
    const own = denseOf(y, 'Y');
    // A rank with no rows may not know b.
    const width = await this.#a.comm.allreduce(own.cols, { op: 'max' });
    const fits = own.rows === this.localRows && width > 0 && (own.rows === 0 || own.cols === width);
    const wrong = (await this.#a.comm.allgather(fits)).indexOf(false);
    if (wrong >= 0)
      throw new InputError(`On rank ${wrong}, Y must have a row for each of the rank's rows, all of one length.`);
    const product = await this.#a.combine(width, (start, count) => own.slice(start, start + count));
    return this.#checked(product.transposed());
  }

  /** Aᵀ·A·X on every rank, in one pass, for X of n × b. */
  async gramianMultiply(x: Rows): Promise<Matrix> {
    return this.#checked(await this.#a.total(this.#a.localGramianMultiply(operand(x, this.cols))));
  }

  /** Each column's mean, and its standard deviation with divisor m − 1. */
  async statistics(): Promise<{ mean: Float64Array; deviation: Float64Array }> {
    const [surveyed, scales] = [await this.#survey(), this.#scales];
    const deviation = deviations(surveyed, this.rows);
    if (!scales) return { mean: surveyed.mean.slice(), deviation };
    return { mean: new Float64Array(this.cols), deviation: deviation.map((value, j) => value * scales[j]) };
  }

  /** A with its columns' means subtracted, and with `scale` divided by their deviations. Nothing is copied. */
  async centered({ scale = false }: { scale?: boolean } = {}): Promise<OpenMatrix> {
    if (this.#scales && !scale) return this;
    const surveyed = await this.#survey();
    const { standardization } = fitPreparation({ ...surveyed, count: () => this.rows }, { scale });
    const matrix = this.#opened.input.a.standardized(standardization, deviations(surveyed, this.rows));
    return new OpenMatrix(this.#opened, matrix, standardization.factor);
  }

  /** A = Q·R, with R on every rank. With `q`, also this rank's rows of Q. */
  tsqr(options?: { q?: false }): Promise<{ r: Matrix }>;
  tsqr(options: { q: true }): Promise<{ r: Matrix; q: Matrix }>;
  async tsqr(options: { q?: boolean } = {}): Promise<{ r: Matrix; q?: Matrix }> {
    const { matrices } = this.#opened;
    const q = options.q ? new Dense(this.localRows, Math.min(this.rows, this.cols)) : undefined;
    const { r } = await this.#explaining(tsqr(this.#a, q && filling(q)));
    return { r: matrices.of(r), ...(q && { q: matrices.of(q) }) };
  }

  /** A few rows of A, by their positions in the whole, on every rank. */
  async pickRows(positions: readonly number[]): Promise<Matrix> {
    const wrong = positions.findIndex((row) => !Number.isInteger(row) || row < 0 || row >= this.rows);
    if (wrong >= 0)
      throw new InputError(`There is no row ${positions[wrong]}. The rows go from 0 to ${this.rows - 1}.`);
    return this.#opened.matrices.of(await pickRows(this.#a, positions));
  }

  /** Releases the input, for this matrix and its centred forms. The communicator stays open. */
  async close(): Promise<void> {
    const opened = this.#opened;
    if (opened.closed) return;
    opened.closed = true;
    // Other ranks may still be reading a copy that the root made.
    await this.comm.barrier().finally(() => {
      opened.input.dataset.block.close();
      opened.scratch.remove();
    });
  }

  get #a(): DistributedMatrix {
    this.#checkOpen();
    return this.#matrix;
  }

  #checkOpen(): void {
    if (this.#opened.closed) throw new InputError('The matrix has been closed. Call openMatrix again.');
  }

  async #survey(): Promise<Survey> {
    this.#checkOpen();
    this.#opened.surveyed ??= await this.#explaining(survey(this.#opened.input.a, { center: true }));
    return this.#opened.surveyed;
  }

  /** Where a product is not finite, this finds the value of A that is to blame, if there is one. */
  async #checked(product: Dense): Promise<Matrix> {
    if (!Number.isFinite(product.squares())) await this.#explaining(columnTotals(this.#opened.input.a));
    return this.#opened.matrices.of(product);
  }

  #explaining<T>(work: Promise<T>): Promise<T> {
    return work.catch(async (error) => {
      throw await explained(error, this.#opened.input, this.#opened.name, REMEDIES.drop);
    });
  }
}

function operand(given: Rows, rows: number): Dense {
  const x = denseOf(given, 'X');
  if (x.rows === rows && x.cols > 0) return x;
  throw new InputError(
    `X is ${x.rows} × ${x.cols}. It must have a row for each of the ${rows} columns, and not be empty.`,
  );
}

/** Opens any input as a matrix whose rows are divided among the ranks of `comm`, or that this process has to itself. */
export function openMatrix(input: MatrixSource, options: OpenMatrixOptions = {}): Promise<OpenMatrix> {
  return OpenMatrix.open(input, options);
}

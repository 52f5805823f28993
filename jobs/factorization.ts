/** A job that factorizes a matrix. It is given the matrix, and opening, labels and closing are done for it. */
import type { ReadOptions } from '../formats/dataset.ts';
import type { DistributedMatrix } from '../matrix/distributed.ts';
import type { ArrayTable } from './arrays.ts';
import { INPUT_ARRAYS } from './input/input-arrays.ts';
import { type MatrixInput, openInput, REMEDIES } from './input/matrix-input.ts';
import { type InputFacts, type MatrixOutcome, withDataset } from './input/with-dataset.ts';
import type { Job, JobContext } from './job.ts';
import type { MappingDeclaration, Policies } from './mapping.ts';
import { flagOf, type OptionTable, type Values } from './options/declare.ts';
import { requestedSteps } from './options/prepare.ts';
import { type CommonOptions, MATRIX_OPTIONS } from './options/shared.ts';
import { Output } from './output.ts';

export interface FitContext<Arrays extends ArrayTable = ArrayTable> extends JobContext {
  input: MatrixInput;
  a: DistributedMatrix;
  /** Absent when the arrays are not wanted. */
  output?: Output<Arrays>;
}

/** The part of an outcome that the job itself finds. */
export type Findings<Own extends MatrixOutcome> = Omit<Own, keyof InputFacts>;

export interface Factorization<
  Name extends string = string,
  Table extends OptionTable = OptionTable,
  Own extends MatrixOutcome = MatrixOutcome,
  Arrays extends ArrayTable = ArrayTable,
> extends Job<Name, Table, Own, Arrays> {
  mapping?: MappingDeclaration<Own, Arrays>;
}

export interface Declaration<
  Name extends string,
  Table extends OptionTable,
  Own extends MatrixOutcome,
  Arrays extends ArrayTable,
> extends Omit<Factorization<Name, Table, Own, Arrays>, 'run' | 'shared' | 'acronym'> {
  /** Runs on every rank. */
  fit(context: FitContext<Arrays>, options: Values<Table> & CommonOptions): Promise<Findings<NoInfer<Own>>>;
}

export function defineFactorization<
  Name extends string,
  Table extends OptionTable,
  Own extends MatrixOutcome,
  Arrays extends ArrayTable,
>({
  fit,
  ...job
}: Declaration<Name, Table, Own, Arrays>): Factorization<Name, Table, Own, Arrays & typeof INPUT_ARRAYS> {
  async function run(context: JobContext, options: Values<Table> & CommonOptions): Promise<Own> {
    const reading = options as ReadOptions & Policies;
    const dataset = await openInput(context, reading);
    const remedy = REMEDIES[dataset.format === 'plink' ? 'genotype' : job.mapping?.fillsGaps ? 'ppca' : 'drop'];
    const handling = { missing: reading.missing, steps: requestedSteps(options), remedy };
    const outcome = await withDataset(context, dataset, handling, (input) => {
      const output = context.sink && new Output(context.sink, job.arrays, input.dataset.mask);
      return fit({ ...context, input, a: input.a, output }, options);
    });
    return outcome as Own;
  }
  const arrays = { ...job.arrays, ...INPUT_ARRAYS };
  return { ...job, arrays, acronym: job.name.toUpperCase(), shared: MATRIX_OPTIONS, run };
}

/** Says which of the given options the method that ran has no use for. */
export function noteUnused(context: JobContext, method: string, names: string[]): void {
  const given = names.filter((name) => name in context.task.options).map(flagOf);
  if (given.length > 0) context.notice(`The ${method} method has no use for ${given.join(' or ')}.`);
}

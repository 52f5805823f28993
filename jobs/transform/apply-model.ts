/** The work of `transform`: new rows to their scores, or scores to a reconstruction. */
import { InputError } from '../../base/errors.ts';
import type { Dataset, ReadOptions } from '../../formats/dataset.ts';
import { columnSide, gridFrom, rowSide } from '../../formats/grid.ts';
import type { Labels } from '../../formats/result-reader.ts';
import { constant, Dense } from '../../matrix/dense.ts';
import type { DistributedMatrix, RowVisitor } from '../../matrix/distributed.ts';
import { unmasked } from '../../matrix/masked.ts';
import { onRoot } from '../../matrix/on-root.ts';
import { columnTotals } from '../../matrix/survey.ts';
import { cacheRows } from '../../matrix/views.ts';
import { Workspace } from '../../matrix/workspace.ts';
import { type MatrixInput, openInput } from '../input/matrix-input.ts';
import { withDataset } from '../input/with-dataset.ts';
import type { JobContext } from '../job.ts';
import type { Mapping, SavedModel } from '../mapping.ts';
import { Output } from '../output.ts';
import { ARRAYS, type TransformOptions, type TransformOutcome } from './declaration.ts';
import { namesColumnsOf, openLikeModel, readingOptions, widthOf } from './match-columns.ts';
import { describeModel, jobOfModel, readArrays } from './saved-model.ts';
import { beforeSteps, readSteps, unpreparing } from './saved-steps.ts';

/** Turns scores into rows of the model's full width, a few at a time. Masked columns are NaN. */
function reconstructing({ summary, kept }: SavedModel, mapping: Mapping, visit: RowVisitor): RowVisitor {
  const { basis, offset } = mapping.inverse();
  const mask = { width: summary.shape[1], kept };
  const [wide, shift] = [unmasked(basis, mask), offset && unmasked(Dense.ofRow(offset), mask)];
  const [space, step] = [new Workspace(), Math.max(8, cacheRows(mask.width))];
  return (scores, start) => {
    for (let top = 0; top < scores.rows; top += step) {
      const part = scores.slice(top, Math.min(top + step, scores.rows));
      const rows = part.times(wide, space.take(part.rows, mask.width));
      visit(shift ? rows.addProduct(Dense.ofColumn(constant(1, part.rows)), shift) : rows, start + top);
    }
  };
}

/** The input, if it is scores. If it is rows of data instead, they are reconstructed through their scores. */
async function openScores(context: JobContext, model: SavedModel, options: ReadOptions): Promise<Dataset | undefined> {
  const dataset = await openInput(context, options);
  if (!dataset.mask && widthOf(dataset) === model.width && !namesColumnsOf(model, dataset)) return dataset;
  dataset.block.close();
  return undefined;
}

async function readScores(a: DistributedMatrix, visit: RowVisitor): Promise<void> {
  await columnTotals(a);
  a.tiles(visit);
}

/** The model's columns, and the input's rows. */
function labelsOf({ labels }: SavedModel, { a, dataset }: MatrixInput): Labels {
  const rows = dataset.grid ? rowSide(dataset.grid) : { axes: [{ name: 'row', length: a.rows }], auxiliary: [] };
  const whole = labels.grid && gridFrom(rows, columnSide(labels.grid));
  const grid = whole && { ...whole, rowAxis: { ...whole.rowAxis, length: a.rows } };
  return { ...labels, rowHeading: dataset.rowLabels?.name, grid };
}

function checkOptions({ name, summary }: SavedModel, { missing, negative }: TransformOptions): void {
  const [{ command }, { fillsGaps, clipsNegatives }] = [summary, jobOfModel(name, summary).mapping];
  if (missing === 'ppca' && !fillsGaps) {
    throw new InputError(`--missing ppca needs a model from pca, and this one is from ${command}. Use --missing drop.`);
  }
  if (negative && !clipsNegatives) {
    throw new InputError(`--negative applies to a model from nmf, and this one is from ${command}. Leave it out.`);
  }
}

async function openRows(
  context: JobContext,
  model: SavedModel,
  options: ReadOptions,
  inverse: boolean,
): Promise<{ dataset: Dataset; isScores: boolean }> {
  const scores = inverse ? await openScores(context, model, options) : undefined;
  if (scores) return { dataset: scores, isScores: true };
  const dataset = await openLikeModel(context, model, options).catch((error) => {
    if (!(inverse && error instanceof InputError)) throw error;
    throw new InputError(
      `--inverse takes ${model.width} columns of scores, or rows like the model's. ${error.message}`,
    );
  });
  if (inverse) context.notice('The input is data, not scores, so each row is rebuilt from its own scores.');
  return { dataset, isScores: false };
}

export async function applyModel(context: JobContext, options: TransformOptions): Promise<TransformOutcome> {
  const { comm, task, sink } = context;
  if (task.inputs.files.length === 0 && !context.matrix)
    throw new InputError('Name an input after the model: rankwise transform MODEL INPUT');
  const model = await onRoot(comm, () => describeModel(context.openModel()));
  const arrays = await onRoot(comm, () => readArrays(context.openModel(), model));
  const { command, shape, selectedColumns, positionalNames, options: trained } = model.summary;
  checkOptions(model, options);
  const { inverse = false, missing = trained.missing, negative = trained.negative } = options;
  const declaration = jobOfModel(model.name, model.summary).mapping;
  const mapping = declaration.open(model, arrays, { missing, negative });

  const steps = await readSteps(context, model, missing);
  const reading = await readingOptions(context, model);
  const { dataset, isScores } = await openRows(context, beforeSteps(model, steps), reading, inverse);
  const orPpca =
    declaration.fillsGaps && !isScores ? ', or --missing ppca to score them by the values that they have' : '';
  const handling = {
    missing: isScores ? options.missing : missing,
    steps: isScores ? [] : steps,
    remedy: `Use --missing drop to leave out the rows that have such gaps${orPpca}.`,
    labelsOf: labelsOf.bind(null, model),
  };
  return withDataset(context, dataset, handling, async (input) => {
    const { a } = input;
    const output = sink && new Output(sink, ARRAYS);
    const write = output?.rows(inverse ? 'reconstruction' : 'scores', a, inverse ? shape[1] : model.width);
    const visit =
      write && inverse ? reconstructing(model, mapping, await unpreparing(context, model, steps, input, write)) : write;
    await (isScores ? readScores : mapping.score)(a, visit ?? (() => {}));
    const size: [number, number] = [a.rows, shape[1]];
    return {
      method: command,
      shape: size,
      k: model.width,
      converged: true,
      model: model.name,
      inverse,
      selectedColumns,
      positionalNames,
    };
  });
}

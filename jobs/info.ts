import { titleOf } from '../algorithms/preparation/steps.ts';
import { bytes, count, plain, some, table } from '../base/text.ts';
import type { Grid, ReadOptions } from '../formats/dataset.ts';
import { timeScaleOf } from '../formats/fields/calendar.ts';
import { columnSide, coordinatesOn, rowSide, showValue } from '../formats/grid.ts';
import type { Labels } from '../formats/result-reader.ts';
import { pickRows } from '../matrix/select.ts';
import { openInput, REMEDIES } from './input/matrix-input.ts';
import type { StepRecord } from './input/prepared.ts';
import { withDataset } from './input/with-dataset.ts';
import { defineJob, type Outcome, type Summary } from './job.ts';
import { MISSING, requestedSteps } from './options/prepare.ts';
import { MATRIX_OPTIONS } from './options/shared.ts';

export interface InfoOutcome extends Outcome, Omit<Labels, 'maskedColumns'> {
  inputFormat: string;
  bytes: number;
  sparse: boolean;
  /** The values that are stored. */
  entries: number;
  maskedColumns?: number;
  steps?: StepRecord[];
  /** The names of what the input says of its rows and columns. */
  annotations?: string[];
  /** How the file was understood. */
  details: Record<string, string>;
  /** The top left corner. */
  preview: { columns: number[]; rowLabels: (string | undefined)[]; values: number[][] };
}

const PREVIEW = { rows: 5, cols: 6 };

/** The axes, and the extent of each coordinate, which is what `--where` can choose from. */
function describeGrid(grid: Grid): Record<string, string> {
  const sides = [rowSide(grid), columnSide(grid)];
  const [rows, columns] = sides.map(({ axes }) => axes.map(({ name, length }) => `${name} ${length}`).join(' × '));
  const extents = sides.flatMap(coordinatesOn).map((coordinate) => {
    const { name, units, values } = coordinate;
    const known = values.filter(Number.isFinite);
    const ends = [Math.min, Math.max].map((pick) => known.reduce((a, b) => pick(a, b), known[0]));
    const extent = [...new Set(ends)].map((value) => showValue(coordinate, value)).join(' to ');
    return [`  ${name}`, timeScaleOf(coordinate) || !units ? extent : `${extent} ${units}`];
  });
  return { grid: `${grid.sampleAxes ? `(${rows})` : rows} × ${columns}`, ...Object.fromEntries(extents) };
}

function describe(info: Summary<InfoOutcome>): string[] {
  const { shape, columnNames, grid, preview } = info;
  const facts: Record<string, string | undefined | false> = {
    format: `${info.inputFormat}, ${bytes(info.bytes)}`,
    shape: `${shape.join(' × ')} (rows × columns)`,
    storage: info.sparse ? `sparse, ${count(info.entries)} entries` : 'dense',
    ...info.details,
    ...(grid && describeGrid(grid)),
    annotations: info.annotations && some(info.annotations, 12),
    prepared: info.steps?.map(titleOf).join(', '),
    masked: info.maskedColumns !== undefined && `${count(info.maskedColumns)} columns`,
    'row labels': info.rowHeading !== undefined && (info.rowHeading || 'yes'),
    columns: columnNames && some(columnNames, 12),
  };
  const cell = (value: number): string => (Number.isNaN(value) ? 'missing' : String(Number(value.toPrecision(7))));
  const corner = [
    ['', ...preview.columns.map((j) => columnNames?.[j] ?? `${j}`)],
    ...preview.values.map((row, i) => [preview.rowLabels[i] ?? `${i}`, ...row.map(cell)]),
  ];
  const known = Object.entries(facts).filter((fact): fact is [string, string] => typeof fact[1] === 'string');
  return [plain(info.input), ...table(known, [0, 1]), '', ...table(corner, [0])];
}

export const infoJob = defineJob({
  name: 'info',
  about: 'Show what would be read from a file, and how it is understood',
  examples: [['info table.csv --exclude id', 'The shape, the columns and the first rows']],
  options: MISSING,
  shared: { Input: MATRIX_OPTIONS.Input, Preparation: MATRIX_OPTIONS.Preparation, Placement: MATRIX_OPTIONS.Placement },
  arrays: {},
  describe,
  bare: true,
  run: async (context, options): Promise<InfoOutcome> =>
    withDataset(
      context,
      await openInput(context, options as ReadOptions),
      { missing: options.missing, steps: requestedSteps(options), remedy: REMEDIES.drop },
      async (input) => {
        const { a, dataset } = input;
        const rows = Array.from({ length: Math.min(a.rows, PREVIEW.rows) }, (_, i) => i);
        const columns = Array.from({ length: Math.min(a.cols, PREVIEW.cols) }, (_, j) => input.position(j));
        const values = (await pickRows(a, rows)).columns(0, columns.length).to2DArray();
        const rowLabels = [];
        for (const row of rows) rowLabels.push(await input.rowLabel(row));
        const { maskedColumns: _, ...labels } = input.labels;
        const { rows: ofRows = [], columns: ofColumns = [] } = dataset.annotations ?? {};
        const annotations = [...new Set([...ofRows, ...ofColumns].map(({ name }) => name))];
        const stored = {
          inputFormat: dataset.format,
          bytes: context.task.inputs.bytes,
          sparse: a.sparse,
          entries: a.shape.entries,
        };
        return {
          method: 'read',
          k: 0,
          converged: true,
          ...stored,
          details: dataset.details,
          ...labels,
          ...(annotations.length > 0 && { annotations }),
          preview: { columns, rowLabels, values },
        };
      },
    ),
});

import type { Labels } from '../formats/result-reader.ts';
import { pickRows } from '../matrix/select.ts';
import { MATRIX_OPTIONS, withMatrix } from './input/matrix-input.ts';
import { defineJob, type Outcome } from './job.ts';

export interface InfoOutcome extends Outcome, Omit<Labels, 'maskedColumns'> {
  inputFormat: string;
  bytes: number;
  sparse: boolean;
  /** The values that are stored. */
  entries: number;
  maskedColumns?: number;
  /** How the file was understood. */
  details: Record<string, string>;
  /** The top left corner. */
  preview: { columns: number[]; rowLabels: (string | undefined)[]; values: number[][] };
}

const PREVIEW = { rows: 5, cols: 6 };

export const infoJob = defineJob({
  name: 'info',
  about: 'Show what would be read from a file, and how it is understood',
  examples: [['info table.csv --exclude id', 'The shape, the columns and the first rows']],
  options: {},
  shared: { Input: MATRIX_OPTIONS.Input, Placement: MATRIX_OPTIONS.Placement },
  run: (context): Promise<InfoOutcome> =>
    withMatrix(context, async (input) => {
      const { a, dataset } = input;
      const rows = Array.from({ length: Math.min(a.rows, PREVIEW.rows) }, (_, i) => i);
      const columns = Array.from({ length: Math.min(a.cols, PREVIEW.cols) }, (_, j) => input.position(j));
      const values = (await pickRows(a, rows)).columns(0, columns.length).to2DArray();
      const rowLabels = [];
      for (const row of rows) rowLabels.push(await input.rowLabel(row));
      const { maskedColumns: _, ...labels } = input.labels;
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
        preview: { columns, rowLabels, values },
      };
    }),
});

/** What `rankwise info` prints. */
import type { InfoOutcome } from '../jobs/info.ts';
import type { Summary } from '../jobs/job.ts';
import { bytes, count, plain, some, table } from './terminal.ts';

export function describeInput(info: Summary<InfoOutcome>): string {
  const { shape, columnNames, grid, preview } = info;
  const facts: Record<string, string | undefined | false> = {
    format: `${info.inputFormat}, ${bytes(info.bytes)}`,
    shape: `${shape.join(' × ')} (rows × columns)`,
    storage: info.sparse ? `sparse, ${count(info.entries)} entries` : 'dense',
    ...info.details,
    grid: grid && [grid.rowAxis, ...grid.columnAxes].map(({ name, length }) => `${name} ${length}`).join(' × '),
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
  return [plain(info.input), ...table(known, [0, 1]), '', ...table(corner, [0])].join('\n');
}

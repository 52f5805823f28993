/** The rows of a table. The kernel parses runs of plain records, and each other record is parsed here. */

import { IGNORED, VACANT } from '../../kernels/decoding/text.ts';
import { kernels } from '../../kernels/index.ts';
import type { DensePanel } from '../../matrix/panel.ts';
import { columnTitle } from '../tables/policy.ts';
import { parseVector, vectorFault } from '../tables/vectors.ts';
import { LineFault, quote } from '../text/faults.ts';
import type { Lines } from '../text/lines.ts';
import { isMissing, looksNumeric, parseNumber, splitUnit } from '../text/numbers.ts';
import { joinLabel } from './body.ts';
import { isComment, isFlag, numberIn } from './cells.ts';
import { footerStart, startsFooter } from './footer.ts';
import { type Layout, marksOf } from './layout.ts';
import type { Kept, Plan } from './plan.ts';
import { endsGeoTable } from './preamble.ts';
import { excerpt, isBlank, readRecord, unquoted } from './records.ts';
import { type Remark, Remarks } from './remarks.ts';

const PANEL_VALUES = 1 << 17;
/** So many cells decide the kind of a column that starts with none. */
export const LATE_CELLS = 20;

export class RowParser {
  readonly remarks = new Remarks();
  /** The first cells found in columns that were thought to be empty. */
  readonly late = new Map<number, string[]>();
  private readonly targets: Int32Array;
  private readonly marks: Uint8Array;
  private readonly positions: Int32Array;
  private readonly values: Float64Array;
  /** The header's cells in the matrix's columns, which the kernel would take for a row if they are numbers. */
  private readonly heading?: number[];
  /** Records before this position are not given to the kernel. */
  private plainStart = 0;
  private filled = 0;
  private labels: string[] = [];

  constructor(
    private readonly layout: Layout,
    private readonly plan: Plan,
  ) {
    const { cols } = plan;
    const rows = Math.ceil(PANEL_VALUES / cols);
    this.targets = plan.targets.slice();
    this.marks = marksOf(layout);
    this.positions = new Int32Array(1 + 2 * rows);
    this.values = new Float64Array(rows * cols);
    const { header, style } = layout;
    const kept = [...plan.kept.keys()];
    if (header && kept.every((j) => !Number.isNaN(numberIn(header[j], style)))) {
      this.heading = kept.map((j) => numberIn(header[j], style));
    }
  }

  /** Consumes the lines. A panel is valid until the next is asked for. */
  *batches(lines: Lines): Generator<{ panel: DensePanel; labels: string[] }> {
    const { values, plan } = this;
    const lists = [...plan.kept.values()].some(({ kind }) => kind === 'list');
    const plainEnd = lists ? 0 : Math.min(lines.end, footerStart(lines.file, this.layout));
    while (!lines.done) {
      const plain = lines.position >= this.plainStart && lines.position < plainEnd;
      if (!plain || !this.parsePlain(lines, plainEnd)) this.parseRecord(lines);
      if (this.filled === 0 || (this.filled < values.length && !lines.done)) continue;
      yield { panel: { rows: this.filled / plan.cols, cols: plan.cols, values }, labels: this.labels };
      [this.filled, this.labels] = [0, []];
    }
  }

  /** Returns false if the kernel stopped at a record that it does not recognise. */
  private parsePlain(lines: Lines, end: number): boolean {
    const { values, positions, marks, targets, plan } = this;
    const text = lines.peek(end);
    const rows = kernels.parseRecords(values.subarray(this.filled), positions, text, marks, targets, plan.cols);
    if (this.repeatsHeading(rows)) {
      this.plainStart = lines.position + positions[0];
      return false;
    }
    for (let row = 0; row < rows && plan.label !== undefined; row++) {
      this.addLabel(unquoted(lines.textAhead(positions[2 * row + 1], positions[2 * row + 2])));
    }
    this.filled += rows * plan.cols;
    lines.position += positions[0];
    return positions[0] === text.length || this.filled === values.length;
  }

  /** Whether one of the rows that the kernel has just parsed looks like the header, as in files that were joined. */
  private repeatsHeading(rows: number): boolean {
    const { heading, values, filled } = this;
    if (!heading) return false;
    for (let start = filled; start < filled + rows * heading.length; start += heading.length) {
      if (values[start] === heading[0] && heading.every((value, j) => values[start + j] === value)) return true;
    }
    return false;
  }

  private addLabel(label: string): void {
    this.labels.push(label.normalize());
  }

  private parseRecord(lines: Lines): void {
    const { layout } = this;
    const { position } = lines;
    const record = readRecord(lines, layout.separator);
    if ((record.length <= 1 && !record[0]) || (endsGeoTable(record[0]) && isBlank(record.slice(1)))) return;
    const reason = this.reasonToSkip(record, position, lines);
    if (reason) {
      this.remarks.note(reason, reason === 'blank' ? record.join(layout.separator) : excerpt(record, layout.separator));
      return;
    }
    const cells = joinLabel(record, layout, layout.separator);
    this.checkWidth(cells, position, lines.terminator === '');
    if (layout.labelled && cells[0].startsWith('#') && !isMissing(cells[0])) this.remarks.note('hashed', cells[0]);
    this.addRow(cells, position);
  }

  private reasonToSkip(record: string[], position: number, lines: Lines): Remark | undefined {
    const { layout } = this;
    if (isBlank(record)) return 'blank';
    if (isComment(record, layout)) return 'comment';
    if (layout.header?.length === record.length && layout.header.every((name, j) => name === record[j])) {
      return 'header';
    }
    return startsFooter(record, position, lines, layout) ? 'footer' : undefined;
  }

  private addRow(cells: string[], position: number): void {
    const { targets, plan } = this;
    for (let j = 0; j < targets.length; j++) {
      const kept = targets[j] >= 0 ? plan.kept.get(j) : undefined;
      if (kept?.kind === 'list') this.values.set(this.listOf(cells[j], kept, position), this.filled + targets[j]);
      else if (kept) this.values[this.filled + targets[j]] = this.valueOf(cells[j], kept, position);
      else if (targets[j] === VACANT && !isMissing(cells[j] ?? '')) this.noteLate(j, cells[j]);
    }
    if (plan.label !== undefined) this.addLabel(cells[plan.label] ?? '');
    this.filled += plan.cols;
  }

  /** Only empty cells at the end of a row may be added, and only those of empty columns may be dropped. */
  private checkWidth(cells: string[], position: number, unterminated: boolean): void {
    const { width, separator } = this.layout;
    if (isBlank(cells.slice(width)) && cells.length >= this.plan.leastWidth) return;
    const remedy =
      unterminated && cells.length < width
        ? 'The file seems to be cut short.'
        : 'Correct the row, or give --separator or --skip if the table is misunderstood.';
    const found = `${cells.length} ${cells.length === 1 ? 'cell' : 'cells'}`;
    const start = quote(excerpt(cells, separator));
    throw new LineFault(position, `the row ${start} has ${found} where the table has ${width}. ${remedy}`);
  }

  /** An empty list is a row of missing values. */
  private listOf(cell: string, { position: j, width }: Kept, position: number): number[] {
    const items = isMissing(cell) ? [] : parseVector(cell);
    if (items?.length === width) return items;
    if (items?.length === 0) return new Array(width).fill(Number.NaN);
    const fault = items
      ? `has ${items.length} values, and others have ${width}. Give all rows one length, or leave the column out with --exclude`
      : vectorFault(cell);
    throw new LineFault(position, `${quote(cell)} in column ${columnTitle(this.layout, j)} ${fault}.`);
  }

  private valueOf(cell: string, kept: Kept, position: number): number {
    const { style } = this.layout;
    const { kind, unit, position: j } = kept;
    const measure = unit === undefined ? undefined : splitUnit(cell);
    const digits = measure && measure.unit === unit ? measure.digits : cell;
    const value = parseNumber(digits, style);
    if (value !== undefined) {
      if (digits.includes(style.decimal === '.' ? ',' : '.')) this.remarks.note('grouped', cell);
      return value;
    }
    if (isMissing(cell)) return Number.NaN;
    if (kind === 'flag' && isFlag(cell)) return Number(/^t/i.test(cell));
    throw new LineFault(
      position,
      `${quote(cell)} in column ${columnTitle(this.layout, j)} ${this.explain(cell, kept)}.`,
    );
  }

  private explain(cell: string, { position: j, unit }: Kept): string {
    const { style, names } = this.layout;
    if (looksNumeric(cell) && !splitUnit(cell)) {
      return `does not fit the decimal mark "${style.decimal}". Correct it, or give --decimal`;
    }
    const exclude = `leave the column out with --exclude ${names?.[j] ? quote(names[j]) : j}`;
    return `is not a number${unit ? ` in ${unit}` : ''}. Correct it, empty it if the value is missing, or ${exclude}`;
  }

  private noteLate(j: number, cell: string): void {
    const cells = [...(this.late.get(j) ?? []), cell];
    this.late.set(j, cells);
    if (cells.length === LATE_CELLS) this.targets[j] = IGNORED;
  }
}

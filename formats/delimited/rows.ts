/** One rank's rows of a table. The kernel parses runs of plain records, and each other record is parsed here. */

import { IGNORED, VACANT } from '../../kernels/decoding/text.ts';
import { kernels } from '../../kernels/index.ts';
import type { MemoryBudget } from '../../matrix/scratch.ts';
import { PanelStore } from '../../matrix/stores/panel-store.ts';
import { LineFault, quote } from '../text/faults.ts';
import { LabelStore } from '../text/labels.ts';
import type { Lines } from '../text/lines.ts';
import { isMissing, looksNumeric, parseNumber, splitUnit } from '../text/numbers.ts';
import type { Part } from '../text/split.ts';
import { joinLabel } from './body.ts';
import { isComment, isFlag } from './cells.ts';
import { footerStart, startsFooter } from './footer.ts';
import { type Layout, marksOf } from './layout.ts';
import { columnTitle, type Plan } from './plan.ts';
import { excerpt, isBlank, readRecord, unquoted } from './records.ts';
import { type Remark, Remarks } from './remarks.ts';

const PANEL_VALUES = 1 << 17;
/** So many cells decide the kind of a column that starts with none. */
export const LATE_CELLS = 20;

export class TablePart implements Part {
  readonly store: PanelStore;
  readonly labels: LabelStore;
  readonly remarks = new Remarks();
  /** The first cells found in columns that were thought to be empty. */
  readonly late = new Map<number, string[]>();
  private readonly targets: Int32Array;
  private readonly marks: Uint8Array;
  private readonly positions: Int32Array;
  private readonly values: Float64Array;
  private filled = 0;

  constructor(
    private readonly layout: Layout,
    private readonly plan: Plan,
    budget: MemoryBudget,
  ) {
    const cols = plan.kept.length;
    const rows = Math.ceil(PANEL_VALUES / cols);
    this.store = new PanelStore(budget, cols);
    this.labels = new LabelStore(budget);
    this.targets = plan.targets.slice();
    this.marks = marksOf(layout);
    this.positions = new Int32Array(1 + 2 * rows);
    this.values = new Float64Array(rows * cols);
  }

  parse(lines: Lines): void {
    const plainEnd = Math.min(lines.end, footerStart(lines.file, this.layout));
    while (!lines.done) {
      if (this.filled === this.values.length) this.flush();
      if (lines.position >= plainEnd || !this.parsePlain(lines, plainEnd)) this.parseRecord(lines);
    }
    this.flush();
  }

  close(): void {
    this.store.close();
    this.labels.close();
  }

  private flush(): void {
    const { cols } = this.store;
    if (this.filled > 0) this.store.append({ rows: this.filled / cols, cols, values: this.values });
    this.filled = 0;
  }

  /** Returns false if the kernel stopped at a record that it does not recognise. */
  private parsePlain(lines: Lines, end: number): boolean {
    const { values, positions, marks, targets, store } = this;
    const text = lines.peek(end);
    const rows = kernels.parseRecords(values.subarray(this.filled), positions, text, marks, targets, store.cols);
    for (let row = 0; row < rows && this.plan.label !== undefined; row++) {
      this.addLabel(unquoted(lines.textAhead(positions[2 * row + 1], positions[2 * row + 2])));
    }
    this.filled += rows * store.cols;
    lines.position += positions[0];
    return positions[0] === text.length || this.filled === values.length;
  }

  private addLabel(label: string): void {
    this.labels.add(label.normalize());
  }

  private parseRecord(lines: Lines): void {
    const { layout } = this;
    const { position } = lines;
    const record = readRecord(lines, layout.separator);
    if (record.length <= 1 && !record[0]) return;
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
      if (targets[j] >= 0) this.values[this.filled + targets[j]] = this.valueOf(cells[j], j, position);
      else if (targets[j] === VACANT && !isMissing(cells[j] ?? '')) this.noteLate(j, cells[j]);
    }
    if (plan.label !== undefined) this.addLabel(cells[plan.label] ?? '');
    this.filled += this.store.cols;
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

  private valueOf(cell: string, j: number, position: number): number {
    const { style } = this.layout;
    const { kind, unit } = this.plan.kept[this.targets[j]];
    const measure = unit === undefined ? undefined : splitUnit(cell);
    const digits = measure && measure.unit === unit ? measure.digits : cell;
    const value = parseNumber(digits, style);
    if (value !== undefined) {
      if (digits.includes(style.decimal === '.' ? ',' : '.')) this.remarks.note('grouped', cell);
      return value;
    }
    if (isMissing(cell)) return Number.NaN;
    if (kind === 'flag' && isFlag(cell)) return Number(/^t/i.test(cell));
    throw new LineFault(position, `${quote(cell)} in column ${columnTitle(this.layout, j)} ${this.explain(cell, j)}.`);
  }

  private explain(cell: string, j: number): string {
    const { style, names } = this.layout;
    if (looksNumeric(cell) && !splitUnit(cell)) {
      return `does not fit the decimal mark "${style.decimal}". Correct it, or give --decimal`;
    }
    const { unit } = this.plan.kept[this.targets[j]];
    const exclude = `leave the column out with --exclude ${names?.[j] ? quote(names[j]) : j}`;
    return `is not a number${unit ? ` in ${unit}` : ''}. Correct it, empty it if the value is missing, or ${exclude}`;
  }

  private noteLate(j: number, cell: string): void {
    const cells = [...(this.late.get(j) ?? []), cell];
    this.late.set(j, cells);
    if (cells.length === LATE_CELLS) this.targets[j] = IGNORED;
  }
}

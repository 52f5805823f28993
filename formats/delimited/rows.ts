/** One rank's rows of a table. The kernel parses runs of plain records, and each other record is parsed here. */
import { kernels } from '../../matrix/kernels/index.ts';
import { IGNORED, VACANT } from '../../matrix/kernels/text.ts';
import { PanelStore } from '../../matrix/panel-store.ts';
import type { MemoryBudget } from '../../matrix/scratch.ts';
import { LineFault, quote } from '../text/faults.ts';
import type { Lines } from '../text/lines.ts';
import { isMissing, looksNumeric, parseNumber, splitUnit } from '../text/numbers.ts';
import type { Part } from '../text/split.ts';
import { isComment, isFlag, kindOf } from './cells.ts';
import { footerStart, startsFooter } from './footer.ts';
import type { Layout } from './layout.ts';
import { columnTitle, type Plan } from './plan.ts';
import { BLANKS, isBlank, readRecord } from './records.ts';

const PANEL_VALUES = 1 << 17;
/** So many cells decide the kind of a column that starts with none. */
export const LATE_CELLS = 20;

/** In aligned columns, a label such as New York has been split at its space. */
export function joinLabel(cells: string[], { separator, width, labelled }: Layout): string[] {
  const words = cells.slice(0, cells.length - width + 1);
  if (separator !== BLANKS || !labelled || cells.length <= width) return cells;
  return words.every((word) => kindOf(word) === 'text') ? [words.join(' '), ...cells.slice(words.length)] : cells;
}

export class TablePart implements Part {
  readonly store: PanelStore;
  /** The first cells found in columns that were thought to be empty. */
  readonly late = new Map<number, string[]>();
  /** The text of the records below the table. */
  readonly footer: string[] = [];
  comments = 0;
  private readonly targets: Int32Array;
  private readonly values: Float64Array;
  private filled = 0;

  constructor(
    private readonly layout: Layout,
    private readonly plan: Plan,
    budget: MemoryBudget,
  ) {
    const cols = plan.kept.length;
    this.store = new PanelStore(budget, cols);
    this.targets = plan.targets.slice();
    this.values = new Float64Array(cols * Math.ceil(PANEL_VALUES / cols));
  }

  parse(lines: Lines): void {
    const { separator, style } = this.layout;
    const { cols } = this.store;
    const marks = Uint8Array.of(style.decimal.charCodeAt(0), separator.charCodeAt(0), separator.length);
    const plainEnd = Math.min(lines.end, footerStart(lines.file, this.layout));
    const consumed = new Int32Array(1);
    while (!lines.done) {
      if (this.filled === this.values.length) this.flush();
      if (lines.position < plainEnd) {
        const text = lines.peek(plainEnd);
        this.filled +=
          cols * kernels.parseRecords(this.values.subarray(this.filled), consumed, text, marks, this.targets, cols);
        lines.position += consumed[0];
        if (consumed[0] === text.length || this.filled === this.values.length) continue;
      }
      this.parseRecord(lines);
    }
    this.flush();
  }

  close(): void {
    this.store.close();
  }

  private flush(): void {
    const { cols } = this.store;
    if (this.filled > 0) this.store.append({ rows: this.filled / cols, cols, values: this.values });
    this.filled = 0;
  }

  private parseRecord(lines: Lines): void {
    const { layout, targets } = this;
    const { position } = lines;
    const record = readRecord(lines, layout.separator);
    if (isBlank(record)) return;
    if (isComment(record, layout)) this.comments++;
    else if (startsFooter(record, position, lines, layout)) this.footer.push(record.find((cell) => cell) ?? '');
    else {
      const cells = joinLabel(record, layout);
      this.checkWidth(cells, position, lines.terminator === '');
      for (let j = 0; j < targets.length; j++) {
        if (targets[j] >= 0) this.values[this.filled + targets[j]] = this.valueOf(cells[j], j, position);
        else if (targets[j] === VACANT && !isMissing(cells[j] ?? '')) this.noteLate(j, cells[j]);
      }
      this.filled += this.store.cols;
    }
  }

  /** Only empty cells at the end of a row may be added, and only those of empty columns may be dropped. */
  private checkWidth(cells: string[], position: number, unterminated: boolean): void {
    const { width } = this.layout;
    if (isBlank(cells.slice(width)) && cells.length >= this.plan.leastWidth) return;
    const remedy =
      unterminated && cells.length < width
        ? 'The file seems to be cut short.'
        : 'Correct the row, or give --separator or --skip if the table is misunderstood.';
    const start = quote(cells.slice(0, 60).join(this.layout.separator));
    throw new LineFault(position, `the row ${start} has ${cells.length} cells where the table has ${width}. ${remedy}`);
  }

  private valueOf(cell: string, j: number, position: number): number {
    const { style, names } = this.layout;
    const value = parseNumber(cell, style);
    if (value !== undefined) return value;
    if (isMissing(cell)) return Number.NaN;
    const { kind, unit } = this.plan.kept[this.targets[j]];
    if (kind === 'flag' && isFlag(cell)) return Number(/^t/i.test(cell));
    const measure = splitUnit(cell);
    const amount = measure && measure.unit === unit ? parseNumber(measure.digits, style) : undefined;
    if (amount !== undefined) return amount;

    const exclude = `leave the column out with --exclude ${names?.[j] ? quote(names[j]) : j}`;
    const problem =
      looksNumeric(cell) && !measure
        ? `does not fit the decimal mark "${style.decimal}". Correct it, or give --decimal`
        : `is not a number${unit ? ` in ${unit}` : ''}. Correct it, empty it if the value is missing, or ${exclude}`;
    throw new LineFault(position, `${quote(cell)} in column ${columnTitle(this.layout, j)} ${problem}.`);
  }

  private noteLate(j: number, cell: string): void {
    const cells = [...(this.late.get(j) ?? []), cell];
    this.late.set(j, cells);
    if (cells.length === LATE_CELLS) this.targets[j] = IGNORED;
  }
}

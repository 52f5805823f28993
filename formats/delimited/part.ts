/** One rank's rows of a table. */
import type { MemoryBudget } from '../../matrix/scratch.ts';
import { PanelStore } from '../../matrix/stores/panel-store.ts';
import { LabelStore } from '../text/labels.ts';
import { Lines } from '../text/lines.ts';
import type { Part } from '../text/split.ts';
import type { Layout } from './layout.ts';
import { labelledBy, type Plan } from './plan.ts';
import { RowParser } from './rows.ts';

export class TablePart implements Part {
  readonly store: PanelStore;
  readonly labels: LabelStore;
  readonly parser: RowParser;
  private range?: Pick<Lines, 'file' | 'position' | 'end'>;

  constructor(
    private readonly layout: Layout,
    private readonly plan: Plan,
    budget: MemoryBudget,
  ) {
    this.store = new PanelStore(budget, plan.cols);
    this.labels = new LabelStore(budget);
    this.parser = new RowParser(layout, plan);
  }

  parse(lines: Lines): void {
    this.range = { file: lines.file, position: lines.position, end: lines.end };
    for (const { panel, labels } of this.parser.batches(lines)) {
      this.store.append(panel);
      for (const label of labels) this.labels.add(label);
    }
  }

  /** The cells of a column that was left out. They were not kept, so the part is parsed again. */
  *cellsOf(column: number): Generator<string> {
    if (!this.range) return;
    const { file, position, end } = this.range;
    const parser = new RowParser(this.layout, labelledBy(this.plan, column));
    for (const { labels } of parser.batches(new Lines(file, position, end))) yield* labels;
  }

  close(): void {
    this.store.close();
    this.labels.close();
  }
}

import type { MemoryBudget } from '../../matrix/scratch.ts';
import { PanelStore } from '../../matrix/stores/panel-store.ts';

const BATCH = 1 << 13;

/** Row labels, kept in batches that count against the budget and spill to disk as the rows do. */
export class LabelStore {
  private readonly store: PanelStore;
  private batch: string[] = [];

  constructor(budget: MemoryBudget) {
    this.store = new PanelStore(budget, 1);
  }

  add(label: string): void {
    if (this.batch.push(label) < BATCH) return;
    const values = Buffer.from(JSON.stringify(this.batch));
    this.store.append({
      rows: values.length,
      cols: 1,
      values: new Uint8Array(values.buffer, values.byteOffset, values.length),
    });
    this.batch = [];
  }

  *values(): Generator<string> {
    const decoder = new TextDecoder();
    for (let index = 0; index < this.store.length; index++) {
      yield* JSON.parse(decoder.decode(this.store.at(index).values as Uint8Array));
    }
    yield* this.batch;
  }

  close(): void {
    this.store.close();
  }
}

import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, resolve } from 'node:path';
import { removeAtDeath } from '../base/survivor.ts';

/** A private folder, which is made when its path is first asked for. */
export class TemporaryFolder {
  private made?: string;
  private cancelRemoval?: () => void;

  /** One that is `reaped` is removed even if this process is killed, at the cost of starting a shell. */
  constructor(private readonly options: { reaped?: boolean } = {}) {}

  get path(): string {
    if (this.made === undefined) {
      this.made = mkdtempSync(resolve(tmpdir(), 'rankwise-'));
      if (this.options.reaped) this.cancelRemoval = removeAtDeath(this.made);
    }
    return this.made;
  }

  holds(path: string): boolean {
    return dirname(path) === this.made;
  }

  /** Removes the folder once `work` is over. */
  async during<T>(work: (folder: this) => Promise<T>): Promise<T> {
    try {
      return await work(this);
    } finally {
      this.remove();
    }
  }

  remove(): void {
    if (this.made !== undefined) rmSync(this.made, { recursive: true, force: true });
    this.cancelRemoval?.();
    this.made = this.cancelRemoval = undefined;
  }
}

/** Rows whose entries take two bits each. Products and surveys read the codes, and all else gets decoded panels. */
import { kernels } from '../kernels/index.ts';
import { CODES_IN_BYTE } from '../kernels/view.ts';
import { Dense, sum } from './dense.ts';
import { type CodedPanel, type Coding, madeRows, type RowBlock, splitPanel } from './panel.ts';
import type { MemoryBudget } from './scratch.ts';
import { PanelStore } from './stores/panel-store.ts';
import { Workspace } from './workspace.ts';

const LEVELS = 4;
/** Of a panel of bytes that is stored. */
const PANEL_BYTES = 2 ** 22;

/** The levels as a matrix, with a row for each code. */
export function levelsOf({ bytes, levels }: Coding): Dense {
  return new Dense(LEVELS, bytes.cols, levels);
}

/** The first `rows` rows, in panels of whole bytes. */
export function* codedPanels({ bytes, levels }: Coding, rows: number, maxRows: number): Generator<CodedPanel> {
  let left = rows;
  for (const panel of bytes.panels(Math.ceil(maxRows / CODES_IN_BYTE))) {
    const count = Math.min(left, CODES_IN_BYTE * panel.rows);
    yield { rows: count, cols: bytes.cols, codes: panel.values as Uint8Array, levels };
    left -= count;
  }
}

/** The last row of the bytes may stand for fewer than four. */
export function codedBlock(coding: Coding, rows: number, close: () => void): RowBlock {
  const { cols } = coding.bytes;
  return {
    rows,
    cols,
    sparse: false,
    entries: rows * cols,
    coding,
    *panels(maxRows) {
      const space = new Workspace();
      for (const panel of codedPanels(coding, rows, madeRows(cols, maxRows))) {
        const out = space.take(panel.rows, cols);
        kernels.decode(out, panel);
        yield* splitPanel({ rows: panel.rows, cols, values: out.values }, maxRows);
      }
    },
    close,
  };
}

/** Moves one row's codes from their place in the bytes `from` to an empty place in the bytes `to`. */
function moveCodes(to: Uint8Array, toPlace: number, from: Uint8Array, fromPlace: number): void {
  for (let j = 0; j < to.length; j++) to[j] |= ((from[j] >> (2 * fromPlace)) & 3) << (2 * toPlace);
}

/** A copy of the rows whose flag is 1. */
export function flaggedCodes(coding: Coding, flags: Uint8Array, budget: MemoryBudget): RowBlock {
  const { cols } = coding.bytes;
  const [bytes, room] = [new PanelStore(budget, cols), Math.ceil(PANEL_BYTES / cols)];
  const values = new Uint8Array(room * cols);
  const rowOf = (codes: Uint8Array, row: number): Uint8Array =>
    codes.subarray(Math.floor(row / CODES_IN_BYTE) * cols).subarray(0, cols);
  let [seen, waiting] = [0, 0];
  const flush = (): void => {
    if (waiting > 0) bytes.append({ rows: Math.ceil(waiting / CODES_IN_BYTE), cols, values });
    values.fill(0);
    waiting = 0;
  };
  for (const { rows, codes } of codedPanels(coding, flags.length, CODES_IN_BYTE * room)) {
    for (let i = 0; i < rows; i++) {
      if (!flags[seen++]) continue;
      moveCodes(rowOf(values, waiting), waiting % CODES_IN_BYTE, rowOf(codes, i), i % CODES_IN_BYTE);
      if (++waiting === CODES_IN_BYTE * room) flush();
    }
  }
  flush();
  return codedBlock({ bytes, levels: coding.levels }, sum(flags), () => bytes.close());
}

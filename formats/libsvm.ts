/** LIBSVM and SVMlight: each line is a label and then `index:value` pairs. The labels are not part of the matrix. */
import { InputError } from '../comm/errors.ts';
import { kernels } from '../matrix/kernels/index.ts';
import { PanelStore } from '../matrix/panel-store.ts';
import type { MemoryBudget } from '../matrix/scratch.ts';
import type { Reader, RowLabels } from './dataset.ts';
import { longestSide } from './text/coordinates.ts';
import type { TextFile } from './text/encoding.ts';
import { LineFault, quote } from './text/faults.ts';
import { Lines, skipLines } from './text/lines.ts';
import { wordsOf } from './text/number-rows.ts';
import { parsePlain } from './text/numbers.ts';
import { textReader } from './text/reader.ts';
import { type Part, parseInParts } from './text/split.ts';

const PANEL_ROWS = 1 << 15;
const PANEL_ENTRIES = 1 << 17;

function uncommented(line: string): string {
  const comment = line.indexOf('#');
  return (comment < 0 ? line : line.slice(0, comment)).trim();
}

/** A row of a multi-label file may have no label. */
function labelOf(line: string): string {
  return /^[^\s:]*(?=\s|$)/.exec(line)?.[0] ?? '';
}

/** A line's pairs, in rising order of index. */
function pairsOf(line: string, position: number, unterminated: boolean): [index: number, value: number][] {
  const words = wordsOf(line.slice(labelOf(line).length)).filter((word) => !/^qid:\d+$/.test(word));
  const pairs = words.map((word): [number, number] => {
    const [, index, text = ''] = /^(\d+):(.*)$/.exec(word) ?? [];
    const value = parsePlain(text);
    if (value !== undefined && Number(index) < 2 ** 31 - 1) return [Number(index), value];
    const remedy = unterminated ? 'The file seems to be cut short.' : 'Correct it, or give --format.';
    throw new LineFault(position, `${quote(word)} is not a pair index:value, with an index below 2^31 - 1. ${remedy}`);
  });
  pairs.sort(([a], [b]) => a - b);
  const repeated = pairs.find(([index], i) => index === pairs[i - 1]?.[0]);
  if (repeated) throw new LineFault(position, `index ${repeated[0]} is given twice. Keep one of its values.`);
  return pairs;
}

class PairsPart implements Part {
  /** Its `cols` is the least that holds this part's entries. */
  readonly store: PanelStore;
  private rows = 0;
  private readonly offsets = new Int32Array(PANEL_ROWS + 1);
  private indices = new Int32Array(0);
  private values = new Float64Array(0);

  /** `base` is the index of the first column. It falls to 0 on meeting that index, and the rows before are then wrong. */
  constructor(
    public base: number,
    budget: MemoryBudget,
  ) {
    this.store = new PanelStore(budget, 0, true);
  }

  parse(lines: Lines): void {
    const consumed = new Int32Array(1);
    while (!lines.done) {
      const text = lines.peek();
      this.makeRoom(Math.ceil(text.length / 4));
      const { offsets, indices, values, base } = this;
      this.rows += kernels.parsePairs(offsets.subarray(this.rows), indices, values, consumed, text, base);
      lines.position += consumed[0];
      if (consumed[0] < text.length && this.rows < PANEL_ROWS) this.parseLine(lines);
    }
    this.flush();
  }

  close(): void {
    this.store.close();
  }

  private parseLine(lines: Lines): void {
    const { position } = lines;
    const line = uncommented(lines.next());
    if (line === '') return;
    const pairs = pairsOf(line, position, lines.terminator === '');
    if (
      pairs.length === 0 &&
      labelOf(line)
        .split(',')
        .some((label) => parsePlain(label) === undefined)
    ) {
      throw new LineFault(
        position,
        `${quote(line)} is neither a numeric label nor index:value pairs. Correct it, or give --format.`,
      );
    }
    if (pairs[0]?.[0] < this.base) this.base = 0;
    let entry = this.offsets[this.rows];
    for (const [index, value] of pairs) {
      this.indices[entry] = index - this.base;
      this.values[entry++] = value;
    }
    this.offsets[++this.rows] = entry;
  }

  private makeRoom(entries: number): void {
    if (this.rows < PANEL_ROWS && this.offsets[this.rows] + entries <= this.indices.length) return;
    this.flush();
    if (entries <= this.indices.length) return;
    this.indices = new Int32Array(entries + PANEL_ENTRIES);
    this.values = new Float64Array(entries + PANEL_ENTRIES);
  }

  private flush(): void {
    const { rows, offsets, indices, values, store } = this;
    for (let i = 0; i < rows; i++) {
      if (offsets[i + 1] > offsets[i]) store.cols = Math.max(store.cols, indices[offsets[i + 1] - 1] + 1);
    }
    if (rows > 0) store.append({ rows, cols: store.cols, offsets, indices, values });
    this.rows = 0;
  }
}

/** The labels of `rows` rows from `start`. They are read again when asked for, so they take no memory. */
function labelsAt(file: TextFile, start: number, rows: number): RowLabels {
  return {
    name: 'label',
    *values() {
      for (let row = 0, lines = new Lines(file, start); row < rows; ) {
        const line = uncommented(lines.next());
        if (line === '') continue;
        yield labelOf(line);
        row++;
      }
    },
  };
}

export const readLibsvm: Reader = textReader(async (file, { comm, budget, options }) => {
  const from = skipLines(file, options.skip);
  // Indices count from 1 unless there is a 0, which most files that have one show early.
  const head = from < file.size ? Buffer.from(new Lines(file, from).peek()).toString('latin1') : '';
  let base = /^(?:[^#\r\n]*[ \t])?0:/m.test(head) ? 0 : 1;
  const parse = () => parseInParts(comm, file, from, () => new PairsPart(base, budget));
  let { part, start } = await parse();
  if ((await comm.allreduce(part.base, { op: 'min' })) < base) {
    part.close();
    base = 0;
    ({ part, start } = await parse());
  }

  const { store } = part;
  store.cols = await comm.allreduce(store.cols, { op: 'max' });
  if (store.cols === 0 || store.cols > longestSide(file)) {
    part.close();
    const tooWide = `has the index ${store.cols - 1 + base}, but a file of this size may have ${longestSide(file)} columns. Number the features without gaps`;
    throw new InputError(
      `${file.name} ${store.cols === 0 ? 'has no index:value pairs. Check the file, or give --format' : tooWide}.`,
    );
  }
  return {
    block: store,
    format: 'libsvm',
    rowLabels: labelsAt(file, start, store.rows),
    notices: [],
    details: { 'first index': String(base) },
  };
});

/** LIBSVM and SVMlight: each line is a label and then `index:value` pairs. The labels are not part of the matrix. */

import { InputError } from '../base/errors.ts';
import { kernels } from '../kernels/index.ts';
import { MAX_COLUMNS } from '../matrix/panel.ts';
import type { MemoryBudget } from '../matrix/scratch.ts';
import { PanelStore } from '../matrix/stores/panel-store.ts';
import { selectsColumns } from './columns.ts';
import type { ReadContext, Reader, ReadOptions } from './dataset.ts';
import { longestSide } from './text/coordinates.ts';
import type { TextFile } from './text/encoding.ts';
import { LineFault, quote } from './text/faults.ts';
import { LabelStore } from './text/labels.ts';
import { Lines, skipLines } from './text/lines.ts';
import { wordsOf } from './text/number-rows.ts';
import { parsePlain } from './text/numbers.ts';
import { textReader } from './text/reader.ts';
import { type Part, parseInParts } from './text/split.ts';

const PANEL_ROWS = 1 << 15;
const PANEL_ENTRIES = 1 << 17;
const REMEDY = 'Correct it, or give --format or --skip.';

function uncommented(line: string): string {
  const comment = line.indexOf('#');
  return (comment < 0 ? line : line.slice(0, comment)).trim();
}

/** A line's label, and the rest of it. A row of a multi-label file may have no label. */
function splitLabel(line: string, weighted: boolean): [label: string, rest: string] {
  const [head, label = ''] = (weighted ? /^([^\s:]*)(?::\S*)?(?=\s|$)/ : /^([^\s:]*)(?=\s|$)/).exec(line) ?? [''];
  return [label, line.slice(head.length)];
}

function headOf(file: TextFile, from: number): string {
  return from < file.size ? Buffer.from(new Lines(file, from).peek()).toString('latin1') : '';
}

/**
 * Whether lines start with `label:weight`, as XGBoost has it, and not with a first pair. A label shows itself by being
 * no index, or by being out of order among indices that rise.
 */
function hasRowWeights(file: TextFile, from: number, options: ReadOptions): boolean {
  const lines = headOf(file, from)
    .split(/[\r\n]+/, 1000)
    .filter(uncommented);
  if (lines.length === 0 || !lines.every((line) => /^[^\s:]+:\S/.test(line) && !line.startsWith('qid:'))) return false;
  const keys = lines.map((line) => wordsOf(uncommented(line)).map((word) => word.split(':')[0]));
  if (keys.some(([first, second]) => !/^\d+$/.test(first) || second === 'qid')) return true;
  const rises = (row: string[]): boolean => row.every((key, at) => at === 0 || Number(key) > Number(row[at - 1]));
  if (!keys.every(rises)) return keys.every((row) => rises(row.slice(1)));
  if (keys.some(([first]) => Number(first) > 1) || options.format || selectsColumns(options)) return false;
  const fault = `${quote(wordsOf(lines[0])[0])} could be a feature, or a label with the row's weight, as XGBoost writes it`;
  throw new LineFault(from, `${fault}. If it is a feature, give --format libsvm; if not, remove the weights.`);
}

/** The pairs after a line's label, in rising order of index. */
function pairsOf(text: string, position: number, unterminated: boolean): [index: number, value: number][] {
  const words = wordsOf(text).filter((word) => !/^qid:\d+$/.test(word));
  const pairs = words.map((word): [number, number] => {
    const [, index, text = ''] = /^(\d+):(.*)$/.exec(word) ?? [];
    const value = parsePlain(text);
    if (value !== undefined && Number(index) < MAX_COLUMNS) return [Number(index), value];
    const remedy = unterminated ? 'The file seems to be cut short.' : REMEDY;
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
  readonly labels: LabelStore;
  private rows = 0;
  private readonly offsets = new Int32Array(PANEL_ROWS + 1);
  private indices = new Int32Array(0);
  private values = new Float64Array(0);

  /** `base` is the index of the first column. It falls to 0 on meeting that index, and the rows before are then wrong. */
  constructor(
    public base: number,
    private readonly weighted: boolean,
    budget: MemoryBudget,
  ) {
    this.store = new PanelStore(budget, 0, true);
    this.labels = new LabelStore(budget);
  }

  parse(lines: Lines): void {
    const positions = new Int32Array(1 + 2 * PANEL_ROWS);
    while (!lines.done) {
      const text = lines.peek();
      this.makeRoom(Math.ceil(text.length / 4));
      const { offsets, indices, values, base } = this;
      const rows = kernels.parsePairs(offsets.subarray(this.rows), indices, values, positions, text, base);
      for (let row = 0; row < rows; row++) {
        this.labels.add(lines.textAhead(positions[2 * row + 1], positions[2 * row + 2]));
      }
      this.rows += rows;
      lines.position += positions[0];
      if (positions[0] < text.length && this.rows < PANEL_ROWS) this.parseLine(lines);
    }
    this.flush();
  }

  close(): void {
    this.store.close();
    this.labels.close();
  }

  private parseLine(lines: Lines): void {
    const { position } = lines;
    const line = uncommented(lines.next());
    if (line === '') return;
    const [label, rest] = splitLabel(line, this.weighted);
    const pairs = pairsOf(rest, position, lines.terminator === '');
    if (pairs.length === 0 && label.split(',').some((word) => parsePlain(word) === undefined)) {
      throw new LineFault(position, `${quote(line)} is neither a numeric label nor index:value pairs. ${REMEDY}`);
    }
    this.labels.add(label);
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

/** Indices count from 1 unless there is a 0, which most files that have one show early. */
async function parseFromBase(
  file: TextFile,
  from: number,
  weighted: boolean,
  { comm, budget }: ReadContext,
): Promise<PairsPart> {
  const parse = (base: number): Promise<PairsPart> =>
    parseInParts(comm, file, from, () => new PairsPart(base, weighted, budget));
  if ((weighted ? /^[^#\r\n]*[ \t]0:/m : /^(?:[^#\r\n]*[ \t])?0:/m).test(headOf(file, from))) return parse(0);
  const part = await parse(1);
  if ((await comm.allreduce(part.base, { op: 'min' })) === 1) return part;
  part.close();
  return parse(0);
}

function checkWidth(file: TextFile, part: PairsPart): void {
  const { cols } = part.store;
  if (cols > 0 && cols <= longestSide(file)) return;
  part.close();
  if (cols === 0) throw new InputError(`${file.name} has no index:value pairs. Check the file, or give --format.`);
  const limit = `a file of this size may have ${longestSide(file)} columns`;
  throw new InputError(
    `${file.name} has the index ${cols - 1 + part.base}, but ${limit}. Number the features without gaps.`,
  );
}

export const readLibsvm: Reader = textReader(async (file, context) => {
  const from = skipLines(file, context.options.skip);
  const weighted = hasRowWeights(file, from, context.options);
  const part = await parseFromBase(file, from, weighted, context);
  part.store.cols = await context.comm.allreduce(part.store.cols, { op: 'max' });
  checkWidth(file, part);
  return {
    block: part.store,
    format: 'libsvm',
    labels: { name: 'label', store: part.labels },
    notices: [
      'The first field of each line labels the row and is left out of the matrix.',
      ...(weighted ? ['The weights of the rows, after the colon in that field, are not used.'] : []),
    ],
    firstIndex: part.base,
    details: { 'first index': String(part.base) },
  };
});

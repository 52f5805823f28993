/** How a reader reaches the other files of its input, and reads those that are lists of names. */
import { InputError } from '../base/errors.ts';
import type { ByteSource } from '../base/storage.ts';
import type { Range } from '../matrix/partition.ts';
import { borrow } from './binary/bytes.ts';
import { linesOf } from './binary/lines.ts';
import type { Companions, InputSource } from './input-source.ts';
import type { InputFile } from './inputs.ts';
import type { Column } from './tree/cell-tables.ts';

function renamed(source: ByteSource, name: string): InputSource {
  return { ...borrow(source, name), close: () => source.close() };
}

/** `open` is how this rank opens a file. */
export function withCompanions(
  source: ByteSource,
  file: InputFile,
  open: (file: InputFile) => ByteSource,
): InputSource {
  if (!file.companions) return source;
  const files = new Map(file.companions.map((companion) => [companion.key, companion]));
  const companions: Companions = {
    format: file.format,
    keys: [...files.keys()],
    bytes: file.companions.reduce((sum, { size }) => sum + size, 0),
    open(key) {
      const companion = files.get(key);
      return companion && renamed(open(companion), companion.name);
    },
  };
  return { ...renamed(source, source.name), companions };
}

export interface ListLayout {
  key: string;
  separator: string | RegExp;
  /** For each field. A line may have fewer, down to `least`. */
  headings: string[];
  least: number;
}

export interface List {
  name: string;
  length: number;
  columns: Column[];
  /** A column that is made from several fields. */
  derive(name: string, text: (fields: string[]) => string): Column;
}

/** A companion with a line for each row or column. Its lines are checked and counted now, and read again on demand. */
export function readList({ companions }: InputSource, layout: ListLayout): List | undefined {
  const { key, separator, headings, least } = layout;
  const source = companions?.open(key);
  if (!source) return undefined;
  let [length, width] = [0, headings.length];
  for (const line of linesOf(source)) {
    width = Math.min(width, line.split(separator).length);
    length++;
    if (width >= least) continue;
    const fault = `Entry ${length} of ${source.name} has ${width} fields, and needs ${least} (${headings.join(', ')})`;
    throw new InputError(`${fault}. Copy or write the file again.`);
  }
  const derive: List['derive'] = (name, text) => ({
    name,
    length,
    *texts({ start, end }: Range) {
      let index = 0;
      for (const line of linesOf(companions?.open(key) as ByteSource)) {
        if (index === end) return;
        if (index++ >= start) yield text(line.split(separator));
      }
    },
  });
  const columns = headings.slice(0, width).map((name, field) => derive(name, (fields) => fields[field]));
  return { name: source.name, length, columns, derive };
}

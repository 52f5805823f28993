/**
 * A result as the object that a program sees, and such an object as a result again. The object has the fields of
 * result.json, the input's labels, and each declared array, which is made when it is first read.
 */
import type { Matrix } from 'ml-matrix';
import { InputError } from '../base/errors.ts';
import { MemoryFolder } from '../base/memory-folder.ts';
import type { Communicator } from '../comm/communicator.ts';
import { LABELS_FILE, type Labels, ResultReader } from '../formats/result-reader.ts';
import { writeJson } from '../formats/result-sink.ts';
import { type ArraySpec, type ArrayTable, allDeclared, type DeclaredArray, runsAlongColumns } from '../jobs/arrays.ts';
import type { Job, SavedResult, Summary } from '../jobs/job.ts';
import { arraysOfResult, jobNamed } from '../jobs/registry.ts';
import { type Contents, readContents, writeContents } from './contents.ts';
import type { Matrices } from './matrices.ts';
import { denseOf, type Rows } from './matrix-source.ts';

type FieldOf<Spec extends ArraySpec> = {
  matrix: Matrix;
  vector: Float64Array;
  integers: Int32Array;
  list: NonNullable<Spec['item']>[];
}[Spec['kind']];

type Fields<Arrays extends ArrayTable> = {
  [Name in keyof Arrays as Arrays[Name] extends { optional: true } ? never : Name]: FieldOf<Arrays[Name]>;
} & { [Name in keyof Arrays]?: FieldOf<Arrays[Name]> };

export type AnyResult = Summary &
  Pick<Labels, 'columnNames' | 'grid'> & { rowLabels?: string[]; keptRows?: Float64Array };

export type ResultOf<J extends Job> = AnyResult & Awaited<ReturnType<J['run']>> & Fields<J['arrays']>;

/** What stands behind such an object. */
export interface Held {
  result: SavedResult;
  /** Where it is saved, if it is. */
  folder?: string;
  /** The ranks that made it together, if there were several. */
  comm?: Communicator;
  /** Whether the arrays that are split hold this rank's rows alone. */
  partial?: boolean;
}

const HELD = Symbol('held');

/** Properties that are not enumerable, so that the object can still be copied and serialized as plain data. */
export function withHidden<T extends object, Hidden extends object>(target: T, hidden: Hidden): T & Hidden {
  for (const key of Reflect.ownKeys(hidden)) Object.defineProperty(target, key, { value: Reflect.get(hidden, key) });
  return target as T & Hidden;
}

/** Once it is read, the property is a plain one, which tells that the program may have changed its value. */
function defineLazily(target: object, name: string, make: () => unknown): void {
  let value: unknown;
  const set = (given: unknown): void => {
    value = given;
    Reflect.defineProperty(target, name, { value, writable: true });
  };
  const get = (): unknown => {
    set(value ?? make());
    return value;
  };
  Object.defineProperty(target, name, { enumerable: true, configurable: true, get, set });
}

export function fieldsOf(summary: Summary, held: Held, matrices: Matrices): AnyResult {
  const { result } = held;
  const { columnNames, grid } = result.labels;
  const present = Object.entries({ ...summary, columnNames, grid }).filter(([, value]) => value !== undefined);
  const fields = Object.fromEntries(present) as unknown as AnyResult;
  for (const spec of arraysOfResult(result)) {
    defineLazily(fields, spec.name, () => {
      if (spec.kind === 'matrix') return matrices.of(result.matrix(spec.stem));
      return spec.kind === 'vector' ? result.array(spec.stem).values : readContents(result, spec);
    });
  }
  return withHidden(fields, { [HELD]: held });
}

/** JSON makes an object of a typed array, and structuredClone one of a Matrix. */
function contentsOf(field: object, { name, kind }: DeclaredArray): Contents {
  try {
    if (kind === 'list') return Array.from(field as string[]);
    if (kind === 'matrix') {
      const { rows, cols, values } = denseOf(
        (!('getRow' in field) && 'data' in field ? field.data : field) as Rows,
        'It',
      );
      return { shape: [rows, cols], values };
    }
    const items = (ArrayBuffer.isView(field) ? field : Object.values(field)) as ArrayLike<number>;
    if (kind === 'integers') return Int32Array.from(items);
    return { shape: [items.length], values: denseOf([items], 'It').values };
  } catch (error) {
    throw new InputError(`The model's ${name} is no ${kind}. ${(error as Error).message}`);
  }
}

/** A copy has lost the list of its masked columns, but they are the ones that are NaN. */
function maskedColumnsOf(folder: SavedResult): number[] | undefined {
  const spec = arraysOfResult(folder).find((array) => runsAlongColumns(array) && array.sides[0] !== 'step');
  const firstRow = spec ? folder.runs(spec.stem, [0], folder.shape(spec.stem).at(-1) ?? 0)[0] : [];
  const masked = Array.from(firstRow).flatMap((value, j) => (Number.isNaN(value) ? [j] : []));
  return masked.length > 0 ? masked : undefined;
}

/** Takes what a call returned, or any copy of that. Nothing is converted before it is opened. */
export function resultOf(model: AnyResult): SavedResult {
  const held: Held | undefined = Reflect.get(model, HELD);
  const specs = allDeclared(jobNamed(model.command)?.arrays ?? {});
  const [folder, converted] = [new MemoryFolder(), new MemoryFolder()];
  for (const spec of specs) {
    const { name, file } = spec;
    if (held && Object.getOwnPropertyDescriptor(model, name)?.get) folder.link(file, () => held.result.open(file));
    else if (Reflect.get(model, name)) {
      folder.link(file, () => {
        if (!converted.names.includes(file)) writeContents(converted, spec, contentsOf(Reflect.get(model, name), spec));
        return converted.open(file);
      });
    }
  }
  const apart = new Set(['columnNames', 'grid', ...specs.map(({ name }) => name)]);
  const entries = Object.keys(model).flatMap((name) => (apart.has(name) ? [] : [[name, Reflect.get(model, name)]]));
  const listed = (): SavedResult =>
    new ResultReader(held?.folder ?? 'the model', folder, { ...Object.fromEntries(entries), files: folder.names });
  const own = held?.result.labels ?? { maskedColumns: maskedColumnsOf(listed()) };
  const labels = { ...own, columnNames: model.columnNames, grid: model.grid };
  if (Object.values(labels).some((label) => label !== undefined)) writeJson(folder, LABELS_FILE, labels);
  return listed();
}

/**
 * A job declares its arrays once, under the names that the library gives them. Their files, their CSV tables, the
 * library's types and the checks on a saved model follow from that.
 */
import { kebab } from './options/declare.ts';

/** What one side of an array runs along. A `pair` is a user and an item, and a `step` a row of a step's table. */
export type Side = 'row' | 'column' | 'component' | 'chosenRow' | 'chosenColumn' | 'user' | 'item' | 'pair' | 'step';

const EXTENSIONS = { matrix: 'npy', vector: 'npy', list: 'json', integers: 'bin' };

export interface ArraySpec<Kind extends keyof typeof EXTENSIONS = keyof typeof EXTENSIONS, Item = unknown> {
  kind: Kind;
  sides: [down: Side, across?: Side];
  optional?: true;
  /** Never set. It carries the type of a list's items. */
  item?: Item;
}

export type ArrayTable = Record<string, ArraySpec>;

export function matrix(down: Side, across: Side): ArraySpec<'matrix'> {
  return { kind: 'matrix', sides: [down, across] };
}

export function vector(along: Side): ArraySpec<'vector'> {
  return { kind: 'vector', sides: [along] };
}

/** Of strings or records, in JSON. */
export function listOf<Item>(along: Side): ArraySpec<'list', Item> {
  return { kind: 'list', sides: [along] };
}

/** Raw int32: a run of them for each place along the side. */
export function integers(along: Side): ArraySpec<'integers'> {
  return { kind: 'integers', sides: [along] };
}

export function optional<Spec extends ArraySpec>(spec: Spec): Spec & { optional: true } {
  return { ...spec, optional: true };
}

export interface DeclaredArray extends ArraySpec {
  name: string;
  /** Its file's name, without the extension and with it. */
  stem: string;
  file: string;
}

export function declared<Arrays extends ArrayTable>(table: Arrays, name: keyof Arrays & string): DeclaredArray {
  const [spec, stem] = [table[name], kebab(name)];
  return { ...spec, name, stem, file: `${stem}.${EXTENSIONS[spec.kind]}` };
}

export function allDeclared(table: ArrayTable): DeclaredArray[] {
  return Object.keys(table).map((name) => declared(table, name));
}

/** Whether it grows with the input, so that it is no part of the model and may not fit in memory. */
export function isPerRow({ sides: [down] }: ArraySpec): boolean {
  return down === 'row' || down === 'pair';
}

/** Whether each rank holds and writes its own part. */
export function isSplit(spec: ArraySpec): boolean {
  return isPerRow(spec) || spec.sides[0] === 'user';
}

export function runsAlongColumns({ sides }: ArraySpec): boolean {
  return sides.at(-1) === 'column';
}

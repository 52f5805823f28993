/** An option is declared once. Its flag, its help, its checks and its type in the library follow from that. */
import { InputError } from '../../base/errors.ts';
import { meantBy } from './suggest.ts';

export interface Option<T = unknown> {
  /** A flag takes no value, and a list may be given again and again. A file is resolved as an input is. */
  kind: 'flag' | 'value' | 'list' | 'file';
  help: string;
  /** Other names, such as the short flag. */
  aliases: string[];
  /** The values that it takes, where they are few. */
  choices?: readonly string[];
  /** For a file: whether this value stands for itself, and names none. */
  inline?(value: unknown): boolean;
  /** Takes the command line's text, or a library call's value. */
  parse(value: unknown, flag: string): T;
}

export type OptionTable = Record<string, Option>;
export type Values<Table extends OptionTable> = { [Name in keyof Table]?: ReturnType<Table[Name]['parse']> };

export function kebab(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);
}

export function flagOf(name: string): string {
  return name.length === 1 ? `-${name}` : `--${kebab(name)}`;
}

function shown(value: unknown): string {
  if (value === '') return 'empty';
  return String(value) === '[object Object]' ? 'an object' : String(value);
}

/** `read` gives undefined for a value that is not `expected`. */
function declare<T>(
  kind: Option['kind'],
  help: string,
  expected: string,
  read: (value: unknown) => T | undefined,
): Option<T> {
  const parse = (value: unknown, flag: string): T => {
    const parsed = read(value);
    if (parsed !== undefined) return parsed;
    throw new InputError(`${flag} must be ${expected}, not ${shown(value)}.`);
  };
  return { kind, help, aliases: [], parse };
}

export function aliased<T>(aliases: string[], option: Option<T>): Option<T> {
  return { ...option, aliases };
}

export function flag(help: string): Option<boolean> {
  return declare('flag', help, 'true or false', (value) => (typeof value === 'boolean' ? value : undefined));
}

export function text(help: string): Option<string> {
  return declare('value', help, 'text', (value) => (typeof value === 'string' && value !== '' ? value : undefined));
}

export function file(help: string): Option<string> {
  return { ...text(help), kind: 'file' };
}

/** Numbers in a file, or made by the rule that `keyword` names. The library takes an array too. */
export function numbers(help: string, keyword: string): Option<string | ArrayLike<number>> {
  const option = declare('file', help, `a file, ${keyword} or an array of numbers`, (value) => {
    if (typeof value === 'string') return value || undefined;
    const items = Array.isArray(value) || ArrayBuffer.isView(value) ? Array.from(value as number[]) : undefined;
    return items?.every((item) => typeof item === 'number') ? items : undefined;
  });
  return { ...option, inline: (value) => typeof value !== 'string' || value === keyword };
}

export function number(help: string, expected: string, allowed: (value: number) => boolean): Option<number> {
  return declare('value', help, expected, (value) => {
    const parsed = typeof value === 'string' && value.trim() !== '' ? Number(value) : value;
    return typeof parsed === 'number' && Number.isFinite(parsed) && allowed(parsed) ? parsed : undefined;
  });
}

export function positive(help: string): Option<number> {
  return number(help, 'a positive number', (value) => value > 0);
}

export function whole(help: string, least: number): Option<number> {
  return number(help, `a whole number, ${least} or more`, (value) => Number.isSafeInteger(value) && value >= least);
}

export function choice<const T extends string>(help: string, choices: readonly T[]): Option<T> {
  const read = (value: unknown): T | undefined => choices.find((name) => name === value);
  return { ...declare('value', `${help} [${choices.join(' | ')}]`, `one of ${choices.join(', ')}`, read), choices };
}

/** A size in bytes, written as a number or as `512M`, `2G` and the like. */
export function size(help: string): Option<number | string> {
  return declare('value', help, 'a size such as 512M or 2G', (value) => {
    const [, digits, unit] = /^(\d+\.?\d*|\.\d+)\s*([kmgt]?)i?b?$/i.exec(String(value).trim()) ?? [];
    const bytes = Math.floor(Number(digits) * 1024 ** ' kmgt'.indexOf(unit?.toLowerCase() || ' '));
    return bytes > 0 ? bytes : undefined;
  });
}

/** Texts given one by one, each of which is `expected`. */
export function texts(help: string, expected: string): Option<string[]> {
  return declare('list', help, expected, (value) => {
    const items = [value].flat();
    return items.length > 0 && items.every((item) => typeof item === 'string' && item !== '')
      ? (items as string[])
      : undefined;
  });
}

/** Items given one by one, and taken as they are. */
export function repeated(help: string): Option<string[]> {
  return declare('list', help, 'a list', (value) => [value].flat().map(String));
}

/** Items separated by commas, of which one that has a comma stands in double quotes. The library takes an array too. */
export function list(help: string): Option<string | (string | number)[]> {
  const split = (line: string): string[] =>
    Array.from(line.matchAll(/\s*"([^"]*)"\s*(?=,|$)|([^,]+)/g), ([, quoted, bare]) => quoted ?? bare.trim());
  return declare('list', help, 'a list of at least one item', (value) => {
    const items = Array.isArray(value) ? value.map(String) : split(String(value));
    return items.length > 0 ? items : undefined;
  });
}

function unknownOption(key: string, names: string[]): InputError {
  const meant = meantBy(key, names);
  const remedy = meant ? `Did you mean "${meant}"?` : `The options are ${names.join(', ')}.`;
  return new InputError(`There is no option "${key}" here. ${remedy}`);
}

/** Checks every given value. A name that is not in the table is an error, so that a misspelling is never ignored. */
export function parseOptions<Table extends OptionTable>(table: Table, given: object): Values<Table> {
  const values: Record<string, unknown> = {};
  for (const [key, value] of Object.entries(given)) {
    const name = Object.keys(table).find((known) => known === key || table[known].aliases.includes(key));
    if (!name) throw unknownOption(key, Object.keys(table));
    if (value !== undefined) values[name] = table[name].parse(value, flagOf(name));
  }
  return values as Values<Table>;
}

/** The values that belong to one table. */
export function pick<Table extends OptionTable>(table: Table, values: object): Values<Table> {
  return Object.fromEntries(Object.entries(values).filter(([name]) => name in table)) as Values<Table>;
}

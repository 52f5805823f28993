/** What a cell holds, judged before the decimal mark is known. */
import { vectorLength } from '../tables/vectors.ts';
import { isMissing, looksNumeric, type NumberStyle, parseNumber } from '../text/numbers.ts';

export type CellKind = 'missing' | 'value' | 'text';

export function isFlag(cell: string): boolean {
  return /^(?:true|false)$/i.test(cell);
}

export function scalarKindOf(cell: string): CellKind {
  if (looksNumeric(cell) || isFlag(cell)) return 'value';
  return isMissing(cell) ? 'missing' : 'text';
}

/** NaN for anything but a number. */
export function numberIn(cell: string | undefined, style: NumberStyle): number {
  return parseNumber(cell ?? '', style) ?? Number.NaN;
}

export function isVector(cell: string): boolean {
  return (vectorLength(cell) ?? 0) > 1;
}

/** A list of numbers counts as a value, since a table may have no others. */
export function kindOf(cell: string): CellKind {
  const kind = scalarKindOf(cell);
  return kind === 'text' && isVector(cell) ? 'value' : kind;
}

/** A third is enough, so that a column of measurements with many bad cells is an error and not a label. */
export function holdsValues(kinds: CellKind[]): boolean {
  let balance = 0;
  for (const kind of kinds) balance += kind === 'value' ? 2 : kind === 'text' ? -1 : 0;
  return balance >= 0 && kinds.includes('value');
}

/** A number that is censored, complex, or has a bracket or a semicolon stuck to it. It is no label. */
export function isNearlyNumeric(cell: string): boolean {
  return /^(?:[<>≤≥~[({]=? ?[-+]?[\d.]+(?:e[-+]?\d+)?|[-+]?[\d.]+(?:e[-+]?\d+)?[\])};*]+|\(?[-+]?[\d.]+[-+][\d.]+[ij]\)?)$/.test(
    cell,
  );
}

/** The shape of a table's rows. */
export interface RowShape {
  width: number;
  /** Whether the first column is text. */
  labelled: boolean;
}

/** A row may also start with # because its label does, or because its first cell is `#N/A`. */
export function isComment(cells: string[], shape?: RowShape): boolean {
  const [first = ''] = cells;
  if (shape && cells.length !== shape.width && /^(?:%|\/\/)/.test(first)) return true;
  if (!first.startsWith('#') || isMissing(first)) return false;
  if (!shape?.labelled || cells.length !== shape.width) return true;
  const rest = cells.slice(1).map(kindOf);
  return first === '#' ? rest.some((kind) => kind !== 'value') : /^#\s/.test(first) || !rest.includes('value');
}

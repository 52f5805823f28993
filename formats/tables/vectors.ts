/** A list of numbers written in one cell, as Python, NumPy, JSON and PostgreSQL print it. */
import { isMissing, parsePlain } from '../text/numbers.ts';

const BRACKETED = /^(?:\[([^[\]]*)\]|\{([^{}]*)\}|\(([^()]*,[^()]*)\)|(?:array|tensor)\(\[([^[\]]*)\][^()]*\))$/;
/** How NumPy 2 prints the items of a list. */
const TYPED = /np\.\w+\(([^()]*)\)/g;

function splitVector(cell: string): string[] | undefined {
  const inner = BRACKETED.exec(cell)
    ?.slice(1)
    .find((group) => group !== undefined);
  return inner === undefined ? undefined : (inner.replace(TYPED, '$1').match(/[^\s,;]+/g) ?? []);
}

/** A missing item is NaN. Undefined if the cell is anything but a list of numbers. */
export function parseVector(cell: string): number[] | undefined {
  const values = splitVector(cell)?.map((item) => parsePlain(item) ?? (isMissing(item) ? Number.NaN : undefined));
  return values?.includes(undefined) ? undefined : (values as number[] | undefined);
}

/** The number of items, if the cell is a list of numbers, be it one that was shortened with dots. */
export function vectorLength(cell: string): number | undefined {
  const items = splitVector(cell);
  const numeric = items?.every((item) => parsePlain(item) !== undefined || isMissing(item) || item === '...');
  return numeric ? items?.length : undefined;
}

/** Whether nearly all of some cells are lists, so that a bad one among them is an error and does not make them text. */
export function holdsVectors(cells: string[]): boolean {
  const first = cells.slice(0, 30);
  return 3 * first.filter((cell) => vectorLength(cell) !== undefined).length > 2 * first.length;
}

/** Why a cell cannot be read as a list, with the remedy. */
export function vectorFault(cell: string): string {
  return cell.includes('...')
    ? 'was shortened with "..." when it was printed. Write the table again with tolist(), or as Parquet'
    : 'is not a list of numbers. Correct it, or empty it if it is missing';
}

/** Which columns of a table hold the user, the item and the rating. */
import { InputError } from '../../base/errors.ts';
import { listNames, selectColumns } from '../columns.ts';
import type { RatingsContext } from './part.ts';

/** The usual names of each, once they are in lower case and in one word. */
const NAMES = [
  /^(?:(?:user|customer|cust|reviewer|member|person|account|visitor)s?(?:id|name|index|idx)?|uid)$/,
  /^(?:(?:item|movie|film|product|book|song|track|artist|anime|business|game|joke)s?(?:id|name|index|idx)?|iid|asin|isbn|sku)$/,
  /^(?:(?:book|user|movie|star)?ratings?|score|stars|overall)$/,
];

/** For the user, the item and the rating: the first column that is called so, or −1. */
export function positionsByName(names: string[]): number[] {
  const plain = names.map((name) => name.toLowerCase().replace(/[\s_.-]/g, ''));
  return NAMES.map((pattern) => plain.findIndex((name) => pattern.test(name)));
}

/**
 * The positions of the user, the item and, if it is wanted, the rating. Without `--columns`, the usual names count
 * first, and the other roles go to the other columns from the left.
 */
export function chooseColumns(
  file: string,
  names: string[] | undefined,
  width: number,
  { options, rated }: RatingsContext,
): { positions: number[]; notices: string[] } {
  const [needed, roles] = rated ? [3, 'a user, an item and a rating'] : [2, 'a user and an item'];
  if (options.columns) {
    const positions = selectColumns(names, width, options);
    if (positions.length >= needed && positions.length <= 3) {
      return { positions: positions.slice(0, needed), notices: [] };
    }
    const example = ['user', 'item', 'rating'].slice(0, needed).join();
    throw new InputError(`--columns must name ${needed} different columns: ${roles}, as in --columns ${example}.`);
  }
  if (width < needed) {
    throw new InputError(`${file} has rows of ${width}, and each needs ${roles}. Check the file, or give --separator.`);
  }
  const named = positionsByName(names ?? []).slice(0, needed);
  const hasIndex = width > needed && /^(?:|unnamed: 0)$/i.test(names?.[0] ?? 'none');
  const others = [...Array(width).keys()].filter((j) => !named.includes(j) && !(hasIndex && j === 0));
  const positions = named.map((j) => (j < 0 ? (others.shift() as number) : j));
  if (!names || !named.includes(-1) || width === needed) return { positions, notices: [] };
  const chosen = listNames(positions.map((j) => names[j]));
  return { positions, notices: [`In ${file}, ${chosen} are read as ${roles}. If that is wrong, give --columns.`] };
}

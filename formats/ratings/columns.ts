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

const COUNT = /^(?:(?:play|listen|click|view|purchase)?counts?|plays|listens|clicks|views|purchases|quantity|weight)$/;
/** A log of events often has its time where a table of counts has the count. */
const TIME = /^(?:ts|(?:event|unix)?(?:time|timestamp|date|datetime)|(?:created|updated)at)$/;

function inOneWord(name: string): string {
  return name.toLowerCase().replace(/[\s_.-]/g, '');
}

/** For the user, the item and the rating: the first column that is called so, or −1. */
export function positionsByName(names: string[]): number[] {
  return NAMES.map((pattern) => names.findIndex((name) => pattern.test(inOneWord(name))));
}

const ROLES = {
  pairs: 'a user and an item',
  ratings: 'a user, an item and a rating',
  counts: 'a user, an item and a count',
};

/**
 * The positions of the user, the item and, if it is wanted, the rating. Without `--columns`, the usual names count
 * first, and the other roles go to the other columns from the left. A count may be absent, and is never a time.
 */
export function chooseColumns(
  file: string,
  names: string[] | undefined,
  width: number,
  { options, rated, counted }: Pick<RatingsContext, 'options' | 'rated' | 'counted'>,
): { positions: number[]; notices: string[] } {
  const [needed, wanted] = [rated && !counted ? 3 : 2, rated ? 3 : 2];
  const roles = needed === 3 ? ROLES.ratings : ROLES.pairs;
  const hint = needed === 3 ? ' For pairs without ratings, use als --implicit.' : '';
  if (options.columns) {
    const positions = selectColumns(names, width, options);
    if (positions.length >= needed && positions.length <= 3) {
      return { positions: positions.slice(0, wanted), notices: [] };
    }
    const example = ['user', 'item', 'rating'].slice(0, needed).join();
    const more = counted ? ' A third may be the count.' : hint;
    throw new InputError(
      `--columns must name ${needed} different columns: ${roles}, as in --columns ${example}.${more}`,
    );
  }
  if (width < needed) {
    const remedy = `Check the file, or give --separator.${width === 2 ? hint : ''}`;
    throw new InputError(`${file} has rows of ${width}, and each needs ${roles}. ${remedy}`);
  }
  const words = (names ?? []).map(inOneWord);
  const named = positionsByName(words).slice(0, wanted);
  if (counted && words.some((word) => COUNT.test(word))) named[2] = words.findIndex((word) => COUNT.test(word));
  const hasIndex = width > needed && /^(?:|unnamed: 0)$/i.test(names?.[0] ?? 'none');
  const others = [...Array(width).keys()].filter((j) => !named.includes(j) && !(hasIndex && j === 0));
  const canFill = (j: number, role: number): boolean => !(counted && role === 2 && TIME.test(words[j] ?? ''));
  const positions = named.flatMap((j, role) => {
    if (j >= 0) return [j];
    const at = others.findIndex((other) => canFill(other, role));
    return at < 0 ? [] : others.splice(at, 1);
  });
  if (!names || !named.includes(-1) || width === (counted ? 2 : needed)) return { positions, notices: [] };
  const chosen = listNames(positions.map((j) => names[j]));
  const read = counted && positions.length === 3 ? ROLES.counts : roles;
  return { positions, notices: [`In ${file}, ${chosen} are read as ${read}. If that is wrong, give --columns.`] };
}

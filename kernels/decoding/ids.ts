/** Kernels that find ids in lines of text and number them. A span is two numbers: where an id starts and ends. */
import { eachLine, Scanner } from './text.ts';

/** What a cell may be, besides IGNORED. */
export const [USER, ITEM, RATING] = [0, 1, 2];

const [TAB, SPACE, QUOTE, HASH, ZERO, NINE] = Buffer.from('\t "#09');

/** The span of the id in a cell, without its quotes and the blanks after it. It must not be empty. */
function spanOfId(text: Uint8Array, from: number, to: number, ascii: boolean): number[] | undefined {
  let [start, end] = text[from] === QUOTE ? [from + 1, to - 1] : [from, to];
  while (end > start && (text[end - 1] === SPACE || text[end - 1] === TAB)) end--;
  if (end === start || text[end - 1] < SPACE) return undefined;
  return ascii && text.subarray(start, end).some((byte) => byte > 0x7f) ? undefined : [start, end];
}

/**
 * As `parseRecords`, for records whose cell j is `roles[j]`. It gives the spans of the two ids, which with `ascii`
 * may hold no other characters, and the rating, which must be finite.
 */
export function parseRatings(
  userSpans: Int32Array,
  itemSpans: Int32Array,
  values: Float64Array,
  consumed: Int32Array,
  text: Uint8Array,
  marks: Uint8Array,
  roles: Int32Array,
  ascii: boolean,
): number {
  const [decimal, separator, repeat] = marks;
  const scanner = new Scanner(text, separator, repeat);
  const capacity = Math.min(values.length, userSpans.length >> 1, itemSpans.length >> 1);
  return eachLine(scanner, text.length, capacity, consumed, (row) => {
    if (scanner.sees(HASH)) return false;
    for (let j = 0; j < roles.length; j++) {
      if (j > 0 && !scanner.takeSeparator()) return false;
      scanner.skipBlanks();
      const start = scanner.at;
      if (roles[j] === RATING) {
        const quoted = scanner.take(QUOTE);
        values[row] = scanner.number(quoted || decimal !== separator ? decimal : -1);
        if (!Number.isFinite(values[row]) || (quoted && !scanner.take(QUOTE))) return false;
      } else if (!scanner.skipText()) return false;
      if (roles[j] !== USER && roles[j] !== ITEM) continue;
      const span = spanOfId(text, start, scanner.at, ascii);
      if (!span) return false;
      (roles[j] === USER ? userSpans : itemSpans).set(span, 2 * row);
    }
    scanner.skipBlanks();
    return scanner.atLineEnd;
  });
}

/** Stirs in four bytes at a time, with the first lowest, after padding the id with zeros to a multiple of eight. */
function hashOf(id: Uint8Array): number {
  let hash = 0;
  for (let i = 0; i < 8 * Math.ceil(id.length / 8); i += 4) {
    hash = Math.imul(hash ^ (id[i] | (id[i + 1] << 8) | (id[i + 2] << 16) | (id[i + 3] << 24)), 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return hash;
}

/** The whole number that an id spells in at most eight digits, with no zero before them, or else Infinity. */
function wholeNumberIn(id: Uint8Array): number {
  const spells = id.length > 0 && id.length <= 8 && id[0] !== ZERO && id.every((byte) => byte >= ZERO && byte <= NINE);
  return spells ? id.reduce((value, byte) => 10 * value + byte - ZERO, 0) : Infinity;
}

/**
 * Looks up each span of `text` in a hash table of `count` ids, adds those that are new, and returns the new count.
 * Id j is `pool` from `bounds[j]` to `bounds[j + 1]`. A slot holds 1 + the number of an id, or 0, and slots are
 * probed in turn. The table must have room for every span to be new.
 * An id that spells a whole number v is also entered in `byValue[v]`, if there is one, where it is found sooner.
 */
export function intern(
  numbers: Int32Array,
  slots: Int32Array,
  bounds: Int32Array,
  pool: Uint8Array,
  count: number,
  text: Uint8Array,
  spans: Int32Array,
  byValue: Int32Array,
): number {
  const mask = slots.length - 1;
  let known = count;
  for (let e = 0; e < numbers.length; e++) {
    const id = text.subarray(spans[2 * e], spans[2 * e + 1]);
    const value = wholeNumberIn(id);
    if (value < byValue.length && byValue[value]) {
      numbers[e] = byValue[value] - 1;
      continue;
    }
    let at = hashOf(id) & mask;
    while (slots[at] && Buffer.compare(id, pool.subarray(bounds[slots[at] - 1], bounds[slots[at]]))) {
      at = (at + 1) & mask;
    }
    if (!slots[at]) {
      pool.set(id, bounds[known]);
      bounds[known + 1] = bounds[known] + id.length;
      slots[at] = ++known;
    }
    numbers[e] = slots[at] - 1;
    if (value < byValue.length) byValue[value] = slots[at];
  }
  return known;
}

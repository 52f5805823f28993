import { read, write } from '../../support/datasets.ts';
import { refusal } from '../../support/refusal.ts';

export const SEED = 20_240_229;

/** Reads text or bytes, on two ranks unless told otherwise. */
export function readText(content, { name = 'data.csv', ...options } = {}) {
  return read(write(name, content), { ranks: 2, ...options });
}

/** The message with which the content is refused. */
export function refusalOf(content, options) {
  return refusal(readText(content, options));
}

export function lines(rows, separator = ',', end = '\n') {
  return rows.map((cells) => cells.join(separator) + end).join('');
}

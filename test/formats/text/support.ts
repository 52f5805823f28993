import { expect } from 'vitest';
import { InputError } from '../../../comm/errors.ts';
import { read, write } from '../../support/datasets.ts';

export const SEED = 20_240_229;

/** Reads text or bytes, on two ranks unless told otherwise. */
export function readText(content, { name = 'data.csv', ...options } = {}) {
  return read(write(name, content), { ranks: 2, ...options });
}

/** The message with which the content is refused. */
export async function refusalOf(content, options) {
  const outcome = await readText(content, options).catch((error) => error);
  expect(outcome).toBeInstanceOf(InputError);
  return outcome.message;
}

export function lines(rows, separator = ',', end = '\n') {
  return rows.map((cells) => cells.join(separator) + end).join('');
}

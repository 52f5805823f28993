/** Headers in JSON, whose shape cannot be trusted. */
import { damaged } from './bytes.ts';

export type Json = Record<string, unknown>;

export function isRecord(value: unknown): value is Json {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** Whether it is a list of whole numbers from 0 up. */
export function isCounts(value: unknown): value is number[] {
  return Array.isArray(value) && value.every((each) => Number.isSafeInteger(each) && each >= 0);
}

export function parseJson(name: string, text: string): Json {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch {
    // The parser's message would quote the damaged bytes.
  }
  if (isRecord(value)) return value;
  throw damaged(name, 'its description in JSON cannot be read');
}

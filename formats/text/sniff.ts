/** Which text format a file is in. Its content decides, since these files come under any name. */
import { detectEncoding } from './encoding.ts';

export type TextFormat = 'csv' | 'mtx' | 'libsvm' | 'bow';

const PAIR = /^(?:qid|\d+):[+-]?(?:[\d.]+(?:e[+-]?\d*)?|inf|nan)$/i;
const LABELS = /^[^,;:]*$|^[\d.,+-]+$|^(?:[+-][\d.]+|\d*\.\d+):[\d.]+$/;

function isLibsvm(lines: string[]): boolean {
  const rows = lines.map((line) => line.replace(/#.*/, '').match(/\S+/g) ?? []).filter((tokens) => tokens.length > 0);
  const features = rows.map((tokens) => (LABELS.test(tokens[0]) ? tokens.slice(1) : tokens));
  const tokens = features.flatMap((row) => row.slice(0, 20));
  // A majority, so that one damaged pair is reported by the right reader.
  const pairs = tokens.filter((token) => PAIR.test(token));
  const clockTimes = features.every((row) => row.filter((token) => /^\d\d?:\d\d$/.test(token)).length === 1);
  return pairs.length > 0.7 * tokens.length && !(clockTimes && rows.length > 2 && pairs.length === rows.length);
}

function isBagOfWords(lines: string[]): boolean {
  const counts = lines.slice(0, 3);
  return lines.length > 3 && counts.every((line) => /^\d+$/.test(line)) && /^\d+\s+\d+\s+[\d.]+$/.test(lines[3]);
}

export function sniffText(head: Uint8Array, name: string): TextFormat {
  const encoding = detectEncoding(head);
  const lines = new TextDecoder(encoding.startsWith('utf-16') ? encoding : 'utf-8')
    .decode(head)
    .split(/[\r\n]+/, 200)
    .map((line) => line.trim())
    .filter((line) => line !== '');
  const file = name.toLowerCase().replace(/\.gz$/, '');
  if (/^%+\s*matrixmarket/i.test(lines[0] ?? '') || /\.(mtx|mm)$/.test(file)) return 'mtx';
  if (/\.(libsvm|svm|svmlight)$/.test(file) || isLibsvm(lines)) return 'libsvm';
  return isBagOfWords(lines) || /(^|\/)docword\.[^/]*\.txt$/.test(file) ? 'bow' : 'csv';
}

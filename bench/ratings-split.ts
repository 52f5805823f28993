import { createReadStream } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { basename } from 'node:path';
import type { Bench, Shape } from './setup.ts';

/** The header, and the lines that `wanted` accepts by their number. */
async function* linesOf(path: string, wanted: (line: number) => boolean): AsyncGenerator<string> {
  let [number, unfinished] = [0, ''];
  for await (const chunk of createReadStream(path, 'latin1')) {
    const lines = (unfinished + chunk).split('\n');
    unfinished = lines.pop() ?? '';
    yield lines.map((line) => (number++ === 0 || wanted(number) ? `${line}\n` : '')).join('');
  }
}

export type Split = Record<'train' | 'test', string>;

/** A workload with every tenth line held out, so that all programs see the same two files. */
export async function ratingsSplit(bench: Bench, name: 'ratings' | 'plays' = 'ratings', shape?: Shape): Promise<Split> {
  const all = await bench.workload(`${name}.csv`, shape);
  const part = (set: string, wanted: (line: number) => boolean): Promise<string> =>
    bench.kept(`${basename(all, '.csv')}-${set}.csv`, (path) => writeFile(path, linesOf(all, wanted)));
  return { train: await part('train', (line) => line % 10 !== 0), test: await part('test', (line) => line % 10 === 0) };
}

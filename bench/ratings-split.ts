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

/** The `ratings` workload with every tenth rating held out, so that all programs see the same two files. */
export async function ratingsSplit(bench: Bench, shape?: Shape): Promise<{ train: string; test: string }> {
  const all = await bench.workload('ratings.csv', shape);
  const part = (name: string, wanted: (line: number) => boolean): Promise<string> =>
    bench.kept(`${basename(all, '.csv')}-${name}.csv`, (path) => writeFile(path, linesOf(all, wanted)));
  return { train: await part('train', (line) => line % 10 !== 0), test: await part('test', (line) => line % 10 === 0) };
}

import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { beforeAll, expect, it } from 'vitest';
import { ResultReader } from '../../formats/result-reader.ts';
import { CLI, execute, rankwise, resultOf, temporaryFolder } from '../support/command.ts';
import { fixture } from '../support/datasets.ts';

const path = temporaryFolder();
const [scratch, out] = [path('scratch'), path('out')];
const env = { TMPDIR: scratch };
/** 60 × 21,000 values, 10 MB when they are unpacked. */
const field = fixture('hdf5/tall-chunks.h5');
let earlier;

beforeAll(async () => {
  mkdirSync(scratch);
  earlier = await resultOf(['pca', field, '-k', 2, '-n', 1, '-o', out]);
});

/** Runs the command where no file may grow beyond a few kilobytes. */
function onFullDisk(args) {
  const limited = ['-c', 'trap "" XFSZ; ulimit -f 16; exec "$@"', 'sh', process.execPath, CLI];
  return execute('sh', [...limited, ...args, '-k', '1', '-o', out, '--force'], { env });
}

it('gives the same answer from standard input and scratch files, and leaves none behind', async () => {
  const input = gzipSync(readFileSync(field));
  const { singularValues } = await resultOf(['pca', '-', '-k', 2, '-n', 2, '--memory', '1M'], { env, input });
  expect(singularValues).toEqual(earlier.singularValues.map((value) => expect.closeTo(value, 6)));
  expect(readdirSync(scratch)).toEqual([]);
});

it.each([
  ['spilling', () => [field, '--memory', '1M'], /Cannot write a scratch file in .*scratch: .*TMPDIR.*--memory/],
  ['unpacking', () => [path('field.gz')], /Cannot copy .*field\.gz to a scratch file .*TMPDIR/],
])('reports a disk that fills while %s, and keeps the earlier result', async (_, input, message) => {
  writeFileSync(path('field.gz'), gzipSync(readFileSync(field)));
  const { status, stderr } = await onFullDisk(['pca', ...input()]);
  expect([status, stderr]).toEqual([1, expect.stringMatching(message)]);
  expect(new ResultReader(out).summary).toEqual(earlier);
  expect([readdirSync(scratch), readdirSync(path())]).toEqual([[], ['field.gz', 'out', 'scratch']]);
});

it('shows how a field was understood', async () => {
  const { stdout } = await rankwise(['info', fixture('netcdf/year-*.nc')]);
  expect(stdout.replace(/ +/g, ' ').split('\n')).toEqual(
    expect.arrayContaining([
      ' shape 23 × 6 (rows × columns)',
      ' dataset sst',
      ' missing 1e+20',
      ' grid time 23 × lat 2 × lon 3',
      ' masked 2 columns',
      ' 0 2 3 4',
      ' 1 7 21 37 59',
    ]),
  );
});

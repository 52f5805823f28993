import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { dirname, isAbsolute, join, relative } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { localFiles } from '../../base/storage.ts';
import { resolveInputs } from '../../formats/inputs.ts';
import { unzipped } from '../support/arrays.ts';
import { A, expectRefusal, expectRows, fixture, folder, read, write } from '../support/datasets.ts';

mkdirSync(join(folder, 'table/year=2'), { recursive: true });
for (const name of [
  'part-10.csv',
  'part-2.csv',
  'part-[1].csv',
  'year=2/part-0.csv',
  '.part-2.csv.crc',
  '_SUCCESS',
  'README.md',
]) {
  write(`table/${name}`, '1,2\n');
}
write('table/part-3.csv');

async function names(pattern) {
  const { files } = await resolveInputs([join(folder, pattern)], () => expect.unreachable());
  return files.map(({ name }) => relative(join(folder, 'table'), name));
}

test('a folder gives its parts in natural order, without markers and empty files', async () => {
  expect(await names('table')).toEqual(['part-2.csv', 'part-10.csv', 'part-[1].csv', 'year=2/part-0.csv']);
});

test.each([
  ['table/part-[!3[]*', ['part-2.csv', 'part-10.csv']],
  ['t?ble/**/*0.csv', ['part-10.csv', 'year=2/part-0.csv']],
  ['table/part-[1].csv', ['part-[1].csv']],
])('%s', async (pattern, expected) => expect(await names(pattern)).toEqual(expected));

test('names stay as typed, and paths are absolute', async () => {
  const typed = relative(process.cwd(), fixture('numpy/vector.npy'));
  const { name, paths, bytes } = await resolveInputs([typed], () => expect.unreachable());
  expect([name, paths.map(isAbsolute), bytes]).toEqual([typed, [true], 128 + 8 * 23]);
});

test('gzip is unpacked whatever the name, also when it has several members', async () => {
  await expectRows(write('array', gzipSync(readFileSync(fixture('numpy/fortran.npy')))), A);
  await expectRows(write('two.CSV.GZ', gzipSync('1,2\n'), gzipSync('3,4\n')), [
    [1, 2],
    [3, 4],
  ]);
});

test('a pipe is copied, and unpacked', async () => {
  const pipe = join(folder, 'pipe');
  execFileSync('mkfifo', [pipe]);
  const [{ rows }] = await Promise.all([read(pipe, { ranks: 2 }), writeFile(pipe, gzipSync('1,2\n3,4\n'))]);
  expect(rows).toEqual([
    [1, 2],
    [3, 4],
  ]);
});

test('a vocabulary beside a bag of words names its columns', async () => {
  write('vocab.tiny.txt.gz', gzipSync('ant\nbee\n'));
  const { rows, columnNames } = await read(write('docword.tiny.txt.gz', gzipSync('2\n2\n2\n1 2 5\n2 1 3\n')));
  expect([rows, columnNames]).toEqual([
    [
      [0, 5],
      [3, 0],
    ],
    ['ant', 'bee'],
  ]);
});

test.each([fixture('arrays/cohort.bed'), fixture('arrays/bil.img'), unzipped('cells-2.zarr')])(
  'a host that must be sent the files of input %# asks for none but those that are listed',
  async (path) => {
    const { paths } = await resolveInputs([path], () => expect.unreachable());
    const opened = new Set();
    const open = (name) => {
      opened.add(name);
      return { ...localFiles.open(name), descriptor: undefined };
    };
    expect((await read(path, { ranks: 2, storage: { open } })).rows).toHaveLength(23);
    expect([opened.size > 1, [...opened].filter((name) => !paths.includes(name))]).toEqual([true, []]);
  },
);

test('what is missing, empty or cut short is named', async () => {
  mkdirSync(join(folder, 'nothing'));
  await expectRefusal(join(folder, 'absent.npy'), /absent.npy: there is no such file/);
  await expectRefusal(join(folder, '*.absent'), /No file matches/);
  await expectRefusal(join(folder, 'nothing'), /folder with no data files/);
  await expectRefusal(write('empty.csv'), /empty.csv is empty/);
  await expectRefusal(write('short.csv.gz', gzipSync('1,2\n3,4\n').subarray(0, 20)), /short.csv.gz .* cut short/);
  await expectRefusal('s3://bucket/data.csv', /not a file on this machine/);
});

function folderOf(name, files) {
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name, path)), { recursive: true });
    write(join(name, path), text);
  }
  return join(folder, name);
}

test('columns that lie in the names of folders are mentioned', async () => {
  const path = folderOf('run=1', { 'year=1/a.csv': '1,2\n', 'year=2/a.csv': '3,4\n' });
  expect((await read(path)).notices).toEqual([expect.stringMatching(/^Left out "year":/)]);
});

test('a folder that is more than its parts is refused', async () => {
  const log = (version) => `_delta_log/${String(version).padStart(20, '0')}.json`;
  const appended = { 'a.csv': '1,2\n', [log(0)]: '{"add":{}}\n' };
  expect((await read(folderOf('appended', appended))).rows).toEqual([[1, 2]]);
  await expectRefusal(folderOf('replaced', { ...appended, [log(1)]: '{"add":{}}\n{"remove":{}}\n' }), /Delta table/);
  await expectRefusal(folderOf('unfinished', { 'a.csv': '1\n', '_temporary/b.csv': '2\n' }), /not written to the end/);
});

test('a copy that a rank cannot see is explained', async () => {
  const open = (path) => {
    rmSync(path, { force: true });
    return localFiles.open(path);
  };
  await expectRefusal(write('far.gz', gzipSync('1,2\n')), /not every rank can see.*TMPDIR/, { storage: { open } });
});

/** Matrix Market, LIBSVM and bags of words. */
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { onRanks, read, table, write } from '../../support/datasets.ts';
import { lines, readText, refusalOf } from './support.ts';

const market = (kind, body) => `%%MatrixMarket matrix ${kind}\n% a comment\n${body.replaceAll('/', '\n')}\n`;
const shown = ({ rows }) => lines(rows, ' ', '/');

describe('Matrix Market', () => {
  it.each([
    ['coordinate real symmetric', '2 2 2/1 1 2/2 1 3', '2 3/3 0/'],
    ['coordinate real symmetric', '2 2 2/1 1 2/1 2 3', '2 3/3 0/'],
    ['coordinate real skew-symmetric', '2 2 1/2 1 3', '0 -3/3 0/'],
    ['coordinate pattern general', '3 2 2/3 2/1 1', '1 0/0 0/0 1/'],
    ['Coordinate INTEGER General', '  1  2  3//1 2 4/% more/\t1  1 1d1/1 2 -1', '10 3/'],
    ['coordinate real general', '2 1 0', '0/0/'],
    ['array real general', '2 3/1/2/3/4/5/6', '1 3 5/2 4 6/'],
    ['array real symmetric', '3 3/1/2/3/4/5/6', '1 2 3/2 4 5/3 5 6/'],
    ['array real skew-symmetric', '3 3/1/2/3', '0 -1 -2/1 0 -3/2 3 0/'],
  ])('reads %s: %s', async (kind, body, expected) => {
    for (const ranks of [1, 4]) expect(shown(await readText(market(kind, body), { ranks }))).toBe(expected);
  });

  it('says that repeated entries are summed', async () => {
    const { notices } = await readText(market('coordinate real general', '1 1 2/1 1 1/1 1 2'));
    expect(notices).toEqual(['Entries that repeat a position are summed: 1 of them.']);
    const mirrored = await readText(market('coordinate real symmetric', '2 2 2/2 1 1/2 1 2'));
    expect(mirrored.notices[0]).toContain('summed: 2 of them, counting their mirror images.');
  });

  it.each([
    ['coordinate complex general', '1 1 1/1 1 1 1', 'line 1: the matrix is complex'],
    ['sparse real general', '1 1 1/1 1 1', 'line 1: expected a banner'],
    ['coordinate real general', '2 2/1 1 1', 'line 3: expected the numbers of rows, columns and entries'],
    ['coordinate real general', '2 2 2/1 1 1', 'has 1 entries where its header declares 2. It is cut short'],
    ['coordinate real general', '2 2 1/1 1 1/2 2 1', 'has 2 entries where its header declares 1'],
    ['coordinate real general', '2 2 2/1 1 1/0 1 1', 'line 5: entry (0, 1) is not in the 2 × 2 matrix'],
    ['coordinate real general', '2 2 2/1 1 1/2 1 1,5', 'line 5: expected a row, a column and a value'],
    ['coordinate real general', '2 2 9000000000/1 1 1', 'more than the file can hold'],
    ['coordinate real general', '2000000000 2 1/1 1 1', 'a file of this size may have'],
    ['coordinate real symmetric', '2 3 1/1 1 1', 'is square'],
    ['coordinate real symmetric', '2 2 2/1 2 1/2 1 1', 'fills both triangles'],
    ['coordinate real skew-symmetric', '2 2 1/1 1 1', 'zeros on its diagonal'],
    ['array real general', '2 2/1/2/3', 'has 3 entries where its header declares 4'],
  ])('refuses %s: %s', async (kind, body, message) => expect(await refusalOf(market(kind, body))).toContain(message));
});

describe('LIBSVM', () => {
  it('takes query ids, comments, unordered pairs, several labels and empty rows', async () => {
    const found = await readText('# c\n+1 qid:4 1:2 3:-1e1 # d\n1,2 3:1 2:5\n-1\n 1:7\r\n', { name: 'train' });
    expect([shown(found), found.labels]).toEqual(['2 0 -10/0 5 1/0 0 0/7 0 0/', ['+1', '1,2', '-1', '']]);
  });

  it('agrees on the base and the width when only the last rank sees them', async () => {
    const text = `${`1 1:2 #${' '.repeat(1000)}\n`.repeat(300)}0 0:5 3:1\n`;
    const { rows, details } = await readText(text, { ranks: 3 });
    expect([rows[0], rows.at(-1), details]).toEqual([[0, 2, 0, 0], [5, 0, 0, 1], { 'first index': '0' }]);
  });

  it.each([
    ['1 1:2 2:x', 'line 2: "2:x" is not a pair'],
    ['1 1:2 1:3', 'line 2: index 1 is given twice'],
    ['1 1:2 2:', 'cut short'],
    ['end', 'line 2: "end" is neither'],
    ['1 2000000000:1', 'has the index 2000000000'],
  ])('refuses %s', async (line, message) =>
    expect(await refusalOf(`1 1:1 2:1 3:1\n${line}`, { name: 'a.svm' })).toContain(message),
  );
});

describe('a bag of words', () => {
  const counts = '2\n3\n3\n1 1 2\n1 3 1\n2 2 5\n';

  it.each([
    ['one\r\ntwo\r\nthree\r\n\r\n', ['one', 'two', 'three'], ''],
    ['one\n\nthree', ['one', '', 'three'], ''],
    ['one\ntwo\nthree\nfour\n', ['one', 'two', 'three'], 'the first 3 name them'],
    ['one\ntwo\n', undefined, 'not used'],
  ])('is named by the vocabulary %j', async (words, names, notice) => {
    write('vocab.test.txt', words);
    const found = await readText(gzipSync(counts), { name: 'docword.test.txt.gz' });
    expect([shown(found), found.columnNames]).toEqual(['2 0 1/0 5 0/', names]);
    expect(found.notices.join()).toContain(notice);
  });

  it('is known by its content', async () => {
    expect((await readText(counts)).format).toBe('bow');
    expect(await refusalOf(counts.replace('2 2 5\n', '\n'.repeat(6)))).toContain('has 2 entries');
  });
});

describe('a matrix whose first rows are the fullest', () => {
  const rows = table(400, 200, (i, j) => (i < 40 || j === i % 200 ? 1 + ((i + j) % 9) : 0));
  const entries = rows.flatMap((row, i) => row.flatMap((value, j) => (value ? [[i + 1, j + 1, value]] : [])));
  const pairs = (row) => row.flatMap((value, j) => (value ? `${j + 1}:${value}` : []));

  it.each([
    ['mtx', market('coordinate real general', `400 200 ${entries.length}`) + lines(entries.toReversed(), ' ')],
    ['bow', `400\n200\n${entries.length}\n${lines(entries, ' ')}`],
    [
      'libsvm',
      lines(
        rows.map((row) => [1, ...pairs(row)]),
        ' ',
      ),
    ],
  ])('is balanced by entries, with no memory to spare: %s', async (format, text) => {
    const path = write('skewed.txt', text);
    const found = await read(path, { ranks: 4, memory: 0 });
    expect([found.format, shown(found)]).toEqual([format, shown({ rows })]);
    const shares = await onRanks(path, { ranks: 4 }, ({ block }) => block.entries);
    expect(Math.max(...shares)).toBeLessThan((1.15 * entries.length) / 4);
  });
});

const data = process.env.RANKWISE_DATA;

describe.skipIf(!data)('public data', () => {
  it.each([
    ['libsvm/svmlight_classification_qid.txt', 3, 20],
    ['parquet/delta_binary_packed_expect.csv', 200, 66],
    ['spark/sample_movielens_ratings.txt', 1501, 4],
    ['tables/peach_spectra_brix.csv', 50, 601],
  ])('%s is the same on one rank and on seven', async (name, rows, cols) => {
    const [one, seven] = await Promise.all([1, 7].map((ranks) => read(join(data, name), { ranks })));
    expect([one.rows.length, one.block.cols]).toEqual([rows, cols]);
    expect(shown(seven)).toBe(shown(one));
  });

  it('KOS has its words', async () => {
    const [names] = await onRanks(join(data, 'text/docword.kos.txt'), {}, ({ columnNames }) => columnNames);
    expect([names.length, names[0], names.at(-1)]).toEqual([6906, 'aarp', 'zones']);
  });
});

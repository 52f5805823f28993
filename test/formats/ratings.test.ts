import { describe, expect, it } from 'vitest';
import { localFiles } from '../../base/storage.ts';
import { runInMemory } from '../../comm/memory.ts';
import { resolveInputs } from '../../formats/inputs.ts';
import { SharedIds } from '../../formats/ratings/ids.ts';
import { readRatings } from '../../formats/ratings/read.ts';
import { MemoryBudget } from '../../matrix/scratch.ts';
import { fixture, folder, write, writeNpy } from '../support/datasets.ts';

async function read(paths, { ranks = 3, rated = true, ...options } = {}) {
  const inputs = await resolveInputs([paths].flat(), () => folder);
  const all = await runInMemory(ranks, async (comm) => {
    const context = { comm, budget: new MemoryBudget(2 ** 30), options, rated };
    const { parts, notices } = await readRatings({ inputs }, localFiles, context);
    const ids = new SharedIds();
    const lists = await ids.adopt(comm, parts);
    const { userIds, itemIds } = ids;
    const rows = lists.flatMap(({ users, items, values }) =>
      Array.from(users, (user, e) => [userIds[user], itemIds[items[e]], values[e]].slice(0, rated ? 3 : 2)),
    );
    return { rows, notices, userIds };
  });
  return { ...all[0], rows: all.flatMap(({ rows }) => rows) };
}

const rowsIn = async (text, options) => (await read(write('ratings.txt', text), options)).rows;

const ROWS = [
  ['1', '31', 2.5],
  ['1', '1029', 3],
  ['20', '31', 4],
  ['3', '7', 0.5],
];
const lines = (format, end = '\n') => ROWS.map(format).join(end) + end;

it.each([
  ['whole numbers', [10, 9, 0, 30], [30, 12, 2], [0, 9, 10, 30, 2, 12]],
  ['whole numbers far apart', [900000000, 9], [12, 9], [9, 900000000, 12]],
  ['whole numbers, and then text', [10, 9], ['a', 9, '09'], [9, 10, 'a', '09']],
  ['text, and then whole numbers', ['b', 10, 'a'], [10, 3], ['a', 'b', 10, 3]],
])('numbers new ids in rising order, after the known ones: %s', async (_, first, second, expected) => {
  await runInMemory(2, async (comm) => {
    const ids = new SharedIds();
    for (const all of [first, second]) {
      const own = all.filter((_, i) => i % 2 === comm.rank).map(String);
      const [users, items] = [0, 1].map(() => Int32Array.from(own.keys()));
      await ids.adopt(comm, [{ ratings: [{ users, items }], userIds: own, itemIds: own }]);
      expect(Array.from(users, (user) => ids.userIds[user])).toEqual(own);
    }
    expect(ids.itemIds).toEqual(expected.map(String));
  });
});

describe('ratings in text', () => {
  it.each([
    ['MovieLens 1M', lines((row) => `${row.join('::')}::978300760`)],
    ['MovieLens 100K', lines((row) => `${row.join('\t')}\t881250949`)],
    ['MovieLens CSV', `userId,movieId,rating,timestamp\r\n${lines((row) => `${row},964982703`, '\r\n')}`],
    ['aligned columns', lines((row) => `  ${row.join('   ')} `)],
    ['decimal commas', `user;item;rating\n${lines((row) => row.join(';').replace('.', ','))}`],
    ['a pandas index', `,a,b,c\n${lines((row, i) => `${i},${row}`)}`],
    [
      'columns in another order',
      `stars,note,product_id,Customer ID\n${lines(([u, i, r]) => `${r},"x,\ny",${i},"${u}"`)}`,
    ],
    ['a title and a total', `Ratings\n\nuser,item,rating\n${lines(String)}Total,,10\n`],
    ['UTF-16', Buffer.from(`\ufeffuser,item,rating\n${lines(String)}`, 'utf16le')],
    [
      'Matrix Market',
      `%%MatrixMarket matrix coordinate real general\n% note\n20 1029 4\n${lines((row) => row.join(' '))}`,
    ],
  ])('reads %s', async (_, text) => {
    for (const ranks of [1, 3, 7]) expect(await rowsIn(text, { ranks })).toEqual(ROWS);
  });

  it('takes the columns that are named or numbered', async () => {
    const body = lines(([u, i, r]) => `${r},9,${i},${u}`);
    expect(await rowsIn(`a,b,c,d\n${body}`, { columns: ['d', 'c', 'a'] })).toEqual(ROWS);
    expect(await rowsIn(body, { columns: ['3', '2', '0'] })).toEqual(ROWS);
  });

  it('keeps ids as they are written, even in a first row without a header', async () => {
    const ids = [
      'ghost',
      '007',
      '7',
      '7.0',
      '9223372036854775807',
      '9223372036854775806',
      'NA',
      'Zoë 東',
      '=1+1',
      '#tag',
      '__proto__',
      'a,"b"\nc',
    ];
    const text = ids
      .map((id) => (id.includes(',') ? `"${id.replaceAll('"', '""')}"` : id))
      .map((cell) => `${cell},${cell},1\n`);
    for (const bytes of [text.join(''), Buffer.from(`\ufeff${text.join('')}`, 'utf16le')]) {
      expect(await rowsIn(bytes)).toEqual(ids.map((id) => [id, id, 1]));
    }
    expect(await rowsIn(Buffer.from('Zoë,café,1\n', 'latin1'))).toEqual([['Zoë', 'café', 1]]);
  });

  it('numbers many ids in rising order, over several files', async () => {
    const rows = Array.from({ length: 20_000 }, (_, i) => [`${(i * 7919) % 15_000}`, `item-number-${i % 300}`, i % 5]);
    const paths = [0, 1].map((part) =>
      write(`part-${part}.csv`, rows.slice(part * 10_000, (part + 1) * 10_000).join('\n')),
    );
    const found = await read(paths);
    expect(found.rows.join()).toBe(rows.join());
    expect(found.userIds.map(Number)).toEqual([...Array(15_000).keys()]);
  });

  it('leaves out missing ratings, and says so', async () => {
    const { rows, notices } = await read(write('gaps.csv', `${lines(String)}5,5,NA\n6,6,\n`));
    expect([rows, notices]).toEqual([ROWS, [expect.stringMatching(/rating is missing: 2 of/)]]);
  });

  it.each([
    ['5,5,4..5\n1,1,1', /line 5: the rating "4..5" in column 2/],
    ['5,5,1e999', /line 5: .* not a finite number/],
    [',5,4\n1,1,1', /line 5: .* has no user/],
    ['5,5', /line 5: .* has 2 cells where the table has 3/],
    ['5,5,3,5', /line 5: .* has 4 cells/],
  ])('names the line of %j', (bad, message) => expect(rowsIn(lines(String) + bad)).rejects.toThrow(message));

  it('says what it needs of the columns', async () => {
    await expect(rowsIn('1,2\n3,4\n')).rejects.toThrow(/needs a user, an item and a rating/);
    await expect(rowsIn(lines(String), { columns: ['0', '1'] })).rejects.toThrow(/must name 3 different columns/);
  });

  it('does not take a first pair for a header because of its words', async () => {
    for (const first of ['user1,item1', 'ann,book']) {
      expect(await rowsIn(`${first}\nbo,up\n`, { rated: false })).toHaveLength(2);
    }
  });

  it.each(['', 'user,item\n', 'who,what,stars\n'])('reads pairs that have no numbers, below %j', async (header) => {
    const more = header.includes('stars') ? ',4' : '';
    expect(await rowsIn(`${header}ann lee,up${more}\nbo,jaws${more}\n`, { rated: false })).toEqual([
      ['ann lee', 'up'],
      ['bo', 'jaws'],
    ]);
  });
});

it('reads Parquet, with 64-bit ids to the last digit and a null as missing', async () => {
  const rows = [
    ['9223372036854775807', 'é,x', 4.5],
    ['9223372036854775806', '007', 1],
    ['5', 'b', 2],
  ];
  for (const ranks of [1, 2, 5]) {
    expect((await read(fixture('ratings.parquet'), { ranks, columns: ['listener', 'song', 'score'] })).rows).toEqual(
      rows,
    );
  }
  await expect(read(fixture('ratings.parquet'), { columns: ['0', '2', '1'] })).rejects.toThrow(
    /"song" .* is not numbers/,
  );
});

it('reads an array of three columns, and the entries of a sparse matrix', async () => {
  expect(
    (
      await read(
        writeNpy(
          'triples.npy',
          ROWS.map((row) => row.map(Number)),
        ),
      )
    ).rows,
  ).toEqual(ROWS);
  await expect(read(writeNpy('wide.npy', [[1, 2, 3, 4]]))).rejects.toThrow(/4 columns/);
  expect(await rowsIn('%%MatrixMarket matrix coordinate real symmetric\n2 2 2\n1 1 0\n2 1 3\n')).toEqual([
    ['1', '1', 0],
    ['2', '1', 3],
    ['1', '2', 3],
  ]);
  expect((await read(write('rows.svm', '1 1:2 3:4\n0 2:5\n'))).rows).toEqual([
    ['0', '0', 2],
    ['0', '2', 4],
    ['1', '1', 5],
  ]);
});

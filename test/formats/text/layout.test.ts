/** How the parts of a table are told apart, and what is said where they cannot be. */
import { describe, expect, it } from 'vitest';
import { MAX_CELLS } from '../../../formats/delimited/records.ts';
import { MAX_LINE } from '../../../formats/text/lines.ts';
import { lines, readText, refusalOf } from './support.ts';

/** More than the sample from which a layout is judged. */
const beyondSample = (line) => `${line.padEnd(200)}\n`.repeat(700);

async function summary(text, options) {
  const { rows, columnNames, labels, notices } = await readText(text, options);
  return {
    values: lines(rows, ' ', '/'),
    names: columnNames?.join(),
    labels: labels?.join(),
    said: notices.join('\n'),
  };
}

describe('the first row', () => {
  it.each([
    ['years', 'land,2000,2001\nA,1.5,2\nB,2,1\n', '2000,2001'],
    ['wavelengths', '400,402,404\n.1,.2,.1\n.2,.1,.5\n', '400,402,404'],
    ['numbered samples', 'gene,101,57,230\nA,1,2,3\nB,2,1,7\n', '101,57,230'],
    ['numbers above dates', 'when,7,3\n2024-01-01,1,2\n2024-01-02,2,1\n', '7,3'],
    ['codes unlike the data', '31,7,12\n.1,.2,.1\n.2,.1,.5\n.3,.3,.2\n', '31,7,12'],
    ['words and numbers', 'age,sex,1,2\n30,1,.5,.2\n41,0,.1,.7\n', 'age,sex,1,2'],
    ['a pandas Series', ',weight\n0,1\n1,0.5\n2,2\n', 'weight'],
    ['an index of two levels', ',,a,b\nx,1,.5,.2\nx,2,.1,.7\ny,1,.3,.3\n', 'a,b'],
    ['sodium', 'Na,K\n1,2\n4,5\n', 'Na,K'],
    ['a comment', '#a\tb\n1\t2\n4\t5\n', 'a,b'],
    ['data', '5,1,3\n1,2,3\n4,5,7\n', undefined],
    ['data at rest', '0,0,0\n.1,.2,.1\n.2,.1,.5\n.3,.3,.2\n', undefined],
    ['data with gaps', 'NA,,3\n1,2,3\n4,5,7\n', undefined],
  ])('of %s', async (_, text, names) => expect((await summary(text)).names).toBe(names));

  it('is for the user to settle where it could be either', async () => {
    const text = '0,1,2\n5,2,7\n2,1,9\n';
    expect(await refusalOf(text)).toMatch(/line 1: "0,1,2" could be.*--header.*--no-header/);
    expect(await summary(text, { header: true })).toMatchObject({ names: '0,1,2', values: '5 2 7/2 1 9/' });
    expect(await summary(text, { header: false })).toMatchObject({ names: undefined, values: '0 1 2/5 2 7/2 1 9/' });
  });

  it('may give the shape, which must then be right', async () => {
    expect((await summary('2 3\n1 5 2\n4 1 2\n')).values).toBe('1 5 2/4 1 2/');
    expect(await refusalOf('3 3\n1 5 2\n4 1 2\n')).toMatch(/has 2 rows where the line above them declares 3/);
  });
});

describe('columns', () => {
  const mixed = 'id,city,when,a,none,ok,b\n1,Rome,2024-01-01,1.5,,TRUE,2\n2,Oslo,2024-01-01,2.5,,FALSE,NA\n';

  it('that are left out are all named', async () => {
    const { said, ...found } = await summary(mixed);
    expect(found).toEqual({ names: 'a,b', labels: 'Rome,Oslo', values: '1.5 2/2.5 NaN/' });
    for (const name of ['id', 'city', 'when', 'none', 'ok']) expect(said).toContain(`"${name}"`);
  });

  it('are chosen by name or position', async () => {
    expect(await summary(mixed, { columns: ['ok', '0', 'a'] })).toMatchObject({ values: '1 1 1.5/0 2 2.5/' });
    expect(await summary(mixed, { exclude: ['city', 'b'] })).toMatchObject({ names: 'a', labels: '1,2' });
    expect(await summary('5,1,3\n1,2,3\n', { exclude: ['1'] })).toMatchObject({ names: '0,2' });
  });

  it('swap with the labels under --transpose', async () => {
    const found = await summary('gene,s1,s2\ng1,1,2\ng2,3,4\n', { transpose: true });
    expect(found).toMatchObject({ names: 'g1,g2', labels: 's1,s2', values: '1 3/2 4/' });
  });

  it('that start empty are read once they fill', async () => {
    const { rows, labels } = await readText(`a,b,c\n${beyondSample('5,,')}2,7,last\n`);
    expect([rows[0], rows.at(-1), labels.at(-1)]).toEqual([[5, Number.NaN], [2, 7], 'last']);
  });

  it('of labels may hold spaces, quotes and marks of comments', async () => {
    expect((await summary('State a b\nNew York 1 2\nOhio 2 3\nNew Mexico 1 1\n')).labels).toBe(
      'New York,Ohio,New Mexico',
    );
    expect((await summary('the 3 1 2\n" 2 2 1\n# 3 1 2\nof 1 7 1\n')).labels).toBe('the,",#,of');
    expect((await summary('x,a\n5" pipe,1\nNA,2\n"say \\"hi\\"",3\n="0a7",4\n')).labels).toBe(
      '5" pipe,NA,say "hi",0a7',
    );
  });
});

describe('marks in numbers', () => {
  it.each([
    ['\t', '1,5', 1.5],
    [';', '1.5', 1.5],
    [';', '1.234,5', 1234.5],
    [',', '"1,234.5"', 1234.5],
  ])('are settled late: %j and %s', async (separator, cell, value) => {
    const { rows } = await readText(`a,b\n${beyondSample('5,3')}`.replaceAll(',', separator) + cell + separator + 1);
    expect([rows.length, rows.at(-1)]).toEqual([701, [value, 1]]);
  });

  it.each([
    ['a\tb\n1,234\t2\n5,678\t3\n', 1234, 1.234],
    ['a;b\n1.234;2\n5.678;3\n', 1.234, 1234],
    ['a\tb\n12.500\t2\n850\t3\n', 12.5, 12_500],
  ])('are not guessed in %j', async (text, point, comma) => {
    expect(await refusalOf(text)).toMatch(/line 2: .* is ambiguous. Give --decimal point/);
    expect((await readText(text, { decimal: 'point' })).rows[0][0]).toBe(point);
    expect((await readText(text, { decimal: 'comma' })).rows[0][0]).toBe(comma);
  });
});

it.each([
  ['a,b\n1,2\n,\n3,5\n', 'separators but no values: ","'],
  ['a,b\n1,2\n# 7,7\n# 8,8\n3,5\n', 'comments: "# 7,7" and 1 more'],
  ['n,a\nx,2\n#y,7\nz,5\n', 'although the label starts with #: "#y"'],
  ['n,a\nx,2\ny,5\nTotal,7\n', 'below the table: "Total,7"'],
  ['Run 7\na,b\n1,2\n3,5\n', 'Line 1 ("Run 7") is not part of the table'],
  ['a;b\n1,5;2\n1.234;5\n', 'between thousands'],
  ['a,b\n12%,2\n5%,5\n', 'without the unit %: column "a"'],
  ['0,1.5\n1,7.5\n2,0.5\n', 'If it is an index, give --exclude 0'],
  [Buffer.from('é,b\n1,2\n3,5\n', 'latin1'), 'is read as windows-1252'],
])('says what it makes of %j', async (text, notice) => expect((await summary(text)).said).toContain(notice));

it.each([
  ['a,b\n1,2\n3,x\n', 'line 3: "x" in column "b" is not a number'],
  ['a,b,c\nx,y,3\n3,4,5\n5,6,1\n', 'line 2: "x" in column "a"'],
  ['n,a,b\nx,<1,<2\ny,4,5\nz,6,1\n', 'line 2: "<1" in column "a"'],
  ['1.5x,2\n3,4\n5,1\n', 'line 1: "1.5x" in cell 1 is not a number'],
  ['a,b\r\n1,2\r\n3,4\r\nx7,8\r\n', 'line 4: "x7" in column "a"'],
  ['a,b\n<0.1,2\n<0.1,4\n<0.1,5\n0.3,1\n', 'line 2: "<0.1" in column "a"'],
  ['[1.5, 2, 3]\n[4, 5, 6]\n', 'line 1: "[1.5" in column 0'],
  ['a;b\n1,5;2,5\n2.5;1,5\n', 'line 3: "2.5" in column "a" does not fit the decimal mark'],
  ['a,b\n5 kg,1\n7 kg,1\n3 g,2\n', 'line 4: "3 g" in column "a" is not a number in kg'],
  ['x\n6,86\n5,38\n', 'line 2: "6,86" is ambiguous below a single name'],
  ['1.0-2.0 3.0\n1.0 2.0 3.0\n2.0 2.0 1.0\n', 'line 1: the row "1.0-2.0 3.0" has 2 cells where the table has 3'],
  ['a,b,c\n1,2,3\n4,5\n7,8,9\n', 'line 3: the row "4,5" has 2 cells'],
  ['a,b,c\n1,2,3\n4,5', 'cut short'],
  ['a,b\n1.5,2,3\n4.5,5,1\n', 'line 1: the header has 2 cells and the rows below have 3'],
  ['n,a\nx,1\n"y,2\nz,3\n', 'line 3: a quote is opened and never closed'],
  ['a,b\n', 'has no rows of numbers'],
  ['"a,b"\n"1,2.5"\n"4,5.5"\n', 'has each line in quotes'],
  ['\n \n', 'is empty'],
  ['\x01\x02\x03\x04\x05\x06', 'is not text'],
  [Buffer.from('fffe000031000000', 'hex'), 'UTF-32'],
  [Buffer.from('fffe310032', 'hex'), 'cut short inside a UTF-16 character'],
])('refuses %j', async (text, message) => expect(await refusalOf(text)).toContain(message));

it.each([{ separator: '5' }, { decimal: 'dot' }, { encoding: 'klingon' }])('refuses the option %j', async (options) => {
  expect(await refusalOf('1,2\n', options)).toMatch(new RegExp(`^--${Object.keys(options)} .*(Choose|Try)`));
});

it('refuses a line or a row beyond the limits', async () => {
  expect(await refusalOf(Buffer.alloc(MAX_LINE + 2, '1'), { ranks: 1 })).toMatch(/line 1: .*limit of 64 MiB.*\.npy/);
  expect(await refusalOf('1,'.repeat(MAX_CELLS), { ranks: 1 })).toMatch(
    /line 1: .*limit of 2097152 cells.*--transpose/,
  );
});

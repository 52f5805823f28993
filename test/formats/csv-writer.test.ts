import fc from 'fast-check';
import { expect, it } from 'vitest';
import { csvChunks, csvLine } from '../../formats/csv-writer.ts';

it.each([
  ['=1+1', "'=1+1"],
  ['+A1', "'+A1"],
  ['-2+3', "'-2+3"],
  ['@SUM(A1)', "'@SUM(A1)"],
  ['＝1', "'＝1"],
  ['\t=1', `"'\t=1"`],
  [' =1', "' =1"],
  ['=HYPERLINK("x","y")', `"'=HYPERLINK(""x"",""y"")"`],
  ['a;=1', '"a;=1"'],
  ['two\nlines', '"two\nlines"'],
  ['-12.5', '-12.5'],
  ['9007199254740993', '9007199254740993'],
  ['Größe', 'Größe'],
])('writes the name %j as %j', (name, written) => expect(csvLine([name])).toBe(`${written}\n`));

it('writes numbers that are read back exactly, and nothing for a missing one', () => {
  fc.assert(
    fc.property(fc.double({ noNaN: true }), (value) => Number(csvLine([value])) === value),
    { seed: 1 },
  );
  expect(csvLine([-1, Number.NaN, 0.1])).toBe('-1,,0.1\n');
});

it('gives every record once, in several chunks', () => {
  const records = Array.from({ length: 20_000 }, (_, i) => [`row ${i}`, i]);
  const chunks = [...csvChunks(records)];
  expect(chunks.length).toBeGreaterThan(1);
  expect(chunks.join('')).toBe(records.map(csvLine).join(''));
});

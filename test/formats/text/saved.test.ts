/** One table, saved in the ways that programs and locales save it. */
import { readdirSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { rankwise, resultOf } from '../../support/command.ts';
import { fixture, read, table, write } from '../../support/datasets.ts';
import { lines, readText } from './support.ts';

const NAMES = ['größe', 'mass', 'price'];
/** Long enough for the kernel to parse most of it. */
const ROWS = table(500, 3, (i, j) => (((i * 7919 + j * 104_729) % 20_011) - 5000) * [0.25, 1, 120.5][j]);
const LABELS = ROWS.map((_, i) => `Zoë${i}`);

const quoted = (cell) => `"${cell}"`;
const comma = (value) => String(value).replace('.', ',');
const inLocale = (locale) => new Intl.NumberFormat(locale).format;
const utf16 = (text) => Buffer.from(text, 'utf16le');

function save({ separator = ',', end = '\n', number = String, text = String, corner = ['name'] } = {}) {
  const body = ROWS.map((row, i) => [text(LABELS[i]), ...row.map((value) => number(value))]);
  return lines([[...corner, ...NAMES].map(text), ...body], separator, end);
}

const clean = save();
const amid = (line) => clean.replaceAll(/^(?=Zoë\d*50,)/gm, line);

const WAYS = {
  clean,
  'without a last line end': clean.trimEnd(),
  'Excel, CSV UTF-8': `\ufeff${save({ end: '\r\n' })}`,
  'Excel, Windows-1252': Buffer.from(save({ end: '\r\n' }), 'latin1'),
  'Excel, Unicode text': utf16(`\ufeff${save({ separator: '\t', end: '\r\n' })}`),
  'Excel, Macintosh line ends': save({ end: '\r' }),
  'Excel, MS-DOS end mark': `${save({ end: '\r\n' })}\x1a`,
  'Excel, German': save({ separator: ';', number: comma }),
  'Excel, German thousands': save({ separator: ';', number: inLocale('de') }),
  'Excel, French thousands': save({ separator: ';', number: inLocale('fr') }),
  'Excel, Swiss thousands': save({ separator: ';', number: inLocale('de-CH') }),
  'Excel, Swedish minus': save({ separator: '\t', number: inLocale('sv') }),
  'Excel, English thousands': save({ number: (value) => quoted(inLocale('en')(value)) }),
  'Excel, Indian thousands': save({ separator: '\t', number: inLocale('en-IN') }),
  'Excel, accounting': save({ number: (value) => (value < 0 ? `($${-value})` : `$${value}`) }),
  'Excel, scientific': save({ number: (value) => value.toExponential(9).toUpperCase() }),
  'Excel, a separator hint': `sep=|\n${save({ separator: '|' })}`,
  'Excel, a padded title and note': `Survey 2024,,,\n,,,\n${clean},,,\nExported on Monday,,,\n`,
  'Excel, a total': `${clean}Total,1,2,3\n`,
  'Excel, empty columns': save({ end: ',,\r\n' }),
  'LibreOffice, quoted decimal commas': save({ number: (value) => quoted(comma(value)) }),
  'R, write.csv': save({ text: quoted, corner: [''] }),
  'R, write.csv2': save({ separator: ';', number: comma, text: quoted, corner: [''] }),
  'R, write.table': save({ separator: ' ', text: quoted, corner: [] }),
  'R, write.table with tabs': save({ separator: '\t', corner: [] }),
  'Python on Windows, doubled returns': save({ end: '\r\r\n' }),
  'Fortran, D exponents': save({ separator: ' ', number: (value) => value.toExponential(9).replace('e', 'D') }),
  'UTF-16 big-endian': utf16(`\ufeff${clean}`).swap16(),
  'UTF-16 without a mark': utf16(clean),
  'decomposed accents': clean.normalize('NFD'),
  'aligned columns': save({ separator: ' ', number: (value) => String(value).padStart(14) }),
  'aligned decimal commas': save({ separator: '  ', number: comma }),
  'spaces after commas': save({ separator: ', ' }),
  'double colons': save({ separator: '::' }),
  'settings above': `Instrument,X200\nRuns,12\n\n${clean}`,
  'a row of units': clean.replace('\n', '\n,m,kg,€\n'),
  comments: `# made in 2024, with "care\n${amid('# checked\n')}# the end\n`,
  'comments after % and //': amid('% checked\n// twice\n'),
  'blank rows': `\n\n${amid('\n  \n,,,\n')}\n\n`,
  'joined files': amid(`\ufeffname,${NAMES}\n`),
  gzip: gzipSync(clean),
};

describe('a table saved as', () => {
  it.each(Object.keys(WAYS))('%s', async (way) => {
    const { rows, labels, columnNames } = await readText(WAYS[way], { name: 'TABLE.CSV' });
    expect({ rows, labels, columnNames }).toEqual({ rows: ROWS, labels: LABELS, columnNames: NAMES });
  });

  it.each([
    ['windows-1251', 'e8ecff', 'имя'],
    ['shift_jis', '955c837c', '表ポ'],
    ['cp936', 'c3fbb3c6', '名称'],
  ])('%s, with --encoding', async (encoding, hex, name) => {
    const word = Buffer.from(hex, 'hex').toString('latin1');
    const content = Buffer.from(`who|${word}|b\n${`${word}|1|2\n`.repeat(2000)}`, 'latin1');
    const { columnNames, labels } = await readText(content, { encoding });
    expect([columnNames, new Set(labels)]).toEqual([[name, 'b'], new Set([name])]);
  });
});

it.each(readdirSync(fixture('text')))('reads %s', async (name) => {
  const { rows, columnNames, labels } = await read(fixture(`text/${name}`), { ranks: 2 });
  expect(rows).toEqual([
    [1.5, -2.25, 1000.125],
    [0, 0.001, 7],
    [-4.75, 0, 0.5],
    [8, 3.5, 12345.5],
  ]);
  if (!/scipy|sklearn/.test(name)) expect(columnNames.join('')).toBe(name.includes('unnamed') ? '012' : 'abc');
  if (/german|utf16/.test(name)) expect(labels).toEqual(['Zoë', 'a, b', 'say "hi"', 'two\nlines']);
});

it('keeps rows and labels beyond the memory budget', async () => {
  const rows = table(9000, 2, (i, j) => i / 4 + j);
  const text = lines(rows.map((row, i) => [`r${i}`, ...row]));
  const found = await readText(text, { memory: 0 });
  expect(lines(found.rows.map((row, i) => [found.labels[i], ...row]))).toBe(text);
});

describe('the command', () => {
  it('takes every text flag, and gzip on standard input', async () => {
    const input = gzipSync(Buffer.from('7 8\n1,500:2\n3,250:5\n', 'utf16le'));
    const flags = '--separator : --decimal comma --no-header --encoding utf-16le --skip 1'.split(' ');
    const { preview } = await resultOf(['info', '-', ...flags], { input });
    expect(preview.values).toEqual([
      [1.5, 2],
      [3.25, 5],
    ]);
  });

  it('names a mistyped cell once, whichever rank meets it', async () => {
    const path = write('mistyped.csv', clean.replace(/(?<=^Zoë490,)[^,]*/m, '1O.5'));
    const { status, stderr } = await rankwise(['pca', path, '-k', 1, '-n', 2]);
    expect(status).toBe(2);
    expect(stderr.match(/line 492: "1O.5" in column "größe" is not a number/g)).toHaveLength(1);
  });
});

/** Tables as spectrometers, the tools of biology and those of machine learning write them. */
import { describe, expect, it } from 'vitest';
import { pattern, table, write } from '../../support/datasets.ts';
import { annotationsOf } from '../tables/support.ts';
import { lines, readText, refusalOf } from './support.ts';

const X = pattern(12, 8).map((row) => row.map((value) => value / 128));
const NAMES = [...'abcdefgh'];
const LABELS = X.map((_, i) => `s${i}`);
const tabbed = (heading, before) => lines([[...heading, ...NAMES], ...X.map((row, i) => [...before(i), ...row])], '\t');

describe('spectra', () => {
  const nm = X[0].map((_, j) => 700 + 900 * j);
  const below = (...headings) => lines([...headings, ...X.map((row, i) => [LABELS[i], ...row])], ';');

  it.each([
    ['wavenumbers', ['id', ...nm.map((value) => (1e7 / value).toFixed(2))], ['id', ...nm]],
    ['channels', ['', ...nm.keys()], ['', ...nm]],
    ['names', ['band', ...NAMES], ['wavelength (nm)', ...nm]],
  ])('under %s and wavelengths have two heading rows', async (_, first, second) => {
    const { rows, labels, columnNames, notices } = await readText(below(first, second));
    expect([rows, labels, columnNames]).toEqual([X, LABELS, first.slice(1).map(String)]);
    expect(notices.join()).toMatch(/second heading row, and is left out.*--skip/);
    expect((await readText(below(first, second), { skip: 1, header: true })).columnNames).toEqual(nm.map(String));
  });

  it('in files that were joined have their heading of numbers left out each time', async () => {
    const { rows, notices } = await readText(below(['sample', ...nm]).repeat(40));
    expect([rows, notices.at(-1)]).toEqual([
      Array(40).fill(X).flat(),
      expect.stringMatching(/repeats of the header.* 38 more/),
    ]);
  });

  it('keep a first row that only might be a heading, and say so', async () => {
    const { rows, notices } = await readText(below(['id', ...nm], ['World', 50, 51, 60, 61, 80, 81, 82, 99]));
    expect([rows.length, notices.join()]).toEqual([
      13,
      expect.stringMatching(/"World.* is read as data. If it is a second/),
    ]);
  });

  it.each([
    ['2-4', '5.5,7.5,9.5', /--columns 2-4 is read as positions.* give 2:4/],
    ['2:4', '3.5', /^Column "id" labels[^-]*$/],
    ['1e-3:4', '3.5', /^Column "id" labels[^-]*$/],
    ['9-14', '9.5,11.5,13.5', /^Column "id" labels[^-]*$/],
    ['14.0-9', '9.5,11.5,13.5', /^Column "id" labels[^-]*$/],
  ])('are chosen by the range %s', async (range, names, said) => {
    const { columnNames, notices } = await readText(below(['id', ...nm.map((_, j) => 3.5 + 2 * j)]), {
      header: true,
      columns: [range],
    });
    expect([columnNames.join(), notices.join()]).toEqual([names, expect.stringMatching(said)]);
  });
});

describe('the annotations of a standard table', () => {
  it.each([
    [
      'featureCounts',
      'Geneid Chr Start End Strand Length',
      (i) => [LABELS[i], 1, 100 * i, 100 * i + 70, '+', 71],
      'Length',
    ],
    ["PLINK's .raw", 'FID IID PAT MAT SEX PHENOTYPE', (i) => [i, LABELS[i], 0, 0, 1 + (i % 2), -9], 'PHENOTYPE'],
    ["PLINK's .traw", 'CHR SNP (C)M POS COUNTED ALT', (i) => [1, LABELS[i], 0, 50 * i, 'A', 'G'], 'POS'],
    ["PLINK's .eigenvec", '#FID IID', (i) => [7, LABELS[i]], 'FID'],
    ['BED', '#chr start end gene', (i) => [1, 10 * i, 10 * i + 5, LABELS[i]], 'start'],
  ])('are no data in %s', async (_, heading, before, name) => {
    const text = tabbed(heading.split(' '), before);
    const { rows, labels, columnNames, notices } = await readText(text);
    expect([rows, labels, columnNames]).toEqual([X, LABELS, NAMES]);
    expect(notices.join()).toContain(`"${name}"`);
    const asked = await readText(text, { columns: [name] });
    expect((await annotationsOf(write('standard.txt', text)))[name]).toEqual(asked.rows.map(String));
  });

  it("stand above GEO's table", async () => {
    const preamble = lines(
      table(500, 9, (_, j) => (j ? '"9606"' : '!Sample_taxid_ch1')),
      '\t',
    );
    const body = tabbed(['"ID_REF"'], (i) => [7_892_501 + i]);
    const { rows, labels } = await readText(
      `!Series_title\t"5" wide"\n\n${preamble}!series_matrix_table_begin\n${body}!series_matrix_table_end`,
    );
    expect([rows, labels[1]]).toEqual([X, '7892502']);
  });

  it.each([
    ['##fileformat=VCFv4.2\n#CHROM\tPOS\n1\t5\n', 'g.txt', /is a VCF file.*plink2 --vcf/],
    ['#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\n1\t5\t.\tA\tG\t30\t.\n', 'g.txt', /is a VCF file/],
    ['f1 i1 0 0 1 -9 1 2 2 2\nf2 i2 0 0 2 -9 1 1 1 2\n', 'g.ped', /PLINK's .ped file.*--make-bed/],
  ])('are not taken for the genotypes in %j', async (text, name, message) =>
    expect(await refusalOf(text, { name })).toMatch(message),
  );
});

describe('a column of vectors', () => {
  const column = (write, separator = ',') =>
    lines([['text', 'target', 'v'], ...X.map((row, i) => [LABELS[i], i % 2, write(row)])], separator);

  it.each([
    ['Python', column((row) => `"[${row.join(', ')}]"`)],
    ['NumPy', column((row) => `"[ ${row.slice(0, 5).join('  ')}\n ${row.slice(5).join('  ')}]"`)],
    ['NumPy, on one line', column((row) => `[${row.join(' ')}]`)],
    ['NumPy, item by item', column((row) => `"[${row.map((value) => `np.float32(${value})`).join(', ')}]"`)],
    ['JSON between tabs', column(JSON.stringify, '\t')],
    ['PostgreSQL', column((row) => `"{${row}}"`)],
  ])('from %s is the matrix', async (_, text) => {
    const { rows, labels, notices } = await readText(text);
    expect([rows, labels, notices[1]]).toEqual([
      X,
      LABELS,
      expect.stringMatching(/"v" as the matrix, and left out "target"/),
    ]);
    const both = await readText(text, { columns: ['v', 'target'] });
    expect([both.rows, both.columnNames.slice(7)]).toEqual([X.map((row, i) => [...row, i % 2]), ['v[7]', 'target']]);
  });

  it.each([
    ['v\n"[1, 2]"\n"[3, 4, 5]"\n', /line 3: .* has 3 values, and others have 2/],
    ['n,v\na,[1. 2. ... 3.]\nb,[1. 2. ... 3.]\n', /line 2: .* was shortened with "..."/],
  ])('%j is refused', async (text, message) => expect(await refusalOf(text)).toMatch(message));

  it('that is short does not displace a table', async () => {
    const { columnNames, notices } = await readText('a,b,at\n1.5,2,"(41.8, -87.6)"\n7,1,"(40.7, -74.0)"\n');
    expect([columnNames, notices.join()]).toEqual([['a', 'b'], expect.stringContaining('"at"')]);
  });
});

it('reads a token of spaced dots among word vectors', async () => {
  const tokens = LABELS.with(5, '. . .').with(7, 'at name@domain.com');
  expect(
    await readText(
      lines(
        X.map((row, i) => [tokens[i], ...row]),
        ' ',
      ),
    ),
  ).toMatchObject({ rows: X, labels: tokens });
});

it('gives annotations for the same rows as the matrix, however they are split', async () => {
  const rows = table(3000, 1, (i) => [`r${i}`, i % 500 ? `g${i % 7}` : '"two\nlines"', i / 4]).flat();
  const text = `name,group,x\n${lines(rows).replace('r1500,', '# a comment\n,,\nr1500,')}Total,,7\n`;
  const { group } = await annotationsOf(write('groups.csv', text), { ranks: 3 });
  expect(group).toEqual(rows.map((row) => row[1].replaceAll('"', '')));
});

describe("LIBSVM's row weights", () => {
  it.each([
    ['1:0.5 1:1 2:2\n0:2 2:3\n', ['1', '0']],
    ['-1:0.5 1:1 2:2\n+1:2 2:3\n', ['-1', '+1']],
  ])('are no features in %j', async (text, labels) => {
    const found = await readText(text);
    expect([found.rows, found.labels, found.notices[1]]).toEqual([
      [
        [1, 2],
        [0, 3],
      ],
      labels,
      expect.stringContaining('weights'),
    ]);
  });

  it('are for the user to tell from a first feature', async () => {
    const text = '1:0.5 2:1 3:2\n1:2 2:3\n';
    expect(await refusalOf(text)).toMatch(/line 1: "1:0.5" could be a feature, or a label.*--format libsvm/);
    expect((await readText(text, { format: 'libsvm' })).rows).toEqual([
      [0.5, 1, 2],
      [2, 3, 0],
    ]);
    expect((await readText('1:0.5 3:2\n2:3\n')).rows).toEqual([
      [0.5, 0, 2],
      [0, 3, 0],
    ]);
  });
});

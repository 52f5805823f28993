import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { annotationsOf, unzipped } from '../support/arrays.ts';
import { A, expectRefusal, expectRows, fixture, folder, read, S, transpose, write } from '../support/datasets.ts';

const NAMES = [...'abcdef'];
const LABELS = A.map((_, i) => `row ${i} é`);
const arrays = (name) => fixture(`arrays/${name}`);

describe('AnnData', () => {
  const current = [arrays('cells.h5ad'), arrays('cells-2.zarr.zip'), unzipped('cells-3.zarr')];

  test.each([...current, arrays('cells-0.6.h5ad'), arrays('cells-0.7.h5ad')])(
    '%# has names and annotations',
    async (path) => {
      const { rows, labels, columnNames } = await read(path, { ranks: 2 });
      expect([rows, labels, columnNames]).toEqual([S, LABELS, NAMES]);
      expect(await annotationsOf(path)).toMatchObject({
        rows: { kind: A.map((_, i) => ['B', 'T', ''][i % 3]) },
        columns: { 'highly variable': NAMES.map((_, j) => String(j % 2 === 0)) },
      });
    },
  );

  test.each(current)('%# gives numbers as they were written, for a layer too', async (path) => {
    const { rows } = await annotationsOf(path, { dataset: 'dense' });
    expect(Object.entries(rows).map(([name, texts]) => [name, ...texts.slice(0, 2)])).toEqual([
      ['kind', 'B', 'T'],
      ['depth', '', '0.1'],
      ['count', '', '1'],
      ['id', '1152921504606846976', '1152921504606846977'],
    ]);
  });
});

describe("Cell Ranger's folder", () => {
  const entries = S.flatMap((row, i) => row.flatMap((value, j) => (value ? `${j + 1} ${i + 1} ${value}\n` : [])));
  const matrix = `%%MatrixMarket matrix coordinate integer general\n6 23 ${entries.length}\n${entries.join('')}`;
  function written(name, files) {
    mkdirSync(join(folder, name));
    for (const [file, text] of Object.entries(files))
      write(join(name, file), file.endsWith('.gz') ? gzipSync(text) : text);
    return join(folder, name);
  }

  test('has a row for each feature, as its HDF5 file has', async () => {
    const features = NAMES.map((id) => `${id}\tgene ${id}\tGene Expression\n`).join('');
    const path = written('v3', {
      'matrix.mtx.gz': matrix,
      'barcodes.tsv.gz': LABELS.join('\n'),
      'features.tsv.gz': features,
    });
    const { rows, labels, columnNames, notices } = await read(path, { ranks: 3 });
    expect([rows, labels, columnNames, notices]).toEqual([
      transpose(S),
      NAMES,
      LABELS,
      [expect.stringMatching(/--transpose/)],
    ]);
    expect((await annotationsOf(path)).rows).toEqual({
      name: NAMES.map((id) => `gene ${id}`),
      feature_type: NAMES.map(() => 'Gene Expression'),
    });
  });

  test("may be of version 2, with a sample's name in front", async () => {
    const path = written('v2', {
      's_matrix.mtx': matrix,
      's_barcodes.tsv': LABELS.join('\r\n'),
      's_genes.tsv': NAMES.join('\n'),
    });
    const { rows, labels, columnNames } = await read(path, { ranks: 2, transpose: true });
    expect([rows, labels, columnNames]).toEqual([S, LABELS, NAMES]);
  });

  test('of each of several samples gives its cells as rows under --samples 1', async () => {
    const barcodes = (sample) => LABELS.map((label) => `${label}-${sample}`);
    const paths = [1, 2].map((sample) =>
      written(`sample-${sample}`, {
        'matrix.mtx': matrix,
        'barcodes.tsv': barcodes(sample).join('\n'),
        'genes.tsv': NAMES.join('\n'),
      }),
    );
    await expectRefusal(paths, /--samples 1 in place of --transpose/, { transpose: true });
    const { rows, labels, columnNames, notices } = await read(paths, { samples: ['1'], ranks: 3 });
    expect([rows, labels, columnNames, notices]).toEqual([[...S, ...S], [1, 2].flatMap(barcodes), NAMES, []]);
  });

  test('is refused if a list does not fit', () =>
    expectRefusal(written('odd', { 'matrix.mtx': matrix, 'barcodes.tsv': 'x\n' }), /lists 1 barcodes, but .* 6 × 23/));
});

describe('PLINK', () => {
  const counts = A.map((row) => row.map((value) => (value % 4 === 3 ? Number.NaN : value % 4)));
  const [bed, bim, fam] = ['bed', 'bim', 'fam'].map((extension) => readFileSync(arrays(`cohort.${extension}`)));

  test('has a row for each person, and counts the first allele', () => expectRows(arrays('cohort.bed'), counts));

  test('has names and annotations, also through a pattern', async () => {
    const { labels, columnNames } = await read(arrays('cohort.*'), { ranks: 7 });
    expect([labels, columnNames]).toEqual([A.map((_, i) => `p${i}`), [...'abcde', '2:15:G:A']]);
    expect((await annotationsOf(arrays('cohort.bed'))).columns.chromosome).toEqual([...'111222']);
  });

  test('files that do not belong together are refused', async () => {
    const path = write('g.bed', bed);
    await expectRefusal(path, /PLINK genotypes, but has no \.fam/);
    write('g.fam', fam);
    write('g.bim', bim.subarray(bim.indexOf('\n')));
    await expectRefusal(path, /23 people .* 5 variants .* need 33/);
    write('g.bim', bim, bim);
    await expectRefusal(path, /cut short/);
    write('g.bim', 'a b\n');
    await expectRefusal(path, /Entry 1 of .*g.bim has 2 fields/);
    await expectRefusal(write('g.pgen', bed.with(2, 16)), /plink2 --make-bed/);
  });
});

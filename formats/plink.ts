/** PLINK 1's binary genotypes. A person is a row, and a value counts the copies of a variant's first allele. */
import { InputError } from '../base/errors.ts';
import { kernels } from '../kernels/index.ts';
import type { RowBlock } from '../matrix/panel.ts';
import { evenShare } from '../matrix/partition.ts';
import { densePanels, madeRows } from '../matrix/views.ts';
import { Workspace } from '../matrix/workspace.ts';
import { readHead, requireBytes } from './binary/bytes.ts';
import { type List, readList } from './companions.ts';
import type { Dataset, ReadContext } from './dataset.ts';
import type { InputSource } from './input-source.ts';
import { readArray } from './npy.ts';
import type { Table } from './tree/cell-tables.ts';
import { withNames } from './tree/names.ts';

const SIGNATURE = '\x6c\x1b\x01';
const PEOPLE_PER_BYTE = 4;
const HEADINGS = {
  fam: ['FID', 'IID', 'father', 'mother', 'sex', 'phenotype'],
  bim: ['chromosome', 'id', 'centimorgans', 'position', 'allele1', 'allele2'],
};

function listOf(source: InputSource, key: 'fam' | 'bim'): List {
  const list = readList(source, { key, separator: /[ \t]+/, headings: HEADINGS[key], least: 6 });
  if (list) return list;
  throw new InputError(
    `${source.name} holds PLINK genotypes, but has no .${key} file of the same name. Put it beside it.`,
  );
}

/** The second field of either list is the name. A variant that has none is called by its place and alleles. */
function tablesOf(people: List, variants: List): Table[] {
  const id = variants.derive('id', ([chromosome, name, , ...rest]) =>
    name === '.' ? [chromosome, ...rest].join(':') : name,
  );
  return [
    { index: people.columns[1], others: people.columns.toSpliced(1, 1) },
    { index: id, others: variants.columns.toSpliced(1, 1) },
  ];
}

/** Each row of `packed` is four people. They are unpacked a panel at a time, and never kept. */
function unpacked(packed: RowBlock, rows: number): RowBlock {
  const { cols } = packed;
  return {
    rows,
    cols,
    sparse: false,
    entries: rows * cols,
    *panels(maxRows) {
      const step = Math.min(madeRows(cols, maxRows), rows);
      const values = new Workspace().array<Float32Array>(Float32Array, step * cols);
      let [done, filled] = [0, 0];
      for (const panel of densePanels(packed)) {
        for (let person = 0; person < PEOPLE_PER_BYTE * panel.rows && done < rows; person++) {
          const first = Math.floor(person / PEOPLE_PER_BYTE) * cols;
          const calls = panel.values.subarray(first, first + cols) as Uint8Array;
          kernels.unpackGenotypes(values.subarray(filled * cols, ++filled * cols), calls, person % PEOPLE_PER_BYTE);
          if (++done < rows && filled < step) continue;
          yield { rows: filled, cols, values: values.subarray(0, filled * cols) };
          filled = 0;
        }
      }
    },
    close: () => packed.close(),
  };
}

export async function readPlink(source: InputSource, context: ReadContext): Promise<Dataset> {
  const { name, size } = source;
  if (readHead(source, 3).toString('latin1') !== SIGNATURE) {
    throw new InputError(
      `${name} is not a PLINK 1 .bed file in the order of variants. Write one with plink --make-bed.`,
    );
  }
  const [people, variants] = [listOf(source, 'fam'), listOf(source, 'bim')];
  const shape = [Math.ceil(people.length / PEOPLE_PER_BYTE), variants.length];
  const end = SIGNATURE.length + shape[0] * shape[1];
  if (size > end) {
    const listed = `${people.length} people in ${people.name} and ${variants.length} variants in ${variants.name}`;
    throw new InputError(
      `${name} has ${size} bytes, but ${listed} need ${end}. Use the three files that PLINK wrote together.`,
    );
  }
  requireBytes(source, end);

  // The file is a matrix of bytes, stored a variant at a time. The options are meant for the genotypes, not for those.
  const header = { dtype: '|u1', shape, fortranOrder: true, dataPosition: SIGNATURE.length };
  const { block } = await readArray({ name, size, open: async (position) => ({ source, position }) }, header, {
    ...context,
    options: {},
  });
  const first = PEOPLE_PER_BYTE * evenShare(shape[0], context.comm.size, context.comm.rank).start;
  const rows = Math.max(0, Math.min(PEOPLE_PER_BYTE * block.rows, people.length - first));
  const details = { values: "copies of each variant's first allele", people: people.name, variants: variants.name };
  const dataset = { block: unpacked(block, rows), format: 'plink', notices: [], details };
  return withNames(dataset, [people.length, variants.length], tablesOf(people, variants), context.comm);
}

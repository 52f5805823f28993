/** PLINK 1's binary genotypes. A person is a row, and a value counts the copies of a variant's first allele. */
import { InputError } from '../base/errors.ts';
import { CODES_IN_BYTE } from '../kernels/view.ts';
import { codedBlock } from '../matrix/coded.ts';
import { Dense } from '../matrix/dense.ts';
import { evenShare } from '../matrix/partition.ts';
import { readHead, requireBytes } from './binary/bytes.ts';
import { type List, readList } from './companions.ts';
import type { Dataset, ReadContext } from './dataset.ts';
import type { InputSource } from './input-source.ts';
import { readArray } from './npy.ts';
import type { Table } from './tree/cell-tables.ts';
import { withNames } from './tree/names.ts';

const SIGNATURE = '\x6c\x1b\x01';
/** The copies of the first allele that each code stands for. */
const COUNTS = [2, Number.NaN, 1, 0];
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

export async function readPlink(source: InputSource, context: ReadContext): Promise<Dataset> {
  const { name, size } = source;
  if (readHead(source, 3).toString('latin1') !== SIGNATURE) {
    throw new InputError(
      `${name} is not a PLINK 1 .bed file in the order of variants. Write one with plink --make-bed.`,
    );
  }
  const [people, variants] = [listOf(source, 'fam'), listOf(source, 'bim')];
  const shape = [Math.ceil(people.length / CODES_IN_BYTE), variants.length];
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
  const first = CODES_IN_BYTE * evenShare(shape[0], context.comm.size, context.comm.rank).start;
  const rows = Math.max(0, Math.min(CODES_IN_BYTE * block.rows, people.length - first));
  const details = { values: "copies of each variant's first allele", people: people.name, variants: variants.name };
  const coding = { bytes: block, levels: Dense.build(COUNTS.length, block.cols, (code) => COUNTS[code]).values };
  const dataset = { block: codedBlock(coding, rows, () => block.close()), format: 'plink', notices: [], details };
  return withNames(dataset, [people.length, variants.length], tablesOf(people, variants), context.comm);
}

/** The sheets of an Excel workbook. read-excel-file reads them whole and trusts them, so they are checked first. */
import readWorkbook, { type Sheet } from 'read-excel-file/universal';
import { InputError } from '../../base/errors.ts';
import type { ByteSource } from '../../base/storage.ts';
import { damaged, readBytes } from '../binary/bytes.ts';
import { listMembers, type Member, MemberBytes } from '../npz/zip.ts';
import { decodingError } from '../tables/damage.ts';

const MAX_BYTES = 1 << 28;
/** Empty cells inside a sheet's extent take memory too. */
const MAX_CELLS = 1 << 25;
const MAX_ROWS = 1 << 20;
const CHUNK_BYTES = 1 << 20;
/** A tag that one chunk cuts lies whole in its overlap with the next. */
const OVERLAP = 256;
/** The tag of a row or a cell: its column's letters, its row, and a slash if it is empty. */
const PLACED = /<(?:\w+:)?(?:c|row)\s[^<>]*?\br=["']([A-Z]*)(\d+)["'][^<>]*?(\/?)>/g;
const REMEDY = 'Save the sheet as CSV.';

function columnNumber(letters: string): number {
  return [...letters].reduce((number, letter) => 26 * number + letter.charCodeAt(0) - 64, 0);
}

/** The cells from A1 to the furthest row and column in use, which the library fills. Unpacking verifies the checksum. */
async function extentOf(member: MemberBytes): Promise<number> {
  const { source, position } = await member.open(0, member.size);
  let [rows, cols] = [0, 0];
  try {
    for (let start = 0; start < member.size; start += CHUNK_BYTES) {
      const xml = readBytes(source, position + start, Math.min(CHUNK_BYTES + OVERLAP, member.size - start));
      for (const [, letters, row, closed] of xml.toString('latin1').matchAll(PLACED)) {
        if (Number(row) > MAX_ROWS) throw damaged(member.name, `it has a row ${row}`);
        if (closed || !letters) continue;
        [rows, cols] = [Math.max(rows, Number(row)), Math.max(cols, columnNumber(letters))];
      }
    }
  } finally {
    source.close();
  }
  return rows * cols;
}

function partsOf(source: ByteSource): Member[] {
  try {
    return listMembers(source);
  } catch (error) {
    throw error instanceof InputError ? damaged(source.name, 'it is cut short, or is not an .xlsx workbook') : error;
  }
}

async function check(source: ByteSource): Promise<void> {
  const { name } = source;
  const members = partsOf(source);
  if (!members.some((member) => member.name === 'xl/workbook.xml')) {
    throw new InputError(`${name} is not a workbook in Excel's .xlsx format. ${REMEDY}`);
  }
  const parts = members.filter((member) => /\.(?:xml|rels)$/.test(member.name));
  const bytes = parts.reduce((sum, { size }) => sum + size, 0);
  if (Math.max(bytes, source.size) > MAX_BYTES) {
    throw new InputError(`${name} unpacks to more than ${MAX_BYTES >> 20} MiB, the limit for a workbook. ${REMEDY}`);
  }
  let cells = 0;
  for (const part of parts) {
    if (part.encrypted || ![0, 8].includes(part.method))
      throw damaged(name, `${part.name} is packed in an unknown way`);
    cells += await extentOf(new MemberBytes(source, part));
  }
  if (cells > MAX_CELLS) {
    const remedy = 'Delete what lies far from the table, or save the sheet as CSV.';
    throw new InputError(`The sheets of ${name} span ${cells} cells, and ${MAX_CELLS} is the limit. ${remedy}`);
  }
}

export async function readSheets(source: ByteSource): Promise<Sheet[]> {
  await check(source);
  try {
    return await readWorkbook(readBytes(source, 0, source.size).buffer as ArrayBuffer);
  } catch (error) {
    throw decodingError(source.name, 'its sheets', error);
  }
}

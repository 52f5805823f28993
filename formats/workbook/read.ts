/**
 * A sheet of an Excel workbook as a matrix. A sheet has titles, totals and mixed cells as a CSV file does, so the root
 * writes it as one, with a line for each row, and every rank reads its part of that.
 */
import type { SheetData } from 'read-excel-file/universal';
import { InputError } from '../../base/errors.ts';
import type { ByteSource } from '../../base/storage.ts';
import { memorySource } from '../binary/bytes.ts';
import { listNames } from '../columns.ts';
import type { Reader } from '../dataset.ts';
import { readDelimited } from '../delimited/read.ts';
import { instants, type TimeFormat } from '../tables/times.ts';
import { holdsVectors } from '../tables/vectors.ts';
import { looksNumeric } from '../text/numbers.ts';

interface SheetText {
  name: string;
  text: Uint8Array;
  notices: string[];
  /** Some cell is a number with a fraction, which settles the decimal mark as the point. */
  fractional: boolean;
}

function cellText(cell: unknown, format: TimeFormat): string {
  if (cell instanceof Date) return Number.isNaN(cell.getTime()) ? '' : format(BigInt(cell.getTime()));
  if (typeof cell !== 'string') return cell === null ? '' : String(cell);
  const text = cell.replace(/\s*[\r\n\t]\s*/g, ' ');
  return text.includes('"') ? `"${text.replaceAll('"', '""')}"` : text;
}

function sheetText(rows: SheetData): Buffer {
  const format = instants('ms');
  const lines = rows.map((cells) =>
    cells.some((cell) => cell !== null) ? cells.map((cell) => cellText(cell, format)).join('\t') : '',
  );
  return Buffer.from(`${lines.join('\n')}\n`);
}

/** Numbers may be stored as text. */
function countNumericRows(rows: SheetData): number {
  const isNumber = (cell: unknown): boolean =>
    typeof cell === 'number' || (typeof cell === 'string' && (looksNumeric(cell) || holdsVectors([cell])));
  return rows.slice(0, 1000).filter((cells) => cells.some(isNumber)).length;
}

/** The sheet that was asked for, or else the only one with rows of numbers. */
async function chooseSheet(source: ByteSource, asked: string | undefined): Promise<SheetText> {
  const sheets = await (await import('./sheets.ts')).readSheets(source);
  const names = (listed: typeof sheets): string => listNames(listed.map(({ sheet }) => sheet));
  const filled = sheets.filter(({ data }) => data.length > 0);
  const numeric = filled.filter(({ data }) => countNumericRows(data) > 1);
  const fit =
    asked === undefined ? (numeric.length > 0 ? numeric : filled) : sheets.filter(({ sheet }) => sheet === asked);
  if (fit.length > 1) {
    throw new InputError(`${source.name} has several sheets: ${names(fit)}. Choose one with --dataset.`);
  }
  if (fit.length === 0) {
    if (asked === undefined) throw new InputError(`${source.name} has only empty sheets. Check the file.`);
    const fault = `${source.name} has no sheet ${JSON.stringify(asked)}`;
    throw new InputError(`--dataset: ${fault}. Choose from ${names(sheets)}.`);
  }
  const [{ sheet: name, data }] = fit;
  const others = asked === undefined ? filled.filter(({ sheet }) => sheet !== name) : [];
  const notice = `Read the sheet ${JSON.stringify(name)} and left out ${names(others)}. --dataset chooses another.`;
  const fractional = data.some((cells) => cells.some((cell) => typeof cell === 'number' && !Number.isInteger(cell)));
  return { name, text: sheetText(data), notices: others.length > 0 ? [notice] : [], fractional };
}

export const readWorkbook: Reader = async (source, context) => {
  const { comm, options } = context;
  const refusal = (error: unknown): string => {
    if (error instanceof InputError) return error.message;
    throw error;
  };
  const own = comm.rank === 0 ? await chooseSheet(source, options.dataset).catch(refusal) : undefined;
  const sheet = await comm.broadcast<SheetText | string>(own);
  if (typeof sheet === 'string') throw new InputError(sheet);
  const { name, text, notices, fractional } = sheet;
  const stated = { separator: 'tab', encoding: 'utf-8', decimal: fractional ? 'point' : options.decimal };
  const dataset = await readDelimited(memorySource(`${source.name}, sheet ${JSON.stringify(name)}`, text), {
    ...context,
    options: { ...options, ...stated },
  });
  const { header, 'first row': first } = dataset.details;
  return {
    ...dataset,
    format: 'xlsx',
    variable: { name },
    notices: [...notices, ...dataset.notices],
    details: { dataset: name, header, 'first row': first },
  };
};

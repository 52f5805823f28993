/** Numbers as programs, spreadsheets and people write them. Every value is the one that `Number` gives for its digits. */

export interface NumberStyle {
  decimal: '.' | ',';
  /** Whether the other mark may stand between thousands. It may not until the decimal mark is certain. */
  grouped: boolean;
}

const PLAIN = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const INFINITE = /^[+-]?(?:inf|infinity|∞)$/i;
const MISSING =
  /^(?:|[?.]|\.\.|n\/?a|n\.[ad]\.|[+-]?nan(?:\(\w*\))?|nat|null|none|missing|<na>|\\n|-?1\.#(?:ind|qnan)0*|#(?:n\/?[advb]|[¡¿]?[a-z]+(?:\/0)?[!?]))$/i;

/** Groups of three, or of two as in India, with one kind of mark between them. */
const GROUPED = /^[+-]?[1-9]\d{0,2}([.,' ’])(?:(?:\d{3}\1)*|(?:\d{2}\1)+)\d{3}(?!\d)/;

const CURRENCY = /^([-+−(]?) ?([$€£¥₹]) ?(.+)$/;
const MEASURE = /^(?:[kcmµμnMG]?(?:g|m|s|l|L|Hz|V|W|Wh|B|Pa|mol)|min|h|K|ppm|ppb|hz|v|w|kwh|[kmg]b)$/;
const SUFFIX = /^(.*\d\)?)(?:\s?([%$€£¥₹]|°[CF]?)|\s(\S{1,4}))$/;

/** The spellings of R, pandas, databases and spreadsheets. Na is sodium. */
export function isMissing(text: string): boolean {
  return MISSING.test(text) && text !== 'Na';
}

export function isUnit(text: string): boolean {
  return MEASURE.test(text) || /^(?:[-%$€£¥₹]|°[CF]?|\(.*\)|\[.*\])$/.test(text);
}

/** A number as C and Fortran print it. */
export function parsePlain(text: string): number | undefined {
  if (PLAIN.test(text)) return Number(text);
  if (INFINITE.test(text)) return text.startsWith('-') ? -Infinity : Infinity;
  if (/^[+-]?nan$/i.test(text)) return Number.NaN;
  const fortran = text.replace(/d(?=[+-]?\d+$)/i, 'e');
  return PLAIN.test(fortran) ? Number(fortran) : undefined;
}

/** Puts full-width digits, no-break spaces and the minus signs of typesetters and accountants into ASCII. */
function simplify(text: string): string {
  return text
    .replace(/[\uff01-\uff5e]/g, (wide) => String.fromCharCode(wide.charCodeAt(0) - 0xfee0))
    .replace(/[\u00a0\u2009\u202f]/g, ' ')
    .replace(/[\u2212\u2013]/g, '-')
    .replace(/^\((\d[^()]*)\)$|^(\d[^-]*)-$/, '-$1$2');
}

/** The value of a cell that holds a number in the given style. */
export function parseNumber(cell: string, { decimal, grouped }: NumberStyle): number | undefined {
  if (decimal === '.' && PLAIN.test(cell)) return Number(cell);
  let text = simplify(cell);
  const [whole, mark] = GROUPED.exec(text) ?? [];
  if (whole && mark !== decimal && (grouped || !'.,'.includes(mark))) {
    text = whole.replaceAll(mark, '') + text.slice(whole.length);
  }
  if (decimal === '.') return parsePlain(text);
  return text.includes('.') ? undefined : parsePlain(text.replace(',', '.'));
}

/** Parts a cell such as `$12`, `45%` or `3.5 kg` from its unit. */
export function splitUnit(cell: string): { digits: string; unit: string } | undefined {
  const money = CURRENCY.exec(cell);
  if (money) return { digits: money[1] + money[3], unit: money[2] };
  const [, digits, sign, word] = SUFFIX.exec(cell) ?? [];
  return sign || (word && MEASURE.test(word)) ? { digits, unit: sign ?? word } : undefined;
}

export const POINT: NumberStyle = { decimal: '.', grouped: true };
export const COMMA: NumberStyle = { decimal: ',', grouped: true };

/** Whether a cell is a number in some style, with or without a unit. */
export function looksNumeric(cell: string): boolean {
  if (PLAIN.test(cell)) return true;
  if (cell.endsWith(',') || (/^[a-z]/i.test(cell) && !INFINITE.test(cell))) return false;
  const digits = splitUnit(cell)?.digits ?? cell;
  return !Number.isNaN(parseNumber(digits, POINT) ?? parseNumber(digits, COMMA) ?? Number.NaN);
}

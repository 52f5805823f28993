/** Ratings in delimited text. The kernels take runs of plain records, and each other record is parsed here. */
import { RATING } from '../../kernels/decoding/ids.ts';
import { IGNORED } from '../../kernels/decoding/text.ts';
import { kernels } from '../../kernels/index.ts';
import { startsFooter } from '../delimited/footer.ts';
import { type Layout, marksOf } from '../delimited/layout.ts';
import { isBlank, readRecord } from '../delimited/records.ts';
import { columnTitle } from '../tables/policy.ts';
import type { TextFile } from '../text/encoding.ts';
import { LineFault, quote } from '../text/faults.ts';
import type { Lines } from '../text/lines.ts';
import { isMissing, parseNumber } from '../text/numbers.ts';
import { type Part, parseInParts } from '../text/split.ts';
import { chooseColumns } from './columns.ts';
import { IdTable } from './id-table.ts';
import { countsLayout, pairsLayout, ratingsLayout } from './layout.ts';
import { RatingLog, type RatingsContext, type RatingsPart } from './part.ts';

const BATCH = 1 << 12;

class TextPart implements Part {
  readonly log: RatingLog;
  readonly users = new IdTable();
  readonly items = new IdTable();
  /** Comments among the rows, and totals or notes below them. */
  remarks = 0;

  /** `positions` are those of the user, the item and, if it is read, the rating. */
  constructor(
    private readonly layout: Layout,
    private readonly positions: number[],
  ) {
    this.log = new RatingLog(positions.length > RATING);
  }

  parse(lines: Lines): void {
    const marks = marksOf(this.layout);
    const roles = new Int32Array(this.layout.width).fill(IGNORED);
    for (const [role, position] of this.positions.entries()) roles[position] = role;
    const [userSpans, itemSpans, consumed] = [2 * BATCH, 2 * BATCH, 1].map((length) => new Int32Array(length));
    const ascii = lines.file.encoding !== 'utf-8';
    const unread = new Float64Array(BATCH);
    while (!lines.done) {
      const [text, { users, items, values }] = [lines.peek(), this.log.room(BATCH)];
      const into = values.length > 0 ? values : unread.subarray(0, users.length);
      const count = kernels.parseRatings(userSpans, itemSpans, into, consumed, text, marks, roles, ascii);
      if (count > 0) {
        this.users.intern(users.subarray(0, count), text, userSpans);
        this.items.intern(items.subarray(0, count), text, itemSpans);
        this.log.keep(count);
      }
      lines.position += consumed[0];
      if (consumed[0] < text.length && count < users.length) this.parseRecord(lines);
    }
  }

  close(): void {}

  private parseRecord(lines: Lines): void {
    const { layout, positions } = this;
    const { position } = lines;
    const cells = readRecord(lines, layout.separator);
    if (isBlank(cells)) return;
    const problem = this.problemOf(cells);
    const isRemark = problem
      ? cells[0].startsWith('#') || startsFooter(cells, position, lines, layout)
      : /^#(?:\s|$)/.test(cells[0]);
    if (isRemark) this.remarks++;
    else if (problem) throw new LineFault(position, problem);
    else if (positions.length > RATING && isMissing(cells[positions[RATING]])) this.log.missing++;
    else this.add(cells);
  }

  private add(cells: string[]): void {
    const [user, item] = this.positions.map((j) => cells[j]);
    this.log.add(this.users.numberOf(user), this.items.numberOf(item), this.ratingIn(cells));
  }

  private ratingIn(cells: string[]): number {
    const { layout, positions } = this;
    return positions.length > RATING ? (parseNumber(cells[positions[RATING]], layout.style) ?? Number.NaN) : 1;
  }

  /** Cells may be lacking at the end of a row if they are not read, and added there if they are empty. */
  private problemOf(cells: string[]): string | undefined {
    const { layout, positions } = this;
    const row = (): string => `the row ${quote(cells.join(layout.separator))}`;
    if (cells.length <= Math.max(...positions) || !isBlank(cells.slice(layout.width))) {
      const remedy = 'Correct the row, or give --separator or --skip if the table is misunderstood.';
      return `${row()} has ${cells.length} cells where the table has ${layout.width}. ${remedy}`;
    }
    const [user, item, rating] = positions.map((j) => cells[j]);
    if (user === '' || item === '') return `${row()} has no ${user === '' ? 'user' : 'item'}. Correct or remove it.`;
    if (Number.isFinite(this.ratingIn(cells)) || isMissing(rating)) return undefined;
    const remedy = 'Correct it, empty it if it is missing, or give --columns or --decimal.';
    return `the rating ${quote(rating)} in column ${columnTitle(layout, positions[RATING])} is not a finite number. ${remedy}`;
  }
}

export async function readTextRatings(file: TextFile, context: RatingsContext): Promise<RatingsPart> {
  const { comm, options, rated, counted } = context;
  const layout = (counted ? countsLayout : rated ? ratingsLayout : pairsLayout)(file, options);
  const { positions, notices } = chooseColumns(file.name, layout.names, layout.width, context);
  const part = await parseInParts(comm, file, layout.start, () => new TextPart(layout, positions));
  const remarks = await comm.allreduce(part.remarks);
  if (remarks > 0) notices.push(`Left out as comments, totals or notes: ${remarks} of the lines of ${file.name}.`);
  // In any other encoding, the tables hold ASCII from the file and UTF-8 from `numberOf`.
  const decode = (bytes: Buffer, start: number, end: number): string =>
    file.encoding === 'utf-8' ? file.decode(bytes, start, end, 0) : bytes.toString('utf8', start, end);
  return {
    ratings: part.log.ratings,
    userIds: part.users.ids(decode),
    itemIds: part.items.ids(decode),
    missing: part.log.missing,
    notices: [...file.notices, ...layout.notices, ...notices],
  };
}

import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { InputError } from '../../../base/errors.ts';
import { lines, readText, SEED } from './support.ts';

/** The end of a table is parsed without the kernel, in case it has a footer. This keeps the rows away from it. */
const FAR = `#${' '.repeat(9000)}\n`;

const ends = fc.constantFrom('\n', '\r\n', '\r');
const rankCounts = fc.integer({ min: 1, max: 6 });
const value = fc.oneof(
  fc.constant(0),
  fc.integer({ min: -99, max: 99 }),
  fc.double({ noNaN: true, min: 1e-30, max: 1e30 }),
);
const matrices = fc
  .integer({ min: 2, max: 5 })
  .chain((cols) =>
    fc.array(fc.array(value, { minLength: cols, maxLength: cols }), { minLength: 1, maxLength: 20, size: 'max' }),
  )
  .map((rows) => [rows[0].map(() => 0.5), ...rows]);
/** Labels that look like rows, or like the ends of quotes, to a rank that starts inside them. */
const label = fc
  .array(fc.constantFrom('"', ',', ';', '\n', '\r\n', '\nx,1,2\n', '#', 'é', ' ', '7'))
  .map((parts) => `a${parts.join('')}z`);

function delimited(rows, end, { labels = [], separator = ',' } = {}) {
  const body = rows.map((row, i) => [`"${(labels[i] ?? 'x').replaceAll('"', '""')}"`, ...row]);
  return lines([['who', ...rows[0].map((_, j) => `c${j}`)], ...body], separator, end);
}

function entriesOf(rows) {
  return rows[0].flatMap((_, j) => rows.flatMap((row, i) => (row[j] ? [[i + 1, j + 1, row[j]]] : [])));
}

function withEntries(header) {
  return (rows, end) =>
    lines([...header([rows.length, rows[0].length, entriesOf(rows).length]), ...entriesOf(rows)], ' ', end);
}

const WRITERS = {
  csv: delimited,
  mtx: withEntries((sizes) => [['%%MatrixMarket matrix coordinate real general'], sizes]),
  'mtx array': (rows, end) =>
    [
      '%%MatrixMarket matrix array real general',
      `${rows.length} ${rows[0].length}`,
      ...rows[0].flatMap((_, j) => rows.map((row) => row[j])),
    ].join(end),
  bow: withEntries((sizes) => sizes.map((size) => [size])),
  libsvm: (rows, end) =>
    lines(
      rows.map((row) => [1, ...row.flatMap((x, j) => (x ? `${j + 1}:${x}` : []))]),
      ' ',
      end,
    ),
};

const check = (numRuns, ...property) => fc.assert(fc.asyncProperty(...property), { seed: SEED, numRuns });

it('gives each row once, wherever a quoted line break is split', async () => {
  const labels = ['x\r\ny,7,8\r\n"z"', '\r\n",1,2\r\nq', 'plain'].map((text) => `a${text}`);
  const rows = [
    [0.5, 1],
    [2, 3],
    [4, 5],
    [6, 7],
  ];
  const [header, first, ...rest] = delimited(rows, '\r\n\0', { labels: ['x', ...labels] }).split('\0');
  const middle = rest.join('');
  // Blank lines before and after move the boundary between two ranks through every offset.
  for (let offset = 0; offset <= middle.length; offset++) {
    const [before, after] = [middle.length - offset, first.length + offset].map((count) => '\n'.repeat(count));
    const found = await readText(header + first + FAR + before + middle + after + FAR);
    expect([found.rows, found.labels]).toEqual([rows, ['x', ...labels]]);
  }
});

it('gives the same labels on any number of ranks, with the kernel or without', () => {
  const shape = fc.record({
    labels: fc.array(label, { minLength: 21 }),
    separator: fc.constantFrom(',', ';', '\t', '|'),
  });
  return check(
    35,
    matrices,
    ends,
    shape,
    rankCounts,
    fc.constantFrom('', FAR),
    async (rows, end, options, ranks, tail) => {
      const found = await readText(delimited(rows, end, options) + tail, { ranks });
      expect([found.rows, found.labels]).toEqual([rows, options.labels.slice(0, rows.length)]);
    },
  );
});

const scraps = fc.constantFrom(
  '',
  '"',
  '\n',
  '\r',
  ',',
  ' ',
  ':',
  '#',
  '%',
  '-',
  '.',
  'e',
  '0',
  '99999999999',
  '\0',
  'é',
);
const edits = fc.array(fc.tuple(fc.nat(), fc.oneof(fc.nat(3), fc.nat(500)), scraps), { minLength: 1, maxLength: 4 });

function damaged(text, changes) {
  return changes.reduce((before, [place, removed, added]) => {
    const at = place % (before.length + 1);
    return before.slice(0, at) + added + before.slice(at + removed);
  }, text);
}

async function outcomeOf(text, ranks) {
  try {
    const { rows, labels, notices } = await readText(text, { ranks });
    return { rows, labels, notices };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return error.message;
  }
}

describe.each(Object.entries(WRITERS))('%s', (_, write) => {
  it('gives the same rows for every split', () =>
    check(20, matrices, ends, rankCounts, fc.constantFrom('utf8', 'utf16le'), async (rows, end, ranks, encoding) => {
      expect((await readText(Buffer.from(write(rows, end), encoding), { ranks })).rows).toEqual(rows);
    }));

  it('when damaged gives the same rows or the same refusal for every split, and never a crash', () =>
    check(35, matrices, ends, edits, async (rows, end, changes) => {
      const text = damaged(write(rows, end), changes);
      expect(await outcomeOf(text, 3)).toEqual(await outcomeOf(text, 1));
    }));
});

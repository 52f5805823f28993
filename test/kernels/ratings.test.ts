import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { availableKernels, kernelSet } from '../../kernels/index.ts';
import { CURVATURE, LEAST } from '../../kernels/numeric/factors.ts';
import * as twins from '../../kernels/twins.ts';
import { Dense } from '../../matrix/dense.ts';
import { Random } from '../../matrix/random.ts';
import { allocateRatings, countIndices, groupByUser, listsOf, offsetsOf, sliceRatings } from '../../matrix/ratings.ts';
import { gaussian, maxDifference } from '../support/matrices.ts';

const [USERS, ITEMS, COUNT] = [9, 14, 150];

/** So few users and items that neighbouring ratings often share one. */
function problem(cols, type, bounded) {
  const random = Random.seeded(cols);
  const [w, h] = [USERS, ITEMS].map(
    (rows) =>
      new Dense(
        rows,
        cols,
        type.from(gaussian(rows, cols, rows).values, (x) => Math.abs(x) / 8),
      ),
  );
  const [users, items] = [USERS, ITEMS].map((rows) =>
    new Int32Array(COUNT).map((_, e) => rows * random.stream(rows).uniform(e)),
  );
  const terms = Dense.build(4, cols, (i, f) => 0.1 + random.stream(i).uniform(f));
  terms
    .row(LEAST)
    .fill(-Infinity)
    .fill(bounded ? 0 : -Infinity, 4);
  terms.set(CURVATURE, 3, 0);
  const pace = new Float32Array(2 * ITEMS).map((_, i) => random.uniform(i) / 20);
  return { w, h, users, items, values: gaussian(1, COUNT).values, terms, pace };
}

const sgd = (kernels, { w, h, users, items, values, terms, pace }) =>
  kernels.sgd(w, h, users, items, values, terms, pace, terms, pace, 0.5);
/** The first few ratings, at a pace that would remove each error several times over. */
const overshooting = (p) => ({ ...p, ...sliceRatings(p, 0, 12), pace: p.pace.map((_, i) => (i % 2 ? 0.5 : 1)) });
const squaredError = (kernels, { w, h, users, items, values }) => kernels.squaredError(w, h, users, items, values);

function solveRows(kernels, p, countOf = (length, i) => Math.min(length, 3 * i)) {
  const rows = groupByUser([p], { start: 0, end: USERS }, [USERS, ITEMS]);
  const counts = new Int32Array(USERS).map((_, i) => countOf(rows.offsets[i + 1] - rows.offsets[i], i));
  kernels.solveRows(p.w, rows, counts, p.h, p.terms, 3);
  return 0;
}

function feedbackOf(p, countOf = (length, i) => (i < 5 ? Math.min(length, 3 * i) : length)) {
  // Each rating is there five times, so that a row is longer than a run of the kernel.
  const parts = Array(5).fill({ ...p, values: p.values.map(Math.abs) });
  const rows = groupByUser(parts, { start: 0, end: USERS }, [USERS, ITEMS]);
  const counts = new Int32Array(USERS).map((_, i) => countOf(rows.offsets[i + 1] - rows.offsets[i], i));
  return [p.w, rows, counts, p.h];
}

function solveImplicit(kernels, p, countOf) {
  const { cols } = p.w;
  const values = Float32Array.from(Dense.build(cols, cols, (f, g) => (f === g ? 20 : 1 / (f + g))).values);
  return kernels.solveImplicit(...feedbackOf(p, countOf), { rows: cols, cols, values }, 1.5, 2) / COUNT;
}

function addResiduals(kernels, p) {
  return kernels.addResiduals(p.w.values, p.h.values, ...listsOf(p));
}

const asPairs = (p) => ({ ...p, values: new Float64Array(0) });

function weighRows(kernels, p) {
  kernels.weighRows(p.w.columns(0, p.w.cols - 3), p.items, 0.25, 2);
  return 0;
}

/** Each changes its problem in place, or returns what it made. */
const LIST_KERNELS = {
  roundFactors(kernels, p) {
    const floats = new Float32Array(COUNT);
    kernels.roundFactors(floats, p.values);
    return floats;
  },
  renumber: (kernels, p) => kernels.renumber(p.users, p.items),
  tally(kernels, p) {
    const counts = new Int32Array(ITEMS).fill(2);
    kernels.tally(counts, p.items);
    return counts;
  },
  bucketRatings(kernels, p, { to = allocateRatings(COUNT), start = 5, stride = 7 } = {}) {
    const next = offsetsOf(countIndices([problem(16, Float32Array).items], ITEMS));
    const bucketOf = new Int32Array(ITEMS).map((_, item) => (item === 3 ? -1 : item));
    kernels.bucketRatings(...listsOf(to), ...listsOf(p), next, bucketOf, p.items, start, stride);
    return [to, next];
  },
  selectRatings(kernels, p, lots = Uint8Array.from(p.items, (item) => item % 3)) {
    const few = allocateRatings(4);
    return [few, ...[few, p].map((to) => kernels.selectRatings(...listsOf(to), ...listsOf(p), lots, 1))];
  },
  bucketInOrder: (kernels, p) => LIST_KERNELS.bucketRatings(kernels, p, { start: 0, stride: 1 }),
  bucketPairs: (kernels, p) => LIST_KERNELS.bucketRatings(kernels, asPairs(p), { start: 0, stride: 1 }),
  dropValues: (kernels, p) => LIST_KERNELS.bucketRatings(kernels, p, { to: allocateRatings(COUNT, false) }),
  selectPairs: (kernels, p) => LIST_KERNELS.selectRatings(kernels, asPairs(p)),
  countRepeats: (kernels, p) => kernels.countRepeats(Int32Array.of(0, 0, 3, 40, COUNT), p.items, new Int32Array(ITEMS)),
  shortlist(kernels, p, offered = p.items) {
    const [scores, numbers] = [new Dense(4, 7).fill(-Infinity), new Int32Array(28).fill(-1)];
    const offers = new Dense(3, 50, p.values.map(Math.round));
    const exclusions = new Int32Array(ITEMS).map((_, item) => (item > 0 ? 8 | item : 0));
    kernels.shortlist(scores, numbers, Int32Array.of(2, 0, 3), offers, offered, exclusions);
    kernels.sortShortlists(scores, numbers);
    return [scores, numbers];
  },
  dropRepeats: (kernels, p, offsets = Int32Array.of(0, 0, 3, 40, COUNT)) => [
    kernels.dropRepeats(offsets, p.items, p.values, new Int32Array(ITEMS), false),
    offsets,
  ],
  addRepeats: (kernels, p) =>
    kernels.dropRepeats(Int32Array.of(0, 40, COUNT), p.items, p.values, new Int32Array(ITEMS), true),
};

/** Parses some lines, and numbers their users. */
function parse(kernels, line, separator, ascii, roles = Int32Array.of(0, -1, 2, 1)) {
  const [users, items, consumed, slots, bounds] = [16, 16, 1, 16, 9].map((length) => new Int32Array(length));
  const [text, values, pool] = [Buffer.from(`${line}\n`), new Float64Array(8), new Uint8Array(999)];
  const marks = Uint8Array.of(0x2e, separator.charCodeAt(0), separator.length);
  const count = kernels.parseRatings(users, items, values, consumed, text, marks, roles, ascii);
  const numbers = new Int32Array(count);
  const byValue = new Int32Array(50);
  const known = kernels.intern(numbers, slots, bounds, pool, 0, text, users, byValue);
  return [consumed, items.slice(0, 2 * count), values.slice(0, count), numbers, known, slots, bounds, byValue].join(
    ' ',
  );
}

describe.each(availableKernels().filter((name) => name !== 'js'))('the %s kernels for ratings', (name) => {
  const kernels = kernelSet(name);

  it.each([
    ['sgd', sgd, Float32Array, 1e-4],
    ['squaredError in float32', squaredError, Float32Array, 1e-4],
    ['squaredError', squaredError, Float64Array, 1e-11],
    ['weighRows', weighRows, Float64Array, 1e-11],
    ['solveRows', solveRows, Float64Array, 1e-11],
    ['solveImplicit', solveImplicit, Float32Array, 1e-4],
    ['solveImplicit on pairs', (kernels, p) => solveImplicit(kernels, asPairs(p)), Float32Array, 1e-4],
    ['sumRows', (kernels, p) => kernels.sumRows(...feedbackOf(p)) || 0, Float32Array, 1e-4],
    ['addResiduals', addResiduals, Float64Array, 1e-11],
    ['sgd with steps that overshoot', (kernels, p) => sgd(kernels, overshooting(p)), Float32Array, 1e-3],
  ])('match their twins: %s', (_, run, type, tolerance) => {
    for (const cols of [16, 32, 48, 64, 144]) {
      for (const bounded of [false, true]) {
        const [ours, theirs] = [kernels, twins].map((set) => {
          const p = problem(cols, type, bounded);
          return [run(set, p), ...p.w.values, ...p.h.values];
        });
        expect(maxDifference(ours, theirs)).toBeLessThan(tolerance);
      }
    }
  });

  it.each(Object.entries(LIST_KERNELS))('match their twins exactly: %s', (_, run) => {
    for (const sorted of [false, true]) {
      const [ours, theirs] = [kernels, twins].map((set) => {
        const p = problem(16, Float32Array, false);
        if (sorted) p.items.sort();
        return [run(set, p) || 0, listsOf(p)];
      });
      expect(ours).toEqual(theirs);
    }
  });

  it('refuse lists that do not fit', () => {
    const { renumber, tally, bucketRatings, selectRatings, countRepeats, dropRepeats } = LIST_KERNELS;
    const sound = () => problem(16, Float32Array, false);
    for (const index of [-1, COUNT]) {
      for (const run of [renumber, tally, bucketRatings, countRepeats, dropRepeats]) {
        const p = sound();
        p.users[9] = p.items[9] = index;
        expect(() => run(kernels, p)).toThrow(/out of range/);
      }
    }
    for (const wrong of [{ to: allocateRatings(9) }, { start: COUNT }, { stride: COUNT + 1 }]) {
      expect(() => bucketRatings(kernels, sound(), wrong)).toThrow(/out of range/);
    }
    expect(() => LIST_KERNELS.shortlist(kernels, sound(), new Int32Array(50).fill(-1))).toThrow(/out of range/);
    expect(() => selectRatings(kernels, sound(), new Uint8Array(9))).toThrow(/shapes/);
    expect(() => dropRepeats(kernels, sound(), Int32Array.of(0, COUNT + 1))).toThrow(/out of range/);
    expect(() => kernels.roundFactors(new Float32Array(2), new Float64Array(3))).toThrow(/shapes/);
    expect(() => weighRows(kernels, { w: new Dense(9, 8), items: new Int32Array(8) })).toThrow(/too short/);
  });

  it('parse and number ids as their twins do', () => {
    const id = fc.constantFrom(
      '1',
      '01',
      '49',
      '50',
      '12345678',
      '123456789',
      'a b ',
      ' é',
      '"q,"',
      '7"x"',
      'a-rather-long-name-1',
      '#',
      '',
      '3:',
    );
    const record = fc.tuple(id, id, fc.constantFrom('4', '2.5', '"1e2"', '-0.5 ', 'NA', '1e999'), id);
    const property = fc.property(
      fc.array(record),
      fc.constantFrom(',', '\t', '::', ' '),
      fc.boolean(),
      (records, separator, ascii) => {
        const text = records.map((cells) => cells.join(separator)).join('\r\n');
        expect(parse(kernels, text, separator, ascii)).toBe(parse(twins, text, separator, ascii));
      },
    );
    fc.assert(property, { seed: 1, numRuns: 500 });
  });

  it('parse plain records, short and long, as their twins do', () => {
    const mostly = (usual, odd) =>
      fc.oneof({ weight: 9, arbitrary: fc.constantFrom(...usual) }, fc.constantFrom(...odd));
    const id = mostly(
      ['1', '01', '0', '49', '50', '12345678', '123456789012', '7a', 'B'.repeat(70)],
      ['', ' 7', '7 ', '"7"', '7:', ':7', '#7', 'é', 'a\tb'],
    );
    const rating = mostly(
      ['4', '2.5', '-1e2', '.5', '7.', '12345678', '1.234567', '0.1234567'],
      ['', 'NA', '1e999', '3 ', '"3"', '3x', '.', '1.2.3'],
    );
    const property = fc.property(
      fc.array(fc.tuple(id, id, rating, id)),
      fc.constantFrom(',', '\t', '::', ' '),
      fc.constantFrom([0, 1, 2], [0, 1, 2, -1], [1, 0, -1], [-1, 1, 2, 0]),
      mostly([0], [-1, 1]),
      fc.constantFrom('\n', '\r\n'),
      (records, separator, order, surplus, end) => {
        const text = records.map((cells) => cells.slice(0, order.length + surplus).join(separator)).join(end);
        const roles = Int32Array.from(order);
        expect(parse(kernels, text, separator, false, roles)).toBe(parse(twins, text, separator, false, roles));
      },
    );
    fc.assert(property, { seed: 1, numRuns: 1000 });
  });

  it('refuse bad arguments', () => {
    const p = problem(16, Float32Array, false);
    expect(() => sgd(kernels, { ...p, items: p.items.with(5, ITEMS) })).toThrow(/out of range/);
    expect(() => squaredError(kernels, { ...p, users: p.users.with(5, -1) })).toThrow(/out of range/);
    expect(() => sgd(kernels, { ...p, pace: new Float32Array(3) })).toThrow(/too short/);
    expect(() => sgd(kernels, problem(16, Float64Array, false))).toThrow(/wrong type/);
    expect(() => sgd(kernels, problem(10, Float32Array, false))).toThrow(/cache lines/);
    expect(() => solveRows(kernels, problem(8, Float64Array, false), (length) => length + 1)).toThrow(/count/);
    expect(() => solveImplicit(kernels, p, (length) => length + 1)).toThrow(/count/);
    expect(() => solveImplicit(kernels, problem(16, Float64Array, false))).toThrow(/wrong type/);
    expect(() => solveImplicit(kernels, { ...p, h: problem(32, Float32Array, false).h })).toThrow(/shapes/);
    const intern = (slots, end) => () =>
      kernels.intern(
        new Int32Array(1),
        slots,
        new Int32Array(4),
        new Uint8Array(2),
        0,
        Buffer.from('abc'),
        Int32Array.of(0, end),
        new Int32Array(0),
      );
    expect(intern(new Int32Array(4), 4)).toThrow(/span/);
    expect(intern(new Int32Array(4), 3)).toThrow(/too short/);
    expect(intern(new Int32Array(4).fill(9), 1)).toThrow(/damaged/);
  });
});

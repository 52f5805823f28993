import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { addon, availableKernels, kernelSet } from '../../kernels/index.ts';
import { reflectorRows } from '../../kernels/numeric/reflector-blocks.ts';
import { interleavedLength } from '../../kernels/numeric/sweep.ts';
import * as twins from '../../kernels/twins.ts';
import { Dense } from '../../matrix/dense.ts';
import { Random } from '../../matrix/random.ts';
import { sparsePanel } from '../support/matrices.ts';

/** Operands that sit inside larger arrays, so that a stray write shows. */
function operands(seed) {
  let count = 0;
  const dense = (rows, cols, gap = (seed + count) % 4) => {
    const random = Random.seeded(seed).stream(count++);
    const values = Float64Array.from({ length: rows * (cols + gap) + 9 }, (_, i) => random.normal(i));
    return new Dense(rows, cols, values.subarray(1), cols + gap);
  };
  const vector = (length) => dense(1, length).values;
  const sparse = (rows, cols) => {
    const a = dense(rows, cols);
    return sparsePanel(Dense.build(rows, cols, (i, j) => (a.get(i, j) > 0.5 ? a.get(i, j) : 0)));
  };
  const stored = (rows, cols, type) => ({
    rows,
    cols,
    values: TYPES[type % 8].from(vector(rows * cols), (x) => 100 * x),
  });
  const coded = (rows, cols) => ({
    rows,
    cols,
    codes: stored(Math.ceil(rows / 4), cols, 7).values,
    levels: vector(4 * cols),
  });
  return { dense, vector, sparse, stored, coded };
}

const TYPES = [Float64Array, Float32Array, Int32Array, Uint32Array, Int16Array, Uint16Array, Int8Array, Uint8Array];
const stackOf = (rows, cols, k) => ({ rows, cols, top: k % (Math.min(rows, cols) + 1) });
const dominant = (a) => Dense.build(a.rows, a.rows, (i, j) => (i === j ? a.rows * (i % 5) : a.get(i, j) / 4));

/** Padding holds zeros, so the lines are interleaved from a matrix. */
function linesOf(type, x) {
  const lines = new type(interleavedLength(x.rows, x.cols, type));
  twins.interleave(lines, x, new Float64Array(x.rows).fill(1));
  return lines;
}

const sweep =
  (type, arrays) =>
  ({ dense, stored, coded, vector }, m, n, k) => {
    // One vector has a path of its own.
    const [cols, width] = [n + 1, (m + n) % 4 ? 1 + (k % 60) : 1];
    const lines = Array.from({ length: arrays }, () => linesOf(type, dense(cols, width)));
    return [dense(m, width), k % 3 ? stored(m, cols, m + k) : coded(m, cols), vector(cols), ...lines];
  };

const withGaps = (a) => ({ ...a, values: a.values.map((x, at) => (at % 7 === 3 ? Number.NaN : x)) });

const REALS = [Float64Array, Float32Array];

const CASES = {
  addArrays: ({ vector }, _, n) => [vector(n).subarray(0, n), vector(n).subarray(0, n)],
  multiply: ({ dense }, m, n, k) => [dense(m, n), dense(m, k), dense(k, n), -1.5, k % 2 === 0],
  accumulate: ({ dense }, m, n, k) => [dense(m, n), dense(k, m), dense(k, n), 0.5],
  dots: ({ dense }, m, n, k) => [dense(m, n), dense(m, k), dense(n, k)],
  rowDots: ({ dense, vector }, m, n) => [vector(m), dense(m, n), dense(m, n)],
  gram: ({ dense, stored, vector }, m, n, k) => [dense(n % 200, n % 200), stored(k, n % 200, m), vector(n % 200)],
  roundedGram: ({ dense, stored, vector }, m, n, k) => {
    const cols = n % 200;
    return [dense(cols, cols), dense(4, cols), stored(k, cols, m), vector(cols)];
  },
  standardize: ({ dense, stored, vector }, m, n, k) => [dense(m, n), stored(m, n, k), vector(n), vector(n)],
  project: sweep(Float64Array, 1),
  combine: sweep(Float64Array, 1),
  gramian: sweep(Float64Array, 2),
  narrowProject: sweep(Float32Array, 1),
  narrowCombine: sweep(Float32Array, 1),
  narrowGramian: sweep(Float32Array, 2),
  interleave: ({ dense, vector }, m, n, k) => [
    linesOf(REALS[k % 2], new Dense(m, n % 60)),
    dense(m, n % 60),
    vector(m),
  ],
  drain: ({ dense, vector }, m, n, k) => [dense(m, n % 60), linesOf(REALS[k % 2], dense(m, n % 60)), vector(m)],
  survey: ({ dense, stored, vector }, m, n, k) => [dense(4, n), stored(m, n, k), vector(n)],
  surveyObserved: ({ dense, stored, vector }, m, n, k) => [dense(5, n), withGaps(stored(m, n, k)), vector(n)],
  surveyCoded: ({ dense, coded, vector }, m, n, k) => {
    const a = coded(m, n);
    return [dense(4 + (k % 2), n), k % 2 ? { ...a, levels: withGaps({ values: a.levels }).values } : a, vector(n)];
  },
  decode: ({ dense, coded }, m, n) => [dense(m, n), coded(m, n)],
  fillGaps: ({ dense, stored, vector }, m, n, k) => [
    dense(m, n),
    withGaps(stored(m, n, k)),
    vector(n),
    vector(n),
    vector(n),
  ],
  log1p: ({ vector }, m, n) => [n, vector(n).map((x) => (m % 2 ? x / 3 : Math.exp(10 * x)))],
  scaleRows: ({ dense, vector }, m, n) => [dense(m, n), vector(m)],
  fixSigns: ({ dense }, m, n, k) => {
    const a = dense(m, n);
    if (m > 0 && n > 1 && k % 2)
      a.row(0)
        .fill(9 + 1e-7, -1)
        .fill(-9, 0, 1);
    return [a];
  },
  pickColumns: ({ dense, stored }, m, n, k) => [
    dense(m, k),
    stored(m, n + 1, k),
    Int32Array.from({ length: k }, (_, j) => (7 * j) % (n + 1)),
  ],
  randomize: ({ dense }, m, n, k) => [dense(m, n), 2 ** 32 - 1 - m, k * 2_000_003, n * 1000],
  splitAbove: ({ dense }, m, n) => {
    const both = dense(2, m + 1);
    return [both.row(0), both.row(1).map((x) => (x > 1 ? 1e-20 : x)), n % (m + 1), 0];
  },
  chaseBulge: ({ dense }, m, n) => [dense(1, 40).row(0), dense(1, 40).row(0), n % 20, dense(1 + (m % 20), 3)],
  transpose: ({ dense, stored }, m, n, k) =>
    k % 8 ? [{ ...stored(n, m, k), stride: m }, stored(m, n, k)] : [dense(n, m), dense(m, n)],
  descend: ({ dense }, m, n, k) => [dense(m % 30, n), dense(m % 30, n), dominant(dense(m % 30, m % 30)), k % 3],
  sparseMultiply: ({ dense, sparse }, m, n, k) => [dense(m, n), sparse(m, k), dense(k, n)],
  sparseGramian: ({ dense, sparse, vector }, m, n, k) => [dense(k, n), sparse(m, k), dense(k, n), vector(n), vector(n)],
  sparseAccumulate: ({ dense, sparse }, m, n, k) => [dense(k, n), sparse(m, k), dense(m, n)],
  sparseGram: ({ dense, sparse }, m, n) => [dense(n % 210, n % 210), sparse(m % 260, n % 210)],
  sparseSurvey: ({ dense, sparse }, m, n) => [dense(n, 5), sparse(m, n)],
  densify: ({ dense, sparse }, m, n) => [dense(m, n), sparse(m, n)],
  takeGaps: ({ dense }, m, n) => {
    const a = dense(m, n);
    a.values.set(a.values.map((x, at) => (x > 0.5 && at < m * a.stride && at % a.stride < n ? Number.NaN : x)));
    if (m * n > 0) a.set(m - 1, n - 1, Number.NaN);
    return [a, new Int32Array(m + 1), new Int32Array(m * n)];
  },
  solvePacked: ({ dense }, m, n) => {
    const k = n % 14;
    const systems = dense(m, (k * (k + 3)) / 2);
    for (let at = 0; at < m * k; at++) systems.set(Math.floor(at / k), ((at % k) * ((at % k) + 3)) / 2, at % 7 && 40);
    return [systems, dense(m, k)];
  },
  triangulate: ({ dense, vector }, m, n, k) => {
    const [shape, keep] = [stackOf(m, n % 60, k), (m + n) % 2 === 0];
    return [dense(m, shape.cols), shape.top, keep, vector(8 * reflectorRows(shape, keep))];
  },
  applyQ: ({ dense, vector }, m, n, k) => {
    const shape = stackOf(m, k % 30, n);
    const reflectors = vector(8 * reflectorRows(shape, true));
    twins.triangulate(dense(m, shape.cols), shape.top, true, reflectors);
    return [dense(m, n), shape.cols, shape.top, reflectors];
  },
  tridiagonalize: ({ dense, vector }, m) => [dense(m % 30, m % 30), vector(30), vector(30), vector(30)],
  rotate: ({ dense }, m, n, k) => [
    dense(m + 2, n),
    Dense.build(k, 3, (i, j) => [(i * 7) % (m + 1), Math.cos(i), Math.sin(i)][j]),
  ],
};

function contents(name, args) {
  if (/gram$/i.test(name)) args[0].mirror();
  return args.flatMap((arg) =>
    typeof arg === 'object' ? [ArrayBuffer.isView(arg) ? arg : (arg.values ?? arg.codes)] : [],
  );
}

const small = fc.integer({ min: 0, max: 41 });
const large = fc.oneof(small, fc.integer({ min: 120, max: 300 }), fc.constantFrom(400, 530, 1550));
const shapes = fc
  .tuple(small, large, large, fc.integer({ min: 0, max: 2 }))
  .map(([a, b, c, turn]) => [a, b, b * c > 2e5 ? c % 50 : c].map((_, i, all) => all[(i + turn) % 3]));

const native = availableKernels().filter((name) => name !== 'js');

it.skipIf(!addon)('has a native kernel for every twin', () => {
  for (const name of native) expect(Object.keys(addon.sets[name]).sort()).toEqual(Object.keys(twins).sort());
  expect(native).toContain('generic');
});

describe.skipIf(!addon).each(Object.keys(CASES))('%s', (name) => {
  it('matches its twin on every instruction set', () => {
    const tolerance = name.startsWith('narrow') ? 1e-5 : 1e-11;
    const agrees = (shape, seed) => {
      const run = (kernels) => {
        const args = CASES[name](operands(seed), ...shape);
        kernels[name](...args);
        return contents(name, args);
      };
      const expected = run(twins);
      for (const set of native) {
        for (const [index, values] of run(kernelSet(set)).entries()) {
          const scale = expected[index].reduce((most, x) => Math.max(most, Math.abs(x)), 1);
          const near = (x, y) => Object.is(x, y) || Math.abs(x - y) <= tolerance * scale;
          const wrong = values.findIndex((x, i) => !near(x, expected[index][i]));
          expect(wrong, `${set}, operand ${index}`).toBe(-1);
        }
      }
    };
    fc.assert(fc.property(shapes, fc.nat(1000), agrees), { seed: 1, numRuns: 30 });
  });

  it('throws on bad arguments, and never crashes', () => {
    const junk = [undefined, null, 'x', -1, 0.5, 2 ** 31, Number.NaN, {}, new BigInt64Array(999), Symbol('s')];
    const kernel = kernelSet(native[0])[name];
    const fresh = () => CASES[name](operands(3), 9, 7, 5);
    for (const [index, arg] of fresh().entries()) {
      const call = (value) => () => kernel(...fresh().with(index, value));
      expect(() => kernel(...fresh().slice(0, index))).toThrow(TypeError);
      if (typeof arg !== 'object') continue;
      for (const value of junk) expect(call(value)).toThrow(TypeError);
      if (ArrayBuffer.isView(arg)) expect(call(arg.subarray(0, 2))).toThrow(TypeError);
      else {
        const arrays = arg.codes ? ['codes', 'levels'] : ['values'];
        for (const field of ['rows', 'cols', ...arrays]) {
          for (const value of junk) expect(call({ ...arg, [field]: value })).toThrow(TypeError);
        }
        expect(call({ ...arg, rows: 2 ** 31 - 1 })).toThrow(TypeError);
        for (const field of arrays) expect(call({ ...arg, [field]: arg[field].subarray(0, 2) })).toThrow(TypeError);
      }
      if (!arg.offsets) continue;
      for (const bad of [-1, 2 ** 30]) {
        expect(call({ ...arg, indices: arg.indices.with(1, bad) })).toThrow(/out of range/);
        expect(call({ ...arg, offsets: arg.offsets.with(1, bad) })).toThrow(/out of range/);
      }
    }
  });
});

it.each(availableKernels())('shortens whole numbers of 16 bits and no others, on %s', (set) => {
  const shortens = (type, odd) => {
    const [out, values] = [new Uint16Array(70), type.from({ length: 70 }, (_, i) => (i === 41 ? odd : i))];
    return kernelSet(set).shorten(out, values) === 1 && out.every((value, i) => value === values[i]);
  };
  for (const type of TYPES) expect(shortens(type, 127)).toBe(true);
  for (const type of TYPES.slice(0, 4))
    expect([65535, 65536, -1].map((x) => shortens(type, x))).toEqual([true, false, false]);
  for (const odd of [0.5, 1e-30, 2 ** 23, Number.NaN, Infinity]) {
    expect(kernelSet(set).shorten(new Uint16Array(1), Float32Array.of(odd))).toBe(0);
  }
});

it.each(native)('forms the Gram matrix of long, thin rows as its twin does, on %s', (set) => {
  const a = sparsePanel(Dense.build(50, 700, (i, j) => ((i + 3 * j) % 19 === 1 ? i - j : 0)));
  const [own, expected] = [kernelSet(set), twins].map((kernels) => {
    const gram = new Dense(700, 700);
    kernels.sparseGram(gram, a);
    return gram.mirror().values;
  });
  expect(own.every((value, at) => value === expected[at])).toBe(true);
});

it.each(native)('forms the Gram matrix of whole numbers exactly, on %s', (set) => {
  const exact = (rows, cols, peak, odd) => {
    const random = Random.seeded(rows);
    const a = Dense.build(rows, cols, (i, j) =>
      j % 3 ? Math.round(peak * (2 * random.uniform(i * cols + j) - 1)) : -peak,
    );
    a.set(rows - 1, cols - 1, odd);
    const [own, twin] = [kernelSet(set), twins].map((kernels) => {
      const gram = new Dense(cols, cols);
      kernels.gram(gram, a, new Float64Array(cols));
      return gram.mirror().values;
    });
    expect(own.findIndex((x, i) => !Object.is(x + 0, twin[i] + 0))).toBe(-1);
  };
  const [peaks, odd] = [fc.constantFrom(1, 255, 2047, 2048, 40_000), fc.constantFrom(0, 0, 0.5, 65_536, Number.NaN)];
  fc.assert(fc.property(fc.integer({ min: 1, max: 600 }), fc.integer({ min: 1, max: 70 }), peaks, odd, exact), {
    seed: 1,
  });
});

it.each(availableKernels())('rounds a Gram matrix only where it must, and to 1e-4 of each column, on %s', (set) => {
  const random = Random.seeded(1);
  const roundingOf = (entry) => {
    const a = Dense.build(700, 37, (i, j) => entry(random.normal(37 * i + j), i, j));
    const [exact, rounded, zeros] = [new Dense(37, 37), new Dense(37, 37), new Float64Array(37)];
    twins.gram(exact, a, zeros);
    const changed = kernelSet(set).roundedGram(rounded, new Dense(4, 37), a, zeros);
    const [truth, found] = [exact.mirror(), rounded.mirror()];
    const errors = Dense.build(
      37,
      37,
      (i, j) => (found.get(i, j) - truth.get(i, j)) / Math.sqrt(truth.get(i, i)) / Math.sqrt(truth.get(j, j)),
    );
    return [changed, Math.max(...errors.values.map(Math.abs))];
  };
  expect(roundingOf((x) => Math.round(1000 * x))).toEqual([0, 0]);
  for (const entry of [
    (x, _, j) => x * 10 ** (5 * j - 90),
    (x, i) => (i === 300 ? 1e9 : x),
    () => -32_768,
    () => 3000,
  ]) {
    const [changed, error] = roundingOf(entry);
    expect(changed).toBeGreaterThan(0);
    expect(error).toBeLessThan(4e-4);
  }
});

it.each(availableKernels())('tells rows whose indices are in order, on %s', (set) => {
  const rows = fc.array(fc.array(fc.integer({ min: -1, max: 9 }), { maxLength: 3 }), { maxLength: 4 });
  const judges = (given, sorted) => {
    const lists = sorted ? given.map((row) => [...new Set(row)].sort((a, b) => a - b)) : given;
    const offsets = Int32Array.from({ length: lists.length + 1 }, (_, i) => lists.slice(0, i).flat().length);
    const inOrder = lists.every((row) => row.every((j, at) => j > (row[at - 1] ?? -1) && j < 9));
    expect(kernelSet(set).rowsInOrder(offsets, Int32Array.from(lists.flat()), 9)).toBe(Number(inOrder));
  };
  fc.assert(fc.property(rows, fc.boolean(), judges), { seed: 1, numRuns: 300 });
});

it.skipIf(!addon)('refuses to unmap what it did not map', () => {
  for (const value of [undefined, 3, {}, new ArrayBuffer(8)]) expect(() => addon.unmap(value)).toThrow(TypeError);
  expect(addon.map(1_000_000, 0, 4096)).toBeUndefined();
});

it.each(native)('%s takes log1p to the last digits, at any magnitude', (set) => {
  const near = (x) => Array.from({ length: 600 }, (_, i) => x(1.1 ** (i - 300) * 10 ** (i % 2 ? 0 : i - 300)));
  const given = [...near((x) => Math.min(x, 1e308)), ...near((x) => -x / (1 + 1.0001 * x)), 0, Infinity].filter(
    (x) => !Number.isNaN(x),
  );
  const values = Float64Array.from(given);
  expect(kernelSet(set).log1p(values.length, values)).toBe(-1);
  const wrong = given.filter(
    (x, at) => values[at] !== Math.log1p(x) && !(Math.abs(values[at] / Math.log1p(x) - 1) < 7e-16),
  );
  expect(wrong).toEqual([]);
});

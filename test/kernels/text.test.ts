import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { IGNORED, LABEL, VACANT } from '../../kernels/decoding/text.ts';
import { availableKernels, kernelSet } from '../../kernels/index.ts';

const twins = kernelSet('js');
const check = (numRuns, ...property) => fc.assert(fc.property(...property), { seed: 7, numRuns });
const marksOf = (decimal, separator) => Uint8Array.of(decimal.charCodeAt(0), separator.charCodeAt(0), separator.length);

function records(kernels, text, marks, targets, cols, room = 50) {
  const [values, positions] = [new Float64Array(room * cols), new Int32Array(1 + 2 * room)];
  const rows = kernels.parseRecords(values, positions, Buffer.from(text), marks, Int32Array.from(targets), cols);
  return { values: [...values.subarray(0, rows * cols)], positions: [...positions.subarray(0, 1 + 2 * rows)] };
}

function pairs(kernels, text, base) {
  const [offsets, indices, values] = [new Int32Array(5), new Int32Array(8), new Float64Array(8)];
  const positions = new Int32Array(9);
  const rows = kernels.parsePairs(offsets, indices, values, positions, Buffer.from(text), base);
  const entries = [indices, values].map((array) => [...array.subarray(0, offsets[rows])]);
  return [[...offsets.subarray(0, rows + 1)], ...entries, [...positions.subarray(0, 1 + 2 * rows)]];
}

const HARD =
  `0 -0 +0.0 .5 5. 1e22 1e23 9007199254740993 9007199254740992.5 0.1 1e-400 1e400 4.9e-324 2.4703282292062327e-324
  2.4703282292062328e-324 2.2250738585072011e-308 1.7976931348623157e308 1.7976931348623159e308 18446744073709551616
  0.000000000000000000000000001 1e9999999999 0e999 00000000000000000000001.5 7.3177701707893310e15`.split(/\s+/);

const digits = (maxLength) =>
  fc.string({ unit: fc.constantFrom(...'0123456789'), minLength: 1, maxLength, size: 'max' });
const finite = fc.double({ noNaN: true, noDefaultInfinity: true });

/** Exactly between two doubles, and a hair to either side, where only the last digit tells which way to round. */
const midpoint = fc
  .tuple(fc.bigInt(2n ** 52n, 2n ** 53n - 1n), fc.bigInt(1n, 60n), fc.bigInt(-1n, 1n))
  .map(([mantissa, power, hair]) => `${(2n * mantissa + 1n) * 5n ** power + hair}e-${power}`);

const numeral = fc.oneof(
  finite.map(String),
  fc.tuple(finite, fc.nat(25)).map(([value, places]) => value.toExponential(places)),
  fc
    .tuple(fc.constantFrom('', '-', '+'), digits(9), digits(18))
    .map(([sign, whole, part]) => `${sign}${whole}.${part}`),
  fc.tuple(digits(25), fc.integer({ min: -340, max: 310 })).map(([whole, power]) => `${whole}E${power}`),
  digits(18),
  midpoint,
);

const mostly = (usual, ...odd) => fc.oneof({ weight: 12, arbitrary: usual }, fc.constantFrom(...odd));
const cell = mostly(
  fc.constantFrom('1', '-25', '3.5', '12.062500', '4e2', '"7"', ' 8 '),
  ...['', 'NA', 'nan', 'x', '"a,b"', '"1,5"', '"', '"#', '#', '1e', '-', '.', '1.2.3', '1-2', '\\', '\t', ':', 'é'],
);
const pair = mostly(
  fc.nat(30).map((index) => `${index}:1.5`),
  'qid:3',
  'qid:',
  '# c',
  '4:',
  ':',
  '99999999999:1',
  'x',
  '',
);
const textOf = (line) =>
  fc.array(fc.tuple(line, fc.constantFrom('\n', '\r\n')), { minLength: 1 }).map((all) => all.flat().join(''));

describe.each(availableKernels())('on %s', (name) => {
  const kernels = kernelSet(name);

  function expectExact(numerals, decimal) {
    const text = `${numerals.join(';').replaceAll('.', decimal)}\n`;
    const { values } = records(kernels, text, marksOf(decimal, ';'), numerals.keys(), numerals.length, 1);
    expect(values).toEqual(numerals.map(Number));
  }

  it('every number is that of Number(), to the last bit', () => {
    expectExact(HARD, '.');
    check(40, fc.array(numeral, { minLength: 100 }), fc.constantFrom('.', ','), expectExact);
  });

  it('parseRecords marks labels, and stops before a line that it does not know', () => {
    const found = records(kernels, 'ab,1,x,NA\n\n"c",2,,4\nd,1,2,x\n', marksOf('.', ','), [LABEL, 1, IGNORED, 0], 2);
    expect(found).toEqual({ values: [Number.NaN, 1, 4, 2], positions: [20, 0, 2, 11, 14] });
  });
});

describe.each(availableKernels().filter((name) => name !== 'js'))('%s and the twins', (name) => {
  const kernels = kernelSet(name);

  it('agree on records', () => {
    const dialect = fc.tuple(fc.constantFrom('.', '.', ','), fc.constantFrom(',', ';', '\t', ' ', '::'));
    const targets = fc.constantFrom([0, 1, 2], [LABEL, 1, 0], [0, IGNORED, LABEL], [2, 1, VACANT]);
    const rows = fc.array(fc.array(cell, { minLength: 3, maxLength: 3 }), { minLength: 1 });
    check(500, dialect, targets, rows, ([decimal, separator], places, cells) => {
      const text = cells.map((row) => `${row.join(separator)}\n`).join('');
      const [native, twin] = [kernels, twins].map((set) =>
        records(set, text, marksOf(decimal, separator), places, 3, 6),
      );
      expect(native).toEqual(twin);
    });
  });

  it('agree on pairs', () => {
    const line = fc.tuple(cell, fc.array(pair, { maxLength: 3 })).map((words) => words.flat().join(' '));
    check(300, textOf(line), fc.nat(1), (text, base) => {
      expect(pairs(kernels, text, base)).toEqual(pairs(twins, text, base));
    });
  });

  it('but only the kernel checks its arguments', () => {
    expect(() => records(kernels, '1,2', marksOf('.', ','), [0, 1], 2)).toThrow('whole lines');
    expect(() => records(kernels, '1,2\n', marksOf('.', ','), [0, 2], 2)).toThrow('out of range');
    expect(() => records(kernels, '1,2\n', marksOf('.', '\n'), [0, 1], 2)).toThrow('separator');
    expect(() => pairs(kernels, '1 1:2', 1)).toThrow('whole lines');
  });
});

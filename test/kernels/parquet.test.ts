import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { availableKernels, kernelSet } from '../../kernels/index.ts';

const check = (...parts) => fc.assert(fc.property(...parts), { seed: 1, numRuns: 60 });
const varint = (value) => (value < 128 ? [value] : [128 | (value & 127), ...varint(value >> 7)]);

function packBits(numbers, width) {
  const bits = numbers.reduceRight((all, number) => (all << BigInt(width)) | BigInt(number), 0n);
  return Array.from({ length: Math.ceil((numbers.length * width) / 8) }, (_, i) =>
    Number((bits >> BigInt(8 * i)) & 255n),
  );
}

/** Packed and repeated runs in turn, and the numbers that they stand for. */
const stream = fc.noBias(fc.integer({ min: 0, max: 32 })).chain((width) => {
  const number = fc.integer({ min: 0, max: 2 ** width - 1 });
  const groups = fc.array(fc.array(number, { minLength: 8, maxLength: 8 }), { minLength: 1, maxLength: 4 });
  return fc.array(fc.tuple(groups, number, fc.nat(100)), { minLength: 1, maxLength: 3 }).map((runs) => ({
    width,
    numbers: runs.flatMap(([packed, repeated, count]) => [...Array(count).fill(repeated), ...packed.flat()]),
    bytes: Uint8Array.from(
      runs.flatMap(([packed, repeated, count]) => [
        ...varint(2 * count),
        ...packBits([repeated], width),
        ...varint(2 * packed.length + 1),
        ...packBits(packed.flat(), width),
      ]),
    ),
  }));
});

describe.each(availableKernels())('on %s', (name) => {
  const { unpackHybrid, lookUp } = kernelSet(name);

  test('unpackHybrid gives the first numbers and their least, and no more than there are', () =>
    check(stream, fc.nat(7), ({ width, numbers, bytes }, spare) => {
      const wanted = numbers.slice(0, numbers.length - spare);
      const target = new (width > 8 ? Uint32Array : Uint8Array)(wanted.length);
      expect([unpackHybrid(target, bytes, width), target.join()]).toEqual([Math.min(...wanted), wanted.join()]);
      expect(unpackHybrid(new Uint32Array(numbers.length + 1), bytes, width)).toBe(-1);
      expect(unpackHybrid(new Uint32Array(numbers.length), bytes.subarray(0, -1), width)).toBe(-1);
    }));

  test('unpackHybrid judges damage as its twin does, and stays within the target', () =>
    check(stream, fc.nat(), fc.nat(255), ({ width, numbers: { length }, bytes }, position, value) => {
      bytes[position % bytes.length] = value;
      const [room, expected] = [new Uint32Array(length + 8), new Uint32Array(length + 8)];
      const least = kernelSet('js').unpackHybrid(expected.subarray(0, length), bytes, width);
      expect([unpackHybrid(room.subarray(0, length), bytes, width), room.join()]).toEqual([least, expected.join()]);
    }));

  test.each([Float64Array, Float32Array, Int32Array])('lookUp stays within a dictionary of %o', (Type) => {
    const [target, dictionary] = [new Type(4), Type.of(5, -6, 7)];
    expect([lookUp(target, dictionary, Uint32Array.of(2, 0, 1, 2)), ...target]).toEqual([1, 7, 5, -6, 7]);
    for (const index of [3, 2 ** 32 - 1]) expect(lookUp(target, dictionary, Uint32Array.of(0, 1, index, 2))).toBe(0);
  });
});

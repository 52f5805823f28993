import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { availableKernels, kernelSet } from '../../kernels/index.ts';

const twins = kernelSet('js');
const bytes = fc.uint8Array({ maxLength: 300, size: 'max' });
const lengthBytes = (length) =>
  length < 15 ? [] : [...Array(Math.floor((length - 15) / 255)).fill(255), (length - 15) % 255];

/** An LZ4 block of literals and copies in turn, and the bytes that it stands for. */
const block = fc.array(fc.tuple(bytes, fc.nat(300), fc.nat(40)), { maxLength: 5 }).map((steps) => {
  const [packed, plain] = [[], []];
  for (const [more, length, distance] of steps) {
    const literal = [1, ...more];
    const back = 1 + (distance % plain.push(...literal));
    packed.push((Math.min(literal.length, 15) << 4) | Math.min(length, 15), ...lengthBytes(literal.length), ...literal);
    packed.push(back, 0, ...lengthBytes(length));
    for (let i = 0; i < length + 4; i++) plain.push(plain.at(-back));
  }
  return { packed: Uint8Array.from([...packed, 16, 9]), plain: Uint8Array.from([...plain, 9]) };
});

describe.each(availableKernels())('on %s', (name) => {
  const kernels = kernelSet(name);
  const check = (...parts) => fc.assert(fc.property(...parts), { seed: 1, numRuns: 40 });

  test('LZ4 is unpacked, and a damaged block is judged as by the twin, within the target', () =>
    check(block, fc.nat(), fc.nat(255), ({ packed, plain }, position, value) => {
      const room = new Uint8Array(plain.length + 32);
      const target = room.subarray(0, plain.length);
      expect([kernels.decompressLz4(target, packed, 0), target.join()]).toEqual([plain.length, plain.join()]);
      packed[position % packed.length] = value;
      expect(kernels.decompressLz4(target, packed, 0)).toBe(twins.decompressLz4(plain, packed, 0));
      expect(room.subarray(plain.length).some(Boolean)).toBe(false);
    }));

  test('shuffles are undone as by the twins', () =>
    check(bytes, fc.integer({ min: 1, max: 9 }), (source, size) => {
      const [own, expected] = [kernels, twins].map((set) => {
        const { length } = source;
        const [byBytes, byBits] = [new Uint8Array(length), new Uint8Array(length & ~7)];
        set.unshuffle(byBytes, source, size);
        set.unshuffleBits(byBits, source.subarray(0, byBits.length));
        return [byBytes, byBits].join();
      });
      expect(own).toBe(expected);
    }));
});

import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { availableKernels, kernelSet } from '../../kernels/index.ts';

const littleEndian = (value, bytes) => Array.from({ length: bytes }, (_, i) => (value >>> (8 * i)) & 255);

const step = fc.record({
  literal: fc.uint8Array({ minLength: 1, maxLength: 90, size: 'max' }),
  kind: fc.integer({ min: 1, max: 3 }),
  length: fc.nat(63),
  distance: fc.nat(2000),
});

/** A stream of literals and copies in turn, and the bytes that it stands for. */
const stream = fc.array(step).map((steps) => {
  const [packed, plain] = [[], []];
  for (const { literal, kind, length, distance } of steps) {
    const last = literal.length - 1;
    packed.push(...(last < 60 ? [last << 2] : [(59 + kind) << 2, ...littleEndian(last, kind)]), ...literal);
    plain.push(...literal);
    const back = 1 + (distance % plain.length);
    if (kind === 1) packed.push(1 | ((length & 7) << 2) | ((back >> 8) << 5), back & 255);
    else packed.push(kind | (length << 2), ...littleEndian(back, 2 * kind - 2));
    for (let i = kind === 1 ? 4 + (length & 7) : 1 + length; i > 0; i--) plain.push(plain[plain.length - back]);
  }
  return { packed: Uint8Array.from(packed), plain: Uint8Array.from(plain) };
});

describe.each(availableKernels())('decompressSnappy on %s', (name) => {
  const { decompressSnappy } = kernelSet(name);

  test('unpacks any stream, and only to its own length', () => {
    const property = fc.property(stream, ({ packed, plain }) => {
      const target = new Uint8Array(plain.length);
      expect([decompressSnappy(target, packed), target.join()]).toEqual([1, plain.join()]);
      expect(decompressSnappy(new Uint8Array(plain.length + 1), packed)).toBe(0);
    });
    fc.assert(property, { seed: 1 });
  });

  test('judges a damaged stream as its twin does, and stays within the target', () => {
    const property = fc.property(stream, fc.nat(), fc.nat(255), ({ packed, plain }, position, value) => {
      packed[position % packed.length] = value;
      const room = new Uint8Array(plain.length + 32);
      expect(decompressSnappy(room.subarray(0, plain.length), packed)).toBe(
        kernelSet('js').decompressSnappy(plain, packed),
      );
      expect(room.subarray(plain.length).some(Boolean)).toBe(false);
    });
    fc.assert(property, { seed: 2 });
  });
});

/** What is particular to Arrow, pandas' HDF5 and workbooks. */
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { InputError } from '../../../base/errors.ts';
import { localFiles } from '../../../base/storage.ts';
import { textOf } from '../../../formats/pandas/objects.ts';
import { unpickle } from '../../../formats/pandas/pickle.ts';
import { Workspace } from '../../../matrix/workspace.ts';
import { expectRefusal, expectRows, onRanks, rowsOf, table, write } from '../../support/datasets.ts';
import { annotationsOf, sample, seen } from './support.ts';

describe('Arrow', () => {
  test('lists, over several linked blocks of LZ4', () =>
    expectRows(
      sample('vectors.feather'),
      table(40, 700, (i, j) => (i === 7 ? Number.NaN : (i * j) % 5)),
    ));

  test('as polars writes it', async () => {
    expect(await seen(sample('polars.arrow'))).toMatchObject({
      rows: [[1], [5], [2]],
      labels: ['a', 'b', 'c'.repeat(20)],
    });
    expect(await annotationsOf(sample('polars.arrow'))).toEqual({ kind: ['u', 'v', 'u'] });
  });

  test('a stream, whose dictionary is replaced', async () => {
    expect(await seen(sample('stream.arrows'), { ranks: 3 })).toMatchObject({
      rows: [[1.5], [2], [1.5], [2]],
      labels: [...'abcc'],
    });
  });
});

describe("pandas' HDF5", () => {
  test('asks which of several frames, and still reads one of their arrays', async () => {
    await expectRefusal(sample('mixed-0.h5.gz'), /fixed \(9 × 10\), table \(9 × 10\). Choose one with --dataset/);
    expect((await seen(sample('frames.h5.gz'), { dataset: 'zone/block0_values' })).rows).toEqual([[1.5], [2.5]]);
  });

  test('an index of levels, and a column of lists', async () => {
    expect((await seen(sample('frames.h5.gz'), { dataset: 'levels' })).labels).toEqual(['a', 'b']);
    expect((await seen(sample('frames.h5.gz'), { dataset: 'lists' })).rows).toEqual([
      [1.5, 2, 3],
      [4, 5, 6],
    ]);
  });

  test('sets and long integers are unpickled', () => {
    // pickle.dumps([{'a'}, frozenset([7]), -2**70], 5)
    const pickle = Buffer.from(
      '8005951d000000000000005d94288f94288c01619490284b0791948a090000000000000000c0652e',
      'hex',
    );
    expect(unpickle(pickle)).toEqual([['a'], [7], -(2n ** 70n)]);
  });

  test('a time among objects is written as other times are', () => {
    // pickle.dumps(pd.Timestamp('2020-01-02 03:04:05'), 5)
    const hex =
      '8005954c000000000000008c1e70616e6461732e5f6c6962732e74736c6962732e74696d657374616d7073948c135f756e70' +
      '69636b6c655f74696d657374616d70949394288a0740f326721f9b054e4e4b09749452942e';
    expect(textOf(unpickle(Buffer.from(hex, 'hex')))).toBe('2020-01-02T03:04:05');
  });
});

describe('a workbook', () => {
  test('is read from its one sheet of numbers, whatever stands around the table', async () => {
    const { notices, ...found } = await seen(sample('survey.xlsx'));
    expect(found).toEqual({
      rows: [
        [1.125, 0.25],
        [2.125, Number.NaN],
        [3.125, 0.5],
      ],
      columnNames: ['depth', 'share'],
      labels: ['2020-01-01', '2020-01-02T06:10:00', '2020-01-03T12:20:00'],
    });
    expect(notices.join()).toMatch(/sheet "Data" and left out "About".*Survey.*Total/);
  });

  test.each([
    ['sheets.xlsx', {}, /several sheets: "Data", "Typos". Choose one with --dataset/],
    ['sheets.xlsx', { dataset: 'data' }, /no sheet "data". Choose from "About", "Data", "Typos"/],
    ['sheets.xlsx', { dataset: 'Typos' }, /sheet "Typos", line 4: "1O" in column "a" is not a number/],
    ['stray.xlsx', {}, /span \d+ cells.*Delete what lies far from the table/],
    ['letter.docx', {}, /is not a workbook/],
  ])('%s with %j is refused', (name, options, message) => expectRefusal(sample(name), message, options));
});

test('repeated true entries of a sparse matrix are still 1', () =>
  expectRows(sample('repeated-true.npz'), [
    [1, 0],
    [0, 1],
  ]));

describe("what is not the file's fault is not called damage", () => {
  /** Reads again and again, with the fault at each of the first calls in turn. */
  async function expectPassedOn(name, fault, optionsWith) {
    for (let at = 0; at < 12; at++) {
      let calls = 0;
      const options = optionsWith(() => {
        if (calls++ === at) throw fault;
      });
      await expect(onRanks(sample(name), options, () => {})).rejects.toBe(fault);
    }
  }

  test.each(['mixed-0.parquet', 'mixed-0.feather'])('a failed allocation in %s', (name) => {
    const { array } = Workspace.prototype;
    const spy = vi.spyOn(Workspace.prototype, 'array');
    onTestFinished(() => spy.mockRestore());
    return expectPassedOn(name, new RangeError('Array buffer allocation failed'), (strike) => {
      spy.mockImplementation(function (...args) {
        strike();
        return array.apply(this, args);
      });
      return {};
    });
  });

  test('a failed read', () =>
    expectPassedOn('mixed-0.feather', Object.assign(new Error('EIO: i/o error'), { syscall: 'read' }), (strike) => {
      function open(path) {
        const source = localFiles.open(path);
        return { ...source, read: (...args) => strike() ?? source.read(...args) };
      }
      return { storage: { open } };
    }));
});

describe.each([
  ['mixed-0.feather', {}],
  ['mixed-1.feather', {}],
  ['types.feather', {}],
  ['polars.arrow', {}],
  ['stream.arrows', {}],
  ['times.parquet', {}],
  ['survey.xlsx', {}],
  ['mixed-0.h5.gz', { dataset: 'table' }],
])('damage to %s', (name, options) => {
  const stored = readFileSync(sample(name));
  const original = name.endsWith('.gz') ? gunzipSync(stored) : stored;
  const readAll = ({ block, rowLabels, annotations }) => [
    rowsOf(block, 100),
    [rowLabels ?? [], annotations?.rows ?? []].flat().map((column) => [...column.values()]),
  ];

  test('by a cut is refused', () =>
    expectRefusal(write('cut', original.subarray(0, original.length - 30)), /cut short|damaged/, options));

  test('by changed bytes is read or refused, and nothing worse', async () => {
    const place = fc.noBias(fc.nat(Math.min(original.length, 1 << 15) - 1));
    const changes = fc.array(fc.record({ place, flipped: fc.integer({ min: 1, max: 255 }) }), {
      minLength: 1,
      maxLength: 3,
    });
    const property = fc.asyncProperty(changes, async (changes) => {
      const damaged = Buffer.from(original);
      for (const { place, flipped } of changes) damaged[place] ^= flipped;
      await onRanks(write('changed', damaged), options, readAll).catch((error) =>
        expect(error).toBeInstanceOf(InputError),
      );
    });
    await fc.assert(property, { seed: 6, numRuns: Number(process.env.RUNS ?? 8) });
  });
});

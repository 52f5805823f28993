import { readFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import * as install from '../../base/install.ts';
import { bytesOf, localFiles } from '../../base/storage.ts';
import { H5WASM_VERSION } from '../../formats/hdf5/filters.ts';
import { ScratchFile } from '../../matrix/scratch.ts';
import {
  A,
  expectRefusal,
  expectRows,
  fixture,
  onRanks,
  pattern,
  read,
  rowsOf,
  S,
  transpose,
  write,
} from '../support/datasets.ts';

const hdf5 = (name) => fixture(`hdf5/${name}`);
const NAMES = [...'abcdef'];
const LABELS = A.map((_, i) => `row ${i} é`);

/** Storage that can only be read, as on a host that fetches its bytes, and that counts them. */
function distantFiles() {
  const storage = {
    bytes: 0,
    open(path) {
      const { name, size, read, close } = localFiles.open(path);
      const counted = (target, position) => {
        storage.bytes += target.length;
        read(target, position);
      };
      return { name, size, close, read: counted };
    },
  };
  return storage;
}

describe('layouts', () => {
  test.each(['contiguous', 'gzip'])('%s', (dataset) => expectRows(hdf5('layouts.h5'), A, { dataset }));

  test.each(['chunked', 'big-endian', '/group/big-endian', 'half', 'int64'])('%s', async (dataset) => {
    expect((await read(hdf5('layouts.h5'), { dataset, ranks: 3 })).rows).toEqual(A);
  });

  test('booleans', async () => {
    const { rows } = await read(hdf5('layouts.h5'), { dataset: 'bool', ranks: 2 });
    expect(rows).toEqual(A.map((row) => row.map((x) => Number(x > 50))));
  });

  test('a contiguous dataset is streamed from its place, after a user block', async () => {
    const expected = pattern(350, 100);
    expect((await read(hdf5('streamed.h5'), { ranks: 3 })).rows).toEqual(expected);
    const storage = distantFiles();
    const [[rows, bytes]] = await onRanks(hdf5('streamed.h5'), { storage }, ({ block }) => {
      const before = storage.bytes;
      return [rowsOf(block), storage.bytes - before];
    });
    expect([rows.join(), bytes]).toEqual([expected.join(), 2 * 350 * 100]);
  });

  test('positions in a matrix are chosen before it is read', async () => {
    const storage = distantFiles();
    const { rows } = await read(hdf5('streamed.h5'), { storage, where: ['0=10:19'] });
    expect(rows).toEqual(pattern(20, 100).slice(10));
    // Telling the format takes 65,536, and the whole matrix would take 70,000 more.
    expect(storage.bytes).toBeLessThan(100_000);
  });

  test.each([{ ranks: 1, memory: 0 }, { ranks: 2 }])('chunks that span all rows, with %o', async (options) => {
    const expected = new Float64Array(60 * 30 * 700).fill(1);
    for (const [n, value] of pattern(6, 16).flat().entries()) {
      expected[(10 * (n >> 4) * 30 + 9 * ((n >> 2) & 3)) * 700 + 233 * (n & 3)] = value;
    }
    const parts = await onRanks(hdf5('tall-chunks.h5'), options, ({ block }) =>
      Array.from(block.panels(7), ({ values }) => Buffer.from(bytesOf(values))),
    );
    expect(Buffer.concat(parts.flat()).equals(bytesOf(expected))).toBe(true);
  });

  test.each([
    [undefined, /several arrays: .*contiguous \(23 × 6\)/],
    ['virtual', /virtual dataset.*elsewhere\.h5/],
    ['unwritten', /declares 1000000000 × 10000 values/],
    ['names', /does not hold real numbers/],
  ])('dataset %s is refused', (dataset, message) => expectRefusal(hdf5('layouts.h5'), message, { dataset }));

  test('a damaged chunk is an error, not whatever was in memory', async () => {
    const bytes = readFileSync(hdf5('tall-chunks.h5'));
    await expectRefusal(write('chunk.h5', bytes.fill(7, bytes.length - 300, bytes.length - 200)), /is damaged/);
  });
});

describe('a sparse matrix', () => {
  const path = hdf5('sparse-chunks.h5');
  const expected = pattern(40, 12).map((row, i) => row.map((value) => (value % 3 === 1 && i % 10 < 9 ? value : 0)));

  test.each([
    ['contiguous', true],
    ['chunked', true],
    ['unsorted', false],
    ['converted', false],
    ['unwritten', false],
  ])('that is %s, with no memory to spare (read in place: %s)', async (dataset, inPlace) => {
    const spill = vi.spyOn(ScratchFile.prototype, 'write');
    onTestFinished(() => spill.mockRestore());
    const parts = await onRanks(path, { dataset, ranks: 3, memory: 0 }, ({ block }) => [
      rowsOf(block),
      rowsOf(block, 100),
    ]);
    for (const pass of [0, 1]) expect(parts.flatMap((passes) => passes[pass])).toEqual(expected);
    expect(spill.mock.calls.length === 0).toBe(inPlace);
  });

  test('is fetched only once from another host', async () => {
    const storage = distantFiles();
    const [[rows, bytes]] = await onRanks(path, { dataset: 'chunked', storage, memory: 0 }, ({ block }) => {
      const before = storage.bytes;
      return [rowsOf(block), storage.bytes - before];
    });
    expect([rows, bytes]).toEqual([expected, 0]);
  });
});

describe('filters', () => {
  const path = fixture('arrays/filters.h5');

  // It comes first, since a plug-in is checked only as it is first used.
  test('of the plug-ins are refused under any h5wasm but the pinned one', async () => {
    const { dependencies } = JSON.parse(readFileSync(`${install.installRoot}/package.json`, 'utf8'));
    expect(dependencies.h5wasm).toBe(H5WASM_VERSION);
    const version = vi.spyOn(install, 'installedVersion').mockReturnValue('0.11.0');
    onTestFinished(() => version.mockRestore());
    await expectRefusal(path, /needs h5wasm .* installed one is 0.11.0/, { dataset: 'lz4' });
  });

  test.each(['lzf', 'zstd', 'blosc', 'blosc-zlib', 'blosc2', 'bzip2', 'lz4', 'bitshuffle'])('%s', async (dataset) => {
    expect((await read(path, { dataset, ranks: 2 })).rows).toEqual(A);
  });

  test('a bzip2 stream that has lost its end is refused, and does not hang', () => {
    const bytes = readFileSync(path);
    const start = bytes.indexOf('BZh');
    return expectRefusal(write('endless.h5', bytes.fill(0, start + 100, start + 154)), /is damaged/, {
      dataset: 'bzip2',
    });
  });

  test('another is refused by name', () => expectRefusal(path, /filter 32013 .* not available/, { dataset: 'zfp' }));
});

describe.each(['types-old.h5', 'types-new.h5'])('types in %s', (name) => {
  const path = fixture(`arrays/${name}`);
  const expected = A.slice(0, 5).map((row) => row.map((value) => value - 50));

  test.each(['bfloat16', 'committed', 'float24', 'float48', 'int12', 'int40'])('%s', async (dataset) => {
    expect((await read(path, { dataset })).rows).toEqual(expected);
  });

  test('a fill value is of the same type', async () => {
    const { rows, details } = await read(path, { dataset: 'big-bfloat16' });
    expect([rows, details.type]).toEqual([expected.with(0, expected[0].with(0, Number.NaN)), 'bfloat16']);
  });

  test('one that float64 cannot hold is refused', () => expectRefusal(path, /decoded exactly/, { dataset: 'quad' }));
});

describe('oddities', () => {
  const path = hdf5('oddities.h5');

  test('do not hide the only matrix, whose float16 fill value is honoured', async () => {
    const { rows, notices } = await read(path, { ranks: 2 });
    expect(rows).toEqual(A.map((row) => row.map((value) => (value === 3 ? Number.NaN : value))));
    expect(notices).toEqual([expect.stringMatching(/"group\/X" and left out .*"linked"/)]);
    expect((await read(path, { dataset: 'alias' })).rows).toEqual(rows);
  });

  test.each([
    ['n-bit', [[-1], [-1]]],
    ['enumerated', [[200], [1]]],
  ])('%s integers keep their sign', async (dataset, rows) => {
    expect((await read(path, { dataset })).rows).toEqual(rows);
  });

  test.each([
    ['linked', /is a link to elsewhere\.h5/],
    ['outside', /keeps its values in other files/],
    ['complex', /does not hold real numbers/],
  ])('%s is refused', (dataset, message) => expectRefusal(path, message, { dataset }));
});

describe('names', () => {
  test.each([
    ['pandas.h5', {}, A],
    ['cells.h5ad', {}, S],
    ['cell-ranger.h5', { transpose: true }, S],
  ])('of %s are carried along', async (name, options, expected) => {
    for (const split of [{ ranks: 1 }, { ranks: 3, memory: 0 }]) {
      const { rows, labels, columnNames } = await read(hdf5(name), { ...split, ...options });
      expect([rows, labels, columnNames]).toEqual([expected, LABELS, NAMES]);
    }
  });

  test('choose columns', async () => {
    const { rows } = await read(hdf5('cells.h5ad'), { columns: ['f', 'b'], ranks: 2 });
    expect(rows).toEqual(S.map((row) => [row[5], row[1]]));
  });

  test("belong to AnnData's other arrays only along the cells", async () => {
    const { labels, columnNames } = await read(hdf5('cells.h5ad'), { dataset: 'X_pca' });
    expect([labels, columnNames]).toEqual([LABELS, undefined]);
  });

  test('of cells along the columns bring a notice', async () => {
    const { rows, notices } = await read(hdf5('cell-ranger.h5'));
    expect([rows, notices]).toEqual([transpose(S), [expect.stringMatching(/--transpose/)]]);
  });
});

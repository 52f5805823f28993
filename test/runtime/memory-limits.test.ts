import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { installRoot } from '../../base/install.ts';
import { throwWithMemoryRemedy } from '../../base/out-of-memory.ts';
import { exitError } from '../../launch/failure.ts';
import { run, starters } from '../comm/starters.ts';
import { CLI, temporaryFolder } from '../support/command.ts';

const path = temporaryFolder();
const fixture = (name) => join(installRoot, 'test', 'fixtures', name);
const HDF5 = fixture('hdf5/cells.h5ad');

/** Runs a command with 4 GB of address space. */
const limited = (...command) => run(['bash', '-c', 'ulimit -v 4000000; exec "$@"', 'limited', ...command]);

describe.runIf(process.platform === 'linux').concurrent('under ulimit -v', () => {
  const info = [process.execPath, CLI, 'info'];

  it('launched ranks read HDF5', async () => {
    expect(await limited(...info, HDF5)).toMatchObject({ status: 0, stdout: expect.stringContaining('hdf5') });
  });

  for (const [name, { test, command }] of Object.entries(starters)) {
    test(`the ranks of ${name} read HDF5`, async () => {
      const ran = await limited(...command(2), ...info, HDF5);
      expect(ran).toMatchObject({ status: 0, stdout: expect.stringContaining('hdf5') });
    });
  }

  it("a program's own process reads Parquet, and is told what HDF5 needs", async () => {
    const script = `const { openMatrix } = require(${JSON.stringify(join(installRoot, 'dist', 'index.js'))});
      openMatrix(process.argv[1]).then(() => openMatrix(process.argv[2])).catch(({ message }) => console.log(message));`;
    const { stdout } = await limited(process.execPath, '-e', script, fixture('parquet/snappy.parquet'), HDF5);
    expect(stdout).toMatch(/HDF5.*NODE_OPTIONS=--disable-wasm-trap-handler/);
  });

  it('a failed allocation names the limit and the remedy', async () => {
    // Its Gram matrix is within --memory, and beyond the limit in one piece, so no page of it is ever touched.
    writeFileSync(path('wide.svm'), '1 1:1 40000:2\n0 2:1\n'.repeat(20_000));
    const job = ['svd', path('wide.svm'), '-k', '1', '--method', 'covariance', '--memory', '100G'];
    const { status, stderr } = await limited(process.execPath, CLI, ...job);
    expect([status, stderr]).toEqual([1, expect.stringMatching(/not enough memory.*fewer columns.*ulimit -v/)]);
  });
});

it("explains the addon's lack of memory and an impossible array, and leaves other errors alone", () => {
  expect(() => throwWithMemoryRemedy(new TypeError('out of memory'))).toThrow(/not enough memory.*--memory/);
  expect(() => {
    try {
      return new Float64Array(2 ** 53);
    } catch (error) {
      throwWithMemoryRemedy(error);
    }
  }).toThrow(/more memory in one piece.*Lower k/);
  const other = new Error('A column is named "out of memory".');
  expect(() => throwWithMemoryRemedy(other)).toThrow(other);
});

it('gives a remedy for a rank that V8 or the system ended', () => {
  expect(exitError('Rank 1', null, 'SIGABRT').message).toMatch(/heap.*--max-old-space-size/);
  expect(exitError('Rank 1', null, 'SIGKILL').message).toMatch(/out of memory.*--memory.*scheduler/);
});

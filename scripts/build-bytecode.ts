/** Runs small jobs of the common kinds. Each adds the functions that it called to the bundles' saved bytecode. */
import { execFileSync } from 'node:child_process';
import { resolve } from 'node:path';
import { messageOf } from '../base/errors.ts';
import { TemporaryFolder } from '../runtime/temporary-folder.ts';

const COMMANDS = [
  'generate events dense.npy --rows 200 --cols 40 --rank 4',
  'generate events dense.csv --rows 50 --cols 8 --rank 2',
  'generate tweets sparse.npz --rows 200 --cols 100 --rank 4 --entries 2000',
  'generate embeddings long.npy --rows 16384 --cols 128',
  'generate ratings ratings.csv --rows 300 --cols 100 --entries 6000',
  'pca long.npy -k 2 -o long -n 2',
  'pca long.npy -k 2 -o long --force -n 2 --method lanczos',
  'pca dense.csv -k 2 -o out',
  'pca dense.npy -k 2 -o out --force --method lanczos',
  'pca dense.csv -k 2 -o out --force -n 2',
  'pca dense.npy -k 2 -o out --force -n 2 --method lanczos',
  'pca sparse.npz -k 2 -o out --force -n 2 --method lanczos',
  'nmf dense.npy -k 2 -o out --force -n 2',
  'cx dense.npy -k 2 -o out --force -n 2',
  'dsgd ratings.csv -k 2 -o model -n 2',
  'als ratings.csv -k 2 -o model --force -n 2 --implicit --columns user,item',
];

const LIBRARY_CALLS = `const { pca } = require(process.argv[1]);
  pca([[1, 2], [3, 5], [4, 4]], { k: 1 }).then(() => pca('dense.npy', { k: 2 }));`;

const RUNS = [
  ...COMMANDS.map((command) => [resolve('dist/cli.js'), ...command.split(' ')]),
  ['--eval', LIBRARY_CALLS, resolve('dist/index.js')],
];

export function buildBytecode(): Promise<void> {
  // Nothing else is passed on: bytecode is tied to V8's flags, and a scheduler's variables would make these its ranks.
  const { PATH, HOME, TMPDIR, XDG_CACHE_HOME, CC } = process.env;
  const env = { PATH, HOME, TMPDIR, XDG_CACHE_HOME, CC, RANKWISE_SAVE_BYTECODE: '1' };
  return new TemporaryFolder().during(async ({ path }) => {
    try {
      for (const args of RUNS) execFileSync(process.execPath, args, { cwd: path, env, stdio: 'pipe' });
    } catch (error) {
      // A sandbox may forbid the ranks' sockets, which is no reason to fail an install.
      console.warn(`rankwise will start more slowly, as not all of its bytecode was saved. ${messageOf(error)}`);
    }
  });
}

import { InputError } from '../../base/errors.ts';
import { bytes, count, plain } from '../../base/text.ts';
import type { Command, Invocation } from '../command.ts';
import { clearProgress, showProgress } from '../terminal.ts';
import { GENERATE, type GenerateOptions, WORKLOADS, workloadNamed } from './options.ts';

async function run({ operands, options, signal }: Invocation<GenerateOptions>): Promise<void> {
  if (operands.length !== 2) {
    throw new InputError('Name a workload and a file, as in: rankwise generate ocean ocean.npy --rows 5000');
  }
  const [name, path] = [workloadNamed(operands[0]), operands[1]];
  const { generate } = await import('./generate.ts');
  const onProgress = (fraction: number): void => {
    if (process.stderr.isTTY && !options.quiet) showProgress(name, fraction);
  };
  const made = await generate(name, path, options, { signal, onProgress });
  clearProgress();
  const entries = made.entries === undefined ? '' : `, ${count(made.entries)} entries`;
  if (!options.quiet) {
    console.log(`Wrote ${plain(path)}: ${count(made.rows)} × ${count(made.cols)}${entries}, ${bytes(made.bytes)}`);
  }
}

export const generateCommand: Command = {
  name: 'generate',
  about: `Write a synthetic workload: ${Object.keys(WORKLOADS).join(', ')}`,
  operands: 'WORKLOAD FILE',
  examples: [
    ['generate ocean ocean.npy --rows 5000', 'Dense, for PCA (.npy or .csv)'],
    ['generate events events.npy', 'Dense and separable, for NMF (.npy or .csv)'],
    ['generate embeddings embeddings.npy', 'Dense float32 rows of length 1 (.npy or .csv)'],
    ['generate tweets tweets.npz', 'Sparse and wide (.npz, .mtx or .libsvm)'],
    ['generate climate climate.nc', 'Monthly temperatures on a global grid (.nc)'],
    ['generate scene scene.hdr', 'A cube with a spectrum in each pixel (.hdr or .npy)'],
    ['generate cells cells.npz --rows 5000', 'Sparse counts of genes (.npz or .mtx)'],
    ['generate genotypes cohort.bed', 'People and their variants (.bed or .npy)'],
    ['generate ratings ratings.csv', 'Users, items and ratings (.csv)'],
    ['generate plays plays.csv', 'Users with tastes, items and counts (.csv)'],
  ],
  options: { Options: GENERATE },
  run,
};

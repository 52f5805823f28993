/** `npm start`: four factorizations of generated samples on two ranks, each shown as the command that runs it. */
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { installRoot } from '../base/install.ts';

const STEPS: [heading: string, ...commands: string[]][] = [
  [
    'PCA of a dense field, whose i-th direction was planted with variance 900/i + 1',
    'generate ocean demo/ocean.npy --rows 4000 --cols 300 --rank 30 --force',
    'pca demo/ocean.npy -k 5 -n 2 -o demo/pca --force',
  ],
  [
    'sPCA of sparse text, which stays sparse although it is centred',
    'generate tweets demo/tweets.npz --rows 20000 --cols 5000 --force',
    'spca demo/tweets.npz -k 5 -n 2 -o demo/spca --force',
  ],
  [
    'NMF in one pass: it finds the 10 columns of which all others are mixtures, down to the noise of 1%',
    'generate events demo/events.npy --rows 10000 --force',
    'nmf demo/events.npy -k 10 -n 2 -o demo/nmf --force',
  ],
  [
    "CX: 20 of the field's own columns, beside the best that rank 5 can do",
    'cx demo/ocean.npy -k 5 --select 20 -n 2 -o demo/cx --force',
  ],
];

const NEXT = `
The results are in demo/, each as .npy arrays with its figures in report.html.
Run "npm link" to put rankwise on your PATH, or type "node dist/cli.js" in its place. Try next:

  rankwise info YOUR-FILE                      how a file of yours is read
  rankwise pca YOUR-FILE -k 10 -o out          its principal components, on every core
  rankwise scale -- pca demo/ocean.npy -k 5    how a job speeds up with more ranks
  rankwise --help                              every command

docs/tutorial.md takes ten minutes, and docs/recipes.md has a recipe for each field.`;

const warned = new Set<string>();

/** A warning that every job would give, such as that there is no compiler, is shown once. */
function run(command: string): void {
  console.log(`$ rankwise ${command}`);
  const { status, stderr } = spawnSync(process.execPath, [join('dist', 'cli.js'), ...command.split(' ')], {
    cwd: installRoot,
    stdio: ['ignore', 'inherit', 'pipe'],
    encoding: 'utf8',
  });
  if (!warned.has(stderr)) process.stderr.write(stderr);
  warned.add(stderr);
  if (status !== 0) process.exit(status ?? 1);
}

for (const [heading, ...commands] of STEPS) {
  console.log(`\n# ${heading}\n`);
  for (const command of commands) run(command);
}
console.log(NEXT);

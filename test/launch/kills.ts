/**
 * `npx tsx test/launch/kills.ts COUNT [FIRST_SEED]`, on Linux and after a build.
 *
 * A trial kills one process of a job with SIGKILL, and has the job restart or resume. Its seed chooses the method, how
 * the job starts, the victim and the moment. It must end in the uninterrupted answer, and leave no process and no file.
 */
import { deepEqual, equal, match, ok } from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, readlinkSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { installRoot } from '../../base/install.ts';
import { localFiles } from '../../base/storage.ts';
import { ResultReader } from '../../formats/result-reader.ts';
import { writeNpy } from '../../formats/result-sink.ts';
import { Random } from '../../matrix/random.ts';
import { gaussian, mapEntries, maxDifference } from '../support/matrices.ts';

const METHODS = ['lanczos', 'randomized'];
/** `tasks` are started as a scheduler starts them, with the variables of a Slurm step. */
const WAYS = {
  'a rank, restarted': { flags: ['-n', '2', '--max-restarts', '1'], victims: ['0', '1'], restarts: true },
  'the launcher': { flags: ['-n', '2'], victims: ['command'] },
  'a job in one process': { flags: [], victims: ['command'] },
  "a scheduler's rank": { flags: [], victims: ['0', '1'], tasks: 2 },
};
const TIME_LIMIT_MS = 60_000;

const [count, firstSeed = 1] = process.argv.slice(2).map(Number);
if (!Number.isInteger(count) || count < 1 || !Number.isInteger(firstSeed) || firstSeed < 0) {
  console.error('Usage: npx tsx test/launch/kills.ts COUNT [FIRST_SEED]');
  process.exit(2);
}

const home = realpathSync(mkdtempSync(join(tmpdir(), 'rankwise-kills-')));
const input = join(home, 'a.npy');
writeNpy(localFiles, input, [120, 90], mapEntries(gaussian(120, 90), (value, _, j) => value * 0.95 ** j).values);
const inherited = Object.entries(process.env).filter(([name]) => !/^(SLURM|PMIX?|OMPI|NODE)_/.test(name));
const KILL_AT = `--import=${new URL('programs/kill-at.mjs', import.meta.url)}`;

function workplace(name) {
  mkdirSync(join(home, name, 'tmp'), { recursive: true });
  return join(home, name);
}

/** Runs a job to its end. As mpirun does, it ends the other tasks when one is killed. */
async function run(cwd, method, { flags, tasks = 0 }, variables = {}) {
  const job = ['pca', input, '-k', '3', '--method', method, '--checkpoint-interval', '0', '--no-report', '-o', 'out'];
  const step = { SLURM_JOB_ID: '1', SLURM_STEP_ID: '0', SLURM_STEP_NUM_NODES: '1', SLURM_STEP_NUM_TASKS: tasks };
  const children = Array.from({ length: tasks || 1 }, (_, rank) =>
    spawn(process.execPath, [join(installRoot, 'dist/cli.js'), ...job, ...flags], {
      cwd,
      env: {
        ...Object.fromEntries(inherited),
        TMPDIR: join(cwd, 'tmp'),
        ...(tasks && { ...step, SLURM_PROCID: rank }),
        ...variables,
      },
      stdio: ['ignore', 'ignore', 'pipe'],
    }),
  );
  let [said, hangs] = ['', false];
  const endAll = (signal) => children.forEach((child) => void child.kill(signal));
  const limit = setTimeout(() => {
    hangs = true;
    endAll('SIGKILL');
  }, TIME_LIMIT_MS);
  for (const child of children) {
    child.stderr.on('data', (text) => (said += text));
    child.on('exit', (_, signal) => signal === 'SIGKILL' && endAll('SIGKILL'));
  }
  const ends = await Promise.all(children.map((child) => once(child, 'close')));
  clearTimeout(limit);
  ok(!hangs, `The job hangs. ${said}`);
  return { statuses: ends.map(([code, signal]) => code ?? signal), said };
}

const uninterrupted = new Map();

/** The result of a job that is left alone, and how many steps each of its processes takes. */
async function measure(way, method) {
  const cwd = workplace(`whole-${uninterrupted.size}`);
  const { statuses, said } = await run(cwd, method, WAYS[way], { NODE_OPTIONS: KILL_AT, STEPS_FILE: 'steps' });
  ok(!statuses.some(Boolean), said);
  const lines = readFileSync(join(cwd, 'steps'), 'utf8').trim().split('\n');
  return {
    result: new ResultReader(join(cwd, 'out')),
    steps: Object.fromEntries(lines.map((line) => line.split(' '))),
  };
}

/** Every process of a job, down to its shells, works in the job's folder. */
function processesIn(folder) {
  return readdirSync('/proc').filter((pid) => {
    try {
      return readlinkSync(`/proc/${pid}/cwd`) === folder;
    } catch {
      return false;
    }
  });
}

async function check(cwd, whole) {
  const result = new ResultReader(join(cwd, 'out'));
  ok(maxDifference(result.summary.singularValues, whole.summary.singularValues) < 1e-11, 'The singular values differ.');
  for (const name of ['components', 'scores']) {
    ok(maxDifference(result.array(name).values, whole.array(name).values) < 1e-6, `The ${name} differ.`);
  }
  for (let looks = 0; looks < 1000 && processesIn(cwd).length > 0; looks++) await sleep(5);
  deepEqual(processesIn(cwd), [], 'Processes are left.');
  const expected = ['out', ...readdirSync(whole.folder).map((name) => `out/${name}`), 'tmp'];
  // The user's empty meeting folder serves all jobs, and stays.
  const files = readdirSync(cwd, { recursive: true }).filter((name) => !/^tmp\/rankwise-rendezvous-\d+$/.test(name));
  deepEqual(files.sort(), expected.sort());
}

/** Returns whether the job went on from a checkpoint. */
async function trial(seed, note) {
  const random = Random.seeded(seed);
  const choose = (draw, items) => items[Math.floor(random.uniform(draw) * items.length)];
  const [way, method] = [choose(0, Object.keys(WAYS)), choose(1, METHODS)];
  if (!uninterrupted.has(way + method)) uninterrupted.set(way + method, await measure(way, method));
  const { result, steps } = uninterrupted.get(way + method);
  const VICTIM = choose(2, WAYS[way].victims);
  const MOMENT = Math.ceil(random.uniform(3) * steps[VICTIM]);
  note(`${method}, ${way} (${VICTIM}) at step ${MOMENT} of ${steps[VICTIM]}`);

  const cwd = workplace(`seed-${seed}`);
  let last = await run(cwd, method, WAYS[way], { NODE_OPTIONS: KILL_AT, VICTIM, MOMENT });
  if (WAYS[way].restarts) match(last.said, /SIGKILL.* Restarting/);
  else {
    ok(last.statuses.includes('SIGKILL'), `Nothing was killed. ${last.said}`);
    // A job that was killed in its last moments has left its result, which --force replaces.
    last = await run(cwd, method, { flags: ['--resume', '--force', '-n', choose(4, ['1', '1', '1', '3'])] });
  }
  equal(last.statuses[0], 0, last.said);
  await check(cwd, result);
  rmSync(cwd, { recursive: true });
  return last.said.includes('Continuing from a checkpoint');
}

let [failures, continued] = [0, 0];
for (let seed = firstSeed; seed < firstSeed + count; seed++) {
  let description = '';
  try {
    continued += Number(await trial(seed, (text) => (description = text)));
    console.log(`seed ${seed}: ${description}`);
  } catch (error) {
    failures++;
    console.log(`seed ${seed} FAILED: ${description}\n${error.message}`);
  }
}
console.log(`${count - failures} of ${count} trials hold, and ${continued} of them went on from a checkpoint.`);
if (failures > 0) console.log(`The failed trials' folders are in ${home}.`);
else rmSync(home, { recursive: true });
process.exitCode = failures > 0 ? 1 : 0;

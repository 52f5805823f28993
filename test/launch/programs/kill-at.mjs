// Preloaded into a job's processes. On its first attempt, VICTIM (a rank, or "command") is killed at step MOMENT, or
// failing that as it exits. A step is a promise made or a change to a file. Each adds its count to STEPS_FILE, if given.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { promiseHooks } from 'node:v8';

const { VICTIM, MOMENT, RANKWISE_RANK, SLURM_PROCID, RANKWISE_RESTARTS = '0', STEPS_FILE } = process.env;
const who = RANKWISE_RANK ?? SLURM_PROCID ?? 'command';
const doomed = who === VICTIM && RANKWISE_RESTARTS === '0';
const die = () => process.kill(process.pid, 'SIGKILL');
let steps = 0;

function step() {
  if (++steps === Number(MOMENT) && doomed) die();
}

for (const name of ['writeSync', 'writeFileSync', 'mkdirSync', 'renameSync', 'rmSync', 'rmdirSync']) {
  const change = fs[name];
  fs[name] = (...args) => {
    step();
    return change(...args);
  };
}
syncBuiltinESMExports();
promiseHooks.onInit(step);

process.on('exit', () => {
  if (doomed) die();
  if (STEPS_FILE) fs.appendFileSync(STEPS_FILE, `${who} ${steps}\n`);
});

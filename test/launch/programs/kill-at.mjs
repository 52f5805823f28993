// Preloaded into ranks. On a job's first attempt, rank VICTIM is killed at step MOMENT, or failing that as it exits.
// A step is a promise made or a write to a file. Each rank adds its count to STEPS_FILE, if given.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { promiseHooks } from 'node:v8';

const { VICTIM, MOMENT, RANKWISE_RANK, RANKWISE_RESTARTS, STEPS_FILE } = process.env;
const doomed = RANKWISE_RANK === VICTIM && RANKWISE_RESTARTS === '0';
const die = () => process.kill(process.pid, 'SIGKILL');
let steps = 0;

function step() {
  if (++steps === Number(MOMENT) && doomed) die();
}

const { writeSync } = fs;
fs.writeSync = (...args) => {
  step();
  return writeSync(...args);
};
syncBuiltinESMExports();
promiseHooks.onInit(step);

process.on('exit', () => {
  if (doomed) die();
  if (STEPS_FILE) fs.appendFileSync(STEPS_FILE, `${steps}\n`);
});

// Preloaded into ranks. On a job's first attempt they say so and never exit, so a test can interrupt it at leisure.
import { writeSync } from 'node:fs';

process.on('exit', () => {
  if (process.env.RANKWISE_RESTARTS !== '0') return;
  writeSync(1, `${process.pid}\n`);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
});

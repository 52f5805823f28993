// Usage: behave.mjs ACTION [RANK]. All ranks join and print their process ids. Then RANK, or every rank, acts.
import { existsSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { init } from 'rankwise';

const [action, actor] = process.argv.slice(2);
const acts = actor === undefined || actor === process.env.RANKWISE_RANK;
if (acts && action === 'skip') process.exit(0);

const comm = await init();
const pids = await comm.gather(process.pid);
if (comm.rank === 0) console.log(JSON.stringify(pids));
await comm.barrier();

/** Like a computation, it never turns the event loop. It ends when the file that UNTIL names appears. */
function block() {
  while (!existsSync(process.env.UNTIL ?? '')) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
}

const actions = {
  block,
  exit: () => process.exit(7),
  leave: () => process.exit(0),
  'crash-once': () => process.env.RANKWISE_RESTARTS === '0' && process.kill(process.pid, 'SIGKILL'),
  throw() {
    throw new RangeError('too far');
  },
  'block-deaf'() {
    process.on('SIGINT', () => {}).on('SIGTERM', () => {});
    block();
  },
  async chat() {
    for (const values = new Float64Array(1000); ; await setTimeout(10)) await comm.allreduce(values);
  },
  async 'flood-busy'() {
    if (comm.rank === 1) block();
    await (comm.rank === 0 ? comm.send(new Float64Array(1 << 22), 1) : comm.recv(0));
  },
  mismatch: () => comm.allreduce(new Float64Array(3 + comm.rank)),
};
if (acts) await actions[action]?.();
await comm.barrier();
await comm.close();

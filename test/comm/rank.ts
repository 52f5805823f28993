/** One rank of a test job: `rank.js SCENARIO [INIT OPTIONS AS JSON]`. */
import { ok } from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { Communicator } from '../../comm/communicator.ts';
import { watchOwnProcess } from '../../comm/frozen-watch.ts';
import { connect, joinWorld } from '../../comm/init.ts';
import { schedulerJob } from '../../comm/scheduler.ts';
import { conform, moveLongArrays, TINY_SEGMENTS } from './conformance.ts';

const scenarios = {
  /** Cut in two at each place up to the middle, the ranks make groups of every size. */
  async conform(options) {
    const transport = await connect(schedulerJob(), options);
    const comm = new Communicator(transport, TINY_SEGMENTS);
    for (let cut = 0; cut <= comm.size / 2; cut++) {
      await conform(comm.rank < cut ? comm.subgroup(0, cut) : comm.subgroup(cut, comm.size));
      await comm.barrier();
    }
    if (comm.rank < 2) await moveLongArrays(new Communicator(transport).subgroup(0, 2));
    await comm.barrier();
    if (comm.rank === 1) process.exit(0);
    const { name, peer } = await comm.barrier().catch((error) => error);
    if (comm.rank === 0) console.log(`1 to ${comm.size} ranks conform, then ${name} ${peer}`);
  },

  /** The last rank leaves before the first, which it has never met, asks it for anything. */
  async stranger(options) {
    const comm = await joinWorld(options);
    if (comm.rank > 0) return comm.close();
    await sleep(100);
    console.log(await comm.recv(comm.size - 1).catch(({ name, peer }) => `${name} ${peer}`));
  },

  /** Rank 1 never joins. */
  async late(options) {
    if (schedulerJob().rank !== 1) return scenarios.count(options);
    await sleep(60_000);
  },

  /** Rank 0 computes for longer than the time-out, and then rank 1 is stopped. */
  async freeze(options) {
    const comm = await joinWorld(options);
    // A time-out this short would not do for joining on a busy machine.
    watchOwnProcess(schedulerJob(), 0.2, options.transport === 'mpi' ? 100 : undefined).joined();
    if (comm.rank === 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300);
    await comm.barrier();
    if (comm.rank === 1) process.kill(process.pid, 'SIGSTOP');
    await comm.barrier();
  },

  async freezeEarly(options) {
    void joinWorld(options);
    process.kill(process.pid, 'SIGSTOP');
  },

  /** It also forgets to close. */
  async count(options) {
    const comm = await joinWorld(options);
    ok((await joinWorld({})) === comm);
    const size = await comm.allreduce(1);
    if (comm.rank === 0) console.log(`${size} ranks`);
  },
};

await scenarios[process.argv[2]](JSON.parse(process.argv[3] ?? '{}')).catch((error) => {
  console.error(String(error));
  process.exit(1);
});

/** One rank of a test job: `rank.js SCENARIO [INIT OPTIONS AS JSON]`. */
import { ok } from 'node:assert/strict';
import type { Communicator } from '../../comm/communicator.ts';
import { init } from '../../comm/init.ts';
import { conformance } from './conformance.ts';

const scenarios: Record<string, (comm: Communicator) => Promise<unknown>> = {
  async conform(comm) {
    for (const check of Object.values(conformance)) await check(comm);
    const long = await comm.allreduce(new Float64Array(400_000).fill(1));
    ok(long.every((value) => value === comm.size));
    await comm.close();
    return `${comm.size} ranks conform`;
  },

  /** It also forgets to close. */
  async count(comm) {
    ok((await init()) === comm);
    return `${await comm.allreduce(1)} ranks`;
  },

  async leave(comm) {
    await comm.barrier();
    if (comm.rank === 1) process.exit(0);
    return comm.barrier().catch((error) => `${error.name} ${error.peer}`);
  },
};

try {
  const comm = await init(JSON.parse(process.argv[3] ?? '{}'));
  const report = await scenarios[process.argv[2]](comm);
  if (comm.rank === 0) console.log(report);
} catch (error) {
  console.error(String(error));
  process.exitCode = 1;
}

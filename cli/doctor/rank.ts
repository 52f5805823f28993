/** What `rankwise doctor` runs on the hosts. */
import { usableCores, usableMemory } from '../../base/system.ts';
import type { Communicator } from '../../comm/communicator.ts';
import { serveTask } from '../../comm/launcher/join.ts';
import { median } from '../scale/median.ts';
import type { HostFacts, LinkSpeed, Probe } from './doctor.ts';

const LATENCY = { bytes: 8, seconds: 0.4 };
const BANDWIDTH = { bytes: 4 << 20, seconds: 0.3 };
const MIN_TRIPS = 3;

async function factsOfHost(): Promise<HostFacts> {
  const kernels = await import('../../kernels/index.ts');
  const warning = await kernels.prepareKernels();
  return {
    node: process.version,
    system: `${process.platform}-${process.arch}`,
    cores: usableCores(),
    memory: usableMemory(),
    kernel: kernels.kernelName,
    warning,
  };
}

/** The median time of a message between the root and `peer`, one way. Its first byte says whether more follow. */
async function pingPong(comm: Communicator, peer: number, { bytes, seconds }: typeof LATENCY): Promise<number> {
  const ball = new Uint8Array(bytes).fill(1);
  const times: number[] = [];
  const deadline = performance.now() + 1000 * seconds;
  while (ball[0]) {
    const start = performance.now();
    if (comm.rank === 0) {
      ball[0] = Number(times.length + 1 < MIN_TRIPS || start < deadline);
      await comm.send(ball, peer);
      await comm.recv(peer, { into: ball });
    } else {
      await comm.send(await comm.recv(0, { into: ball }), 0);
    }
    times.push((performance.now() - start) / 2000);
  }
  // The early trips measure the connection's set-up and the compiler's warm-up.
  return median(times.slice(times.length >> 1), (time) => time);
}

/** One link at a time, so that the measurements do not disturb each other. */
async function measureLinks(comm: Communicator, post: (link: [peer: number, LinkSpeed]) => void): Promise<void> {
  for (let peer = 1; peer < comm.size; peer++) {
    if (comm.rank !== 0 && comm.rank !== peer) continue;
    const latency = await pingPong(comm, peer, LATENCY);
    const bandwidth = BANDWIDTH.bytes / (await pingPong(comm, peer, BANDWIDTH));
    if (comm.rank === 0) post([peer, { latency, bandwidth }]);
  }
}

async function reachEveryPeer(comm: Communicator): Promise<void> {
  for (let step = 1; step < comm.size; step++) {
    await comm.sendrecv(comm.rank, (comm.rank + step) % comm.size, (comm.rank + comm.size - step) % comm.size);
  }
}

void serveTask<Probe>(async ({ comm, task, post }) => {
  if (task === 'host') return post(await factsOfHost());
  await measureLinks(comm, post);
  await reachEveryPeer(comm);
});

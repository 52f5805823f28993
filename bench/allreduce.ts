import { timeCollectives } from './collectives.ts';
import type { Section } from './setup.ts';
import { atMost, seconds, size, times } from './table.ts';

export const allreduce: Section = async function* () {
  const rows = (await timeCollectives()).map(({ ranks, bytes, seconds: ours, openMpiSeconds: theirs, limit }) => ({
    Ranks: ranks,
    Message: size(bytes),
    rankwise: seconds(ours),
    'Open MPI': theirs && seconds(theirs),
    'Time, over that of Open MPI': theirs && atMost(times, ours / theirs, limit),
  }));
  yield { title: 'Allreduce', note: 'Over TCP on loopback.', rows };
};

/** A board in the key-value store of MPICH's mpiexec or of `srun --mpi=pmi2`, over the PMI-1 line protocol. */
import { Socket } from 'node:net';
import { createInterface } from 'node:readline';
import { ancestorCommands } from './ancestors.ts';
import { type Board, ONE_HOLDS_UP_ALL } from './board.ts';

const KEY = 'rankwise-ticket';

/** All that a rank has to say to its process manager: it puts the ticket, or else gets it. */
async function converse(descriptor: number, posted?: string): Promise<string> {
  // Whoever waits for the ticket keeps the process alive, and only until the time-out.
  const socket = new Socket({ fd: descriptor }).unref();
  const replies = createInterface({ input: socket })[Symbol.asyncIterator]();
  async function request(line: string): Promise<Record<string, string>> {
    socket.write(`${line}\n`);
    const { value: reply, done } = await replies.next();
    if (done) throw new Error('The process manager hung up while the ranks were joining.');
    const fields = Object.fromEntries([...reply.matchAll(/(\S+?)=(\S*)/g)].map(([, name, value]) => [name, value]));
    if (Number(fields.rc ?? 0) === 0) return fields;
    throw new Error(`The process manager refused ${line.split(' ')[0]}: ${reply.trim()}`);
  }
  await request('cmd=init pmi_version=1 pmi_subversion=1');
  const { kvsname } = await request('cmd=get_my_kvsname');
  if (posted) await request(`cmd=put kvsname=${kvsname} key=${KEY} value=${posted}`);
  await request('cmd=barrier_in');
  const ticket = posted ?? (await request(`cmd=get kvsname=${kvsname} key=${KEY}`)).value;
  await request('cmd=finalize');
  return ticket;
}

/** A wrapper such as npx closes the descriptor, and a shell script may have used it up, so only a direct child tries. */
export function pmiBoard(): Board | undefined {
  const descriptor = Number(process.env.PMI_FD);
  if (!descriptor || !/^\S*(pmi_proxy|slurmstepd)/.test(ancestorCommands()[0] ?? '')) return undefined;
  let hasBegun = false;
  const outcome: { ticket?: string; error?: unknown } = {};
  function begin(posted?: string): void {
    if (hasBegun) return;
    hasBegun = true;
    converse(descriptor, posted).then(
      (ticket) => Object.assign(outcome, { ticket }),
      (error) => Object.assign(outcome, { error }),
    );
  }
  return {
    advice: ONE_HOLDS_UP_ALL,
    post: begin,
    read() {
      begin();
      if (outcome.error) throw outcome.error;
      return outcome.ticket;
    },
    close() {
      if (outcome.error) throw outcome.error;
    },
  };
}

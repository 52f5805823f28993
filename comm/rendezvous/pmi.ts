/** A board in the key-value store of MPICH's mpiexec or of `srun --mpi=pmi2`, over the PMI-1 line protocol. */
import { readSync, writeSync } from 'node:fs';
import { ancestorCommands } from './ancestors.ts';
import type { Board } from './board.ts';

const KEY = 'rankwise-ticket';

function request(descriptor: number, line: string): Record<string, string> {
  writeSync(descriptor, `${line}\n`);
  const chunk = Buffer.alloc(4096);
  let reply = '';
  while (!reply.endsWith('\n')) {
    const count = readSync(descriptor, chunk);
    if (count === 0) throw new Error('The process manager hung up while the ranks were joining.');
    reply += chunk.toString('latin1', 0, count);
  }
  const fields = Object.fromEntries([...reply.matchAll(/(\S+?)=(\S*)/g)].map(([, name, value]) => [name, value]));
  if (Number(fields.rc ?? 0) === 0) return fields;
  throw new Error(`The process manager refused ${line.split(' ')[0]}: ${reply.trim()}`);
}

/** A wrapper such as npx closes the descriptor, and a shell script may have used it up, so only a direct child tries. */
export function pmiBoard(): Board | undefined {
  const descriptor = Number(process.env.PMI_FD);
  if (!descriptor || !/^\S*(pmi_proxy|slurmstepd)/.test(ancestorCommands()[0] ?? '')) return undefined;
  request(descriptor, 'cmd=init pmi_version=1 pmi_subversion=1');
  const { kvsname } = request(descriptor, 'cmd=get_my_kvsname');
  let ticket: string | undefined;
  return {
    advice: 'Every rank must call init().',
    post(text) {
      request(descriptor, `cmd=put kvsname=${kvsname} key=${KEY} value=${text}`);
      request(descriptor, 'cmd=barrier_in');
    },
    read() {
      if (ticket === undefined) request(descriptor, 'cmd=barrier_in');
      ticket ??= request(descriptor, `cmd=get kvsname=${kvsname} key=${KEY}`).value;
      return ticket;
    },
    close: () => void request(descriptor, 'cmd=finalize'),
  };
}

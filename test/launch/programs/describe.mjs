// Prints what each rank was given.
import { text } from 'node:stream/consumers';
import { init } from 'rankwise';

const comm = await init();
const own = {
  args: process.argv.slice(2),
  cwd: process.cwd(),
  greeting: process.env.GREETING,
  input: await text(process.stdin),
  server: process.env.SSH_CONNECTION?.split(' ')[2],
  sum: await comm.allreduce(comm.rank + 1),
};
const all = await comm.gather(own);
if (comm.rank === 0) console.log(JSON.stringify(all));
await comm.close();

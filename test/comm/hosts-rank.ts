/** One rank of a test job: `hosts-rank.js TRANSPORT HOSTS`. Its letter in HOSTS is the name of its host. */
import { syncBuiltinESMExports } from 'node:module';
import os from 'node:os';
import { Communicator } from '../../comm/communicator.ts';
import { connect } from '../../comm/init.ts';
import { schedulerJob } from '../../comm/scheduler.ts';

const [name, hosts] = process.argv.slice(2);
const job = schedulerJob();
os.hostname = () => hosts[job.rank];
syncBuiltinESMExports();

const transport = await connect(job, { transport: name as 'tcp' | 'mpi' });
const comm = new Communicator(transport);
const views = await comm.gather(transport.hosts.groupOf.join(''));
if (views) console.log(views.join(' '));
await comm.close();

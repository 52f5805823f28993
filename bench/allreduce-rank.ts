/** One rank of the allreduce benchmark. It takes the same arguments as peers/allreduce.c, and prints the same. */
import { Bench } from 'tinybench';
import { init } from '../comm/init.ts';

const WARMUP_SAMPLES = 5;

const [samples, ...sizes] = process.argv.slice(2).map(Number);
const comm = await init();

for (let at = 0; at < sizes.length; at += 2) {
  const [bytes, calls] = sizes.slice(at);
  const values = new Float64Array(bytes / 8);
  // A count of batches and no time limit, so that all ranks make the same calls.
  const bench = new Bench({
    time: 0,
    iterations: samples,
    warmupTime: 0,
    warmupIterations: WARMUP_SAMPLES,
    throws: true,
  });
  const batch = async (): Promise<void> => {
    for (let call = 0; call < calls; call++) await comm.allreduce(values);
  };
  const [{ result }] = await bench.add('allreduce', batch).run();
  if (comm.rank === 0 && result.state === 'completed') console.log(result.latency.p50 / 1000 / calls);
}
await comm.close();

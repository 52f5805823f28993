/** One rank of the allreduce benchmark. After the built library's path, it takes and prints what peers/allreduce.c does. */
import { Bench } from 'tinybench';

const WARMUP_SAMPLES = 10;

const { init }: typeof import('../index.ts') = await import(process.argv[2]);
const [samples, ...sizes] = process.argv.slice(3).map(Number);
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

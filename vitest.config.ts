import { defineConfig } from 'vitest/config';
import type { Reporter } from 'vitest/node';

/** Tests skip what a machine lacks. One that is meant to have everything may lack only the public data sets. */
const refuseSkips: Reporter = {
  onTestRunEnd(modules) {
    const skipped = modules.flatMap((module) => [...module.children.allTests('skipped')]).map((test) => test.fullName);
    const excused = process.env.RANKWISE_DATA ? [] : skipped.filter((name) => name.startsWith('public data'));
    if (excused.length > 0)
      console.error(`Skipped the ${excused.length} tests on public data: RANKWISE_DATA is not set.`);
    for (const name of skipped.filter((each) => !excused.includes(each))) {
      console.error(`Skipped, although RANKWISE_REQUIRE_ALL is set: ${name}`);
      process.exitCode = 1;
    }
  },
};

// Each Node process spends 70 ms on extra certificates, which nothing here needs.
delete process.env.NODE_EXTRA_CA_CERTS;

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxConcurrency: 8,
    // Many tests wait for other processes, or for a time-out.
    maxWorkers: '150%',
    reporters: process.env.RANKWISE_REQUIRE_ALL ? ['default', refuseSkips] : ['default'],
  },
});

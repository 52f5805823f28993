import { defineConfig } from 'vitest/config';
import type { Reporter } from 'vitest/node';

/** Tests skip what a machine lacks. A machine that is meant to have everything must skip nothing. */
const refuseSkips: Reporter = {
  onTestRunEnd(modules) {
    for (const test of modules.flatMap((module) => [...module.children.allTests('skipped')])) {
      console.error(`Skipped, although RANKWISE_REQUIRE_ALL is set: ${test.fullName}`);
      process.exitCode = 1;
    }
  },
};

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    testTimeout: 120_000,
    hookTimeout: 120_000,
    maxConcurrency: 8,
    maxWorkers: '100%',
    reporters: process.env.RANKWISE_REQUIRE_ALL ? ['default', refuseSkips] : ['default'],
  },
});

/** When V8 optimizes a rank's TypeScript. */
import { setFlagsFromString } from 'node:v8';

/** Bytes of bytecode that a function runs between two looks at whether it is hot: thirty times the default. */
const INTERRUPT_BUDGET = 2_000_000;

/**
 * Ranks fill every core, so the optimizer's threads take their time from the job, mostly for code that only calls kernels.
 * Loops over the data still reach this budget within milliseconds. The flag is set here and not on the command line,
 * where it would rule out the saved bytecode, and only for the V8 of Node 20, since later ones count in another way.
 */
export function optimizeLater(): void {
  if (process.env.RANKWISE_SAVE_BYTECODE || !process.versions.v8.startsWith('11.')) return;
  setFlagsFromString(`--interrupt-budget=${INTERRUPT_BUDGET}`);
}

/** Each hot kernel against its limit on one core, for every wide instruction set that this processor has. */
import { join } from 'node:path';
import { installRoot } from '../base/install.ts';
import { INSTRUCTION_SETS } from '../kernels/compile.ts';
import { availableKernels } from '../kernels/index.ts';
import type { KernelRates } from './kernel-rates.ts';
import { run } from './process.ts';
import { type Bench, PEERS, type Section } from './setup.ts';
import { atLeast, byteRate, flopRate, type Row, share } from './table.ts';

type Rates = KernelRates & { flops: number; bytes: number };

const KERNELS: [name: string, rate: keyof KernelRates, limit: 'flops' | 'bytes', target?: number][] = [
  ['Gram matrix, 192 columns', 'gram', 'flops', 0.8],
  ['Gram matrix, 784 columns', 'wideGram', 'flops', 0.8],
  ['TSQR, 192 columns', 'tsqr', 'flops', 0.5],
  ['Fused pass over 512 MB, 1 vector', 'onePass', 'bytes', 0.8],
  ['Fused pass over 512 MB, 8 vectors', 'eightPass', 'flops'],
];

/** Limits and kernels take turns, and each keeps its best, so that both see the machine at its quietest. */
async function measure(bench: Bench, set: string): Promise<Rates> {
  const limits = bench.scratch('limits');
  await run(['cc', '-O2', '-ffp-contract=fast', ...INSTRUCTION_SETS[set], join(PEERS, 'limits.c'), '-o', limits]);
  const kernels = [join(installRoot, 'node_modules/.bin/tsx'), join(installRoot, 'bench/kernel-rates.ts')];
  const best: Record<string, number> = {};
  for (let round = 0; round < (bench.settings.quick ? 1 : 4); round++) {
    for (const command of [[limits], kernels]) {
      const rates: Record<string, number> = JSON.parse(await run(command, { RANKWISE_KERNEL: set }));
      for (const [name, rate] of Object.entries(rates)) best[name] = Math.max(rate, best[name] ?? 0);
    }
  }
  return best as Rates;
}

export const kernels: Section = async function* (bench) {
  const native = availableKernels().filter((set) => set !== 'js');
  const rows: Row[] = [];
  for (const set of native.length > 1 ? native.filter((name) => name !== 'generic') : native) {
    const rates = await measure(bench, set);
    for (const [name, rate, limit, target] of KERNELS) {
      const unit = limit === 'flops' ? flopRate : byteRate;
      const reached = atLeast(share, rates[rate] / rates[limit], target);
      rows.push({ Kernel: name, Set: set, Rate: unit(rates[rate]), Limit: unit(rates[limit]), Share: reached });
    }
  }
  yield { title: "Kernels against one core's limits", rows };
};

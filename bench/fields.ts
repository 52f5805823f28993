/** Whole analyses of cells and of genotypes, against each field's usual tool. */
import { existsSync } from 'node:fs';
import { WORKLOADS } from '../cli/generate/options.ts';
import { type Agreement, comparisonRow, rowsOf, SAME_VALUES } from './compare.ts';
import { run } from './process.ts';
import { type Bench, RANKWISE, type Section } from './setup.ts';
import { atMost, type Row, seconds, size, times } from './table.ts';
import { pythonPeer, rankwise, timeRepeatedly } from './timing.ts';

const JOBS = { cells: 'pca -k 50 --prepare total,log1p,top=2000', genotypes: 'pca -k 7 --prepare genotype' };
const MOST_MEMORY = 500e6;
const LOW_MEMORY = { flag: '128M', bytes: 2 ** 27 };
/** What Node and a method's own arrays may take beside the data that `--memory` bounds. */
const BESIDE_DATA = 200e6;

/** scanpy sums in float32, and PLINK's randomized method stops after ten steps. */
const ROUGHLY_SAME: Agreement = { ...SAME_VALUES, tolerance: 1e-3 };

async function inputOf(bench: Bench, name: keyof typeof JOBS, share = 1): Promise<string> {
  const rows = bench.scaled(share * WORKLOADS[name].rows);
  if (name === 'genotypes') {
    const path = bench.dataPath(`genotypes-${rows}rows.bed`);
    if (!existsSync(path)) await run([...RANKWISE, 'generate', name, path, '--rows', rows, '--force']);
    return path;
  }
  return bench.kept(`cells-${rows}rows.h5ad`, async (path) => {
    const counts = await bench.workload('cells.npz', { rows });
    await run(await bench.python('fields.py', 'h5ad', counts, '-k', 0, '-o', path));
  });
}

async function growth(bench: Bench, name: keyof typeof JOBS): Promise<Row> {
  const inputs = [await inputOf(bench, name, 0.1), await inputOf(bench, name)];
  const jobs = inputs.map((input) => rankwise(bench, `${JOBS[name]} --memory ${LOW_MEMORY.flag}`, input));
  const [[tenth], [whole]] = [await timeRepeatedly(bench, [jobs[0]]), await timeRepeatedly(bench, [jobs[1]])];
  return {
    Time: seconds(whole.seconds),
    'Time, over that for a tenth of the rows': atMost(times, whole.seconds / tenth.seconds, 11),
    'Private memory, a rank': atMost(size, whole.result.peakMemory, LOW_MEMORY.bytes + BESIDE_DATA),
  };
}

export const fields: Section = async function* (bench) {
  const compared = await rowsOf(bench, {
    [`cells: \`${JOBS.cells}\``]: async () => {
      const input = await inputOf(bench, 'cells');
      const peer = (solver: string) =>
        pythonPeer(bench, `scanpy, ${solver}`, `fields.py cells -k 50 --genes 2000 --solver ${solver}`, input);
      const [ours, peers] = [
        rankwise(bench, JOBS.cells, input),
        await Promise.all(['arpack', 'covariance_eigh'].map(peer)),
      ];
      return comparisonRow(bench, { ours, peers, agreement: ROUGHLY_SAME, targets: { ratio: 3, memory: MOST_MEMORY } });
    },
    [`genotypes: \`${JOBS.genotypes}\``]: async () => {
      const input = await inputOf(bench, 'genotypes');
      const peers = [await pythonPeer(bench, 'plink2 --pca approx', 'fields.py genotypes -k 7', input)];
      const ours = rankwise(bench, JOBS.genotypes, input);
      return comparisonRow(bench, { ours, peers, agreement: ROUGHLY_SAME, targets: { ratio: 5, memory: MOST_MEMORY } });
    },
  });
  yield { title: 'Cells and genotypes', rows: compared };
  const rows = await rowsOf(bench, {
    cells: () => growth(bench, 'cells'),
    genotypes: () => growth(bench, 'genotypes'),
  });
  yield { title: 'Cells and genotypes with little memory', note: `With \`--memory ${LOW_MEMORY.flag}\`.`, rows };
};

/** What every section is given: the settings, the data and the peers, each made when it is first needed. */
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join, resolve } from 'node:path';
import { installRoot } from '../base/install.ts';
import { type Dtype, WORKLOADS, type WorkloadName } from '../cli/generate/options.ts';
import { progress, run, type Words } from './process.ts';
import type { Table } from './table.ts';

export type Section = (bench: Bench) => AsyncGenerator<Table>;

export interface Settings {
  /** A tenth of the rows, and one run of each program. */
  quick: boolean;
  repeats?: number;
  sparkMaster?: string;
  /** The user's own matrix, and the number of components to find in it. */
  file?: string;
  k: number;
}

export interface Shape {
  rows?: number;
  cols?: number;
  entries?: number;
  dtype?: Dtype;
}

export const CACHE = join(installRoot, 'bench', '.cache');
export const PEERS = join(installRoot, 'bench', 'peers');
export const RANKWISE = [process.execPath, join(installRoot, 'dist', 'cli.js')];

const FASHION = process.env.RANKWISE_BENCH_FASHION ?? '/usr/share/datasets/fashion-mnist/train-images-idx3-ubyte.gz';

export class Bench {
  readonly cores = availableParallelism();
  /** Answers that did not agree, and programs that failed. */
  readonly faults: string[] = [];
  private readonly data = resolve(process.env.RANKWISE_BENCH_DATA ?? join(CACHE, 'data'));
  private readonly work: string;
  private readonly known = new Map<string, Promise<unknown>>();
  private paths = 0;

  constructor(readonly settings: Settings) {
    for (const folder of [CACHE, this.data]) mkdirSync(folder, { recursive: true });
    this.work = mkdtempSync(join(this.data, 'work-'));
    process.once('exit', () => rmSync(this.work, { recursive: true, force: true }));
  }

  /** Does the work the first time that any section asks for it. */
  once<T>(key: string, work: () => Promise<T>): Promise<T> {
    if (!this.known.has(key)) this.known.set(key, work());
    return this.known.get(key) as Promise<T>;
  }

  /** A new path, removed when the benchmark ends. */
  scratch(name: string): string {
    return join(this.work, `${this.paths++}-${name}`);
  }

  dataPath(name: string): string {
    return join(this.data, name);
  }

  /** A file in the data folder, which `make` writes unless an earlier run has left it there. */
  async kept(name: string, make: (path: string) => Promise<unknown>): Promise<string> {
    const path = this.dataPath(name);
    if (existsSync(path)) return path;
    progress(`making ${name}`);
    const partial = this.scratch(name);
    await make(partial);
    renameSync(partial, path);
    return path;
  }

  /** The size to use, where the full benchmark has `count`. */
  scaled(count: number): number {
    return this.settings.quick ? Math.ceil(count / 10) : count;
  }

  /** A generated file, as in `workload('ocean.npy')`. A shape is taken as it is; without rows, they are scaled. */
  workload(file: `${WorkloadName}.${string}`, shape: Shape = {}): Promise<string> {
    const [name, extension] = file.split('.') as [WorkloadName, string];
    const usual: Shape = WORKLOADS[name];
    const given = Object.entries({ rows: this.scaled(WORKLOADS[name].rows), ...shape }).filter(
      ([key, value]) => value !== usual[key as keyof Shape],
    );
    const flags = given.flatMap(([key, value]) => [`--${key}`, value]);
    const stem = [name, ...given.map(([key, value]) => (key === 'dtype' ? value : `${value}${key}`))].join('-');
    return this.kept(`${stem}.${extension}`, (path) => run([...RANKWISE, 'generate', name, path, ...flags]));
  }

  /** The training images of Fashion-MNIST (Xiao, Rasul and Vollgraf, 2017), as uint8. */
  fashion(): Promise<string> {
    return this.kept(this.settings.quick ? 'fashion-6000rows.npy' : 'fashion.npy', async (path) => {
      if (!existsSync(FASHION)) {
        throw new Error(`There is no ${FASHION}. Install dataset-fashion-mnist, or set RANKWISE_BENCH_FASHION.`);
      }
      await run(await this.python('convert.py', FASHION, path, '--rows', this.scaled(60_000)));
    });
  }

  /** The Python that has the peers' packages. */
  interpreter(): Promise<string> {
    return this.once('python', async () => process.env.RANKWISE_BENCH_PYTHON ?? installPackages());
  }

  /** The command for a script in bench/peers. */
  async python(script: string, ...args: Words): Promise<Words> {
    return [await this.interpreter(), join(PEERS, script), ...args];
  }
}

async function installPackages(): Promise<string> {
  const [folder, list] = [join(CACHE, 'venv'), join(PEERS, 'requirements.txt')];
  const [python, installed] = [join(folder, 'bin', 'python'), join(folder, 'requirements.txt')];
  const wanted = readFileSync(list, 'utf8');
  if (existsSync(installed) && readFileSync(installed, 'utf8') === wanted) return python;
  progress("installing the peers' Python packages");
  await run(['python3', '-m', 'venv', folder]);
  await run([python, '-m', 'pip', 'install', '--quiet', '--requirement', list]);
  writeFileSync(installed, wanted);
  return python;
}

/** Allreduce over TCP on loopback: ours against Open MPI's, on 2 ranks and on more ranks than cores. */
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { installRoot } from '../comm/install.ts';

export interface AllreduceFigure {
  ranks: number;
  bytes: number;
  /** For one call. */
  seconds: number;
  /** Missing where Open MPI is not installed. */
  openMpiSeconds?: number;
  /** The target for seconds / openMpiSeconds. */
  limit?: number;
}

/** The command that starts a program on so many ranks. */
type Program = (ranks: number) => string[];

/** `calls` make one timed batch on 2 ranks. */
const SIZES = [
  { bytes: 8, calls: 1000, limit: 2 },
  { bytes: 64 << 10, calls: 200, limit: 1.5 },
  { bytes: 16 << 20, calls: 2, limit: 1.5 },
];
const SAMPLES = 11;
const ROUNDS = 3;
const CORES = availableParallelism();
const RANKS_PER_CORE = 4;

function ourProgram(folder: string): Program {
  const outfile = join(folder, 'allreduce.mjs');
  const entryPoints = [join(installRoot, 'bench', 'allreduce-rank.ts')];
  buildSync({ entryPoints, outfile, bundle: true, format: 'esm', platform: 'node', external: ['koffi'] });
  return (ranks) => [process.execPath, join(installRoot, 'dist', 'cli.js'), 'run', '-n', `${ranks}`, outfile];
}

function openMpiProgram(folder: string): Program | undefined {
  const suffix = ['.openmpi', ''].find((name) => spawnSync(`mpicc${name}`, ['--showme:version']).status === 0);
  if (suffix === undefined) return undefined;
  const binary = join(folder, 'allreduce');
  execFileSync(`mpicc${suffix}`, ['-O2', join(installRoot, 'bench', 'peers', 'allreduce.c'), '-o', binary]);
  const overTcp = '--mca pml ob1 --mca btl tcp,self --mca btl_tcp_if_include 127.0.0.0/8'.split(' ');
  // Told of the true number of cores, Open MPI polls when it has enough of them and yields when it has not.
  const placement = ['--allow-run-as-root', '--oversubscribe', '--host', `localhost:${CORES}`, '--use-hwthread-cpus'];
  return (ranks) => [`mpirun${suffix}`, ...placement, ...overTcp, '-np', `${ranks}`, binary];
}

/** The seconds per call, by size. */
function run(program: Program, ranks: number): number[] {
  const [command, ...args] = program(ranks);
  const sizes = SIZES.flatMap(({ bytes, calls }) => [bytes, Math.ceil(calls / (ranks / 2) ** 2)]);
  const output = execFileSync(command, [...args, ...[SAMPLES, ...sizes].map(String)], { encoding: 'utf8' });
  return output.trim().split('\n').map(Number);
}

function compare(programs: Program[], ranks: number): AllreduceFigure[] {
  const rounds = Array.from({ length: ROUNDS }, () => programs.map((program) => run(program, ranks)));
  return SIZES.map(({ bytes, limit }, size) => {
    const [seconds, openMpiSeconds] = programs.map(
      (_, program) => rounds.map((round) => round[program][size]).sort((a, b) => a - b)[ROUNDS >> 1],
    );
    return { ranks, bytes, seconds, openMpiSeconds, limit: ranks === 2 ? limit : undefined };
  });
}

/** Medians of alternating runs. */
export async function timeCollectives(): Promise<AllreduceFigure[]> {
  const folder = mkdtempSync(join(tmpdir(), 'rankwise-bench-'));
  try {
    const programs = [ourProgram(folder), openMpiProgram(folder)].filter((program) => program !== undefined);
    return [2, RANKS_PER_CORE * CORES].flatMap((ranks) => compare(programs, ranks));
  } finally {
    rmSync(folder, { recursive: true });
  }
}

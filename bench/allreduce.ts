/** Allreduce over TCP on loopback: ours against Open MPI's, on 2 ranks and on more ranks than cores. */

import { execFileSync } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { installRoot } from '../base/install.ts';
import { median } from '../cli/scale/median.ts';
import { openMpi, run, type Words } from './process.ts';
import { bundled, inBundleFolder } from './programs.ts';
import { PEERS, RANKWISE, type Section } from './setup.ts';
import { atMost, seconds, size, times } from './table.ts';

interface AllreduceFigure {
  ranks: number;
  bytes: number;
  /** For one call. */
  seconds: number;
  /** Missing where Open MPI is not installed. */
  openMpiSeconds?: number;
  /** Ours over theirs, each in the run next to the other's. */
  ratio?: number;
  /** The target for that. */
  limit?: number;
}

/** The command that starts a program on so many ranks. */
type Program = (ranks: number) => Words;

/** `calls` make one timed batch on 2 ranks. */
const SIZES = [
  { bytes: 8, calls: 1000, limit: 1.5 },
  { bytes: 64 << 10, calls: 200, limit: 1.25 },
  { bytes: 16 << 20, calls: 2, limit: 1.25 },
];
const SAMPLES = 11;
/** The machine's speed drifts between runs, so it takes many pairs of them to tell a ratio. */
const ROUNDS = { polling: 9, oversubscribed: 3 };
const CORES = availableParallelism();
const RANKS_PER_CORE = 4;

function ourProgram(folder: string): Program {
  const program = bundled('allreduce-rank', folder);
  return (ranks) => [...RANKWISE, 'run', '-n', ranks, program, join(installRoot, 'dist', 'index.js')];
}

function openMpiProgram(folder: string): Program | undefined {
  const mpi = openMpi();
  if (!mpi) return undefined;
  const binary = join(folder, 'allreduce');
  execFileSync(mpi.mpicc, ['-O2', join(PEERS, 'allreduce.c'), '-o', binary]);
  const overTcp = '--mca pml ob1 --mca btl tcp,self --mca btl_tcp_if_include 127.0.0.0/8'.split(' ');
  // Told of the true number of cores, Open MPI polls when it has enough of them and yields when it has not.
  const placement = ['--allow-run-as-root', '--oversubscribe', '--host', `localhost:${CORES}`, '--use-hwthread-cpus'];
  return (ranks) => [mpi.mpirun, ...placement, ...overTcp, '-np', ranks, binary];
}

/** The seconds per call, by size. */
async function time(program: Program, ranks: number): Promise<number[]> {
  const sizes = SIZES.flatMap(({ bytes, calls }) => [bytes, Math.ceil(calls / (ranks / 2))]);
  return (await run([...program(ranks), SAMPLES, ...sizes])).trim().split('\n').map(Number);
}

async function compare(programs: Program[], ranks: number, repeats: number): Promise<AllreduceFigure[]> {
  const runs: number[][][] = programs.map(() => []); // by program, round and size
  for (let round = 0; round < repeats; round++) {
    for (const [index, program] of programs.entries()) runs[index].push(await time(program, ranks));
  }
  return SIZES.map(({ bytes, limit }, at) => {
    const [ours, theirs] = runs.map((rounds) => median(rounds, (round) => round[at])[at]);
    const ratios = runs[1]?.map((round, index) => runs[0][index][at] / round[at]);
    const ratio = ratios && median(ratios, (each) => each);
    return { ranks, bytes, seconds: ours, openMpiSeconds: theirs, ratio, limit: ranks === 2 ? limit : undefined };
  });
}

/** Medians of alternating runs. */
function timeCollectives(repeats?: number): Promise<AllreduceFigure[]> {
  return inBundleFolder(async (folder) => {
    const programs = [ourProgram(folder), openMpiProgram(folder)].filter((program) => program !== undefined);
    return [
      ...(await compare(programs, 2, repeats ?? ROUNDS.polling)),
      ...(await compare(programs, RANKS_PER_CORE * CORES, repeats ?? ROUNDS.oversubscribed)),
    ];
  });
}

export const allreduce: Section = async function* ({ settings }) {
  const figures = await timeCollectives(settings.repeats ?? (settings.quick ? 1 : undefined));
  const rows = figures.map(({ ranks, bytes, seconds: ours, openMpiSeconds: theirs, ratio, limit }) => ({
    Ranks: ranks,
    Message: size(bytes),
    rankwise: seconds(ours),
    'Open MPI': theirs && seconds(theirs),
    'Time, over that of Open MPI': ratio && atMost(times, ratio, limit),
  }));
  yield {
    title: 'Allreduce',
    note: 'Over TCP on loopback. The two programs take turns, and the ratio is the median over those pairs of runs.',
    rows,
  };
};

/**
 * Ends a rank of mpirun, mpiexec or srun that is frozen, which no starter notices. A shell looks at the rank from outside,
 * so one that computes is left alone. It is in the rank's process group, so it sleeps too when the whole job is suspended.
 */
import { spawn } from 'node:child_process';
import { hostname } from 'node:os';
import type { SchedulerJob } from './scheduler.ts';
import { beatOf } from './silence.ts';

/** Bash can wait for a line or a time with no further process. Its input ends with the rank, and a line says it joined. */
const WATCHING = `pid=$1 beat=$2 patience=$3 frozen=$4 looks_to_join=$5 late=$6 step=$7 stopped=0
end() {
  printf 'rankwise: error: %s\\n' "$1" >&2
  [[ -z $step ]] || scancel --signal=KILL "$step"
  kill -s KILL "$pid"
  exit
}
while :; do
  if read -r -t "$beat"; then looks_to_join=0; elif (($? <= 128)); then exit; fi
  { read -r stat <"/proc/$pid/stat"; } 2>/dev/null || exit
  if [[ \${stat##*) } == [Tt]* ]]; then ((++stopped < patience)) || end "$frozen"; else stopped=0; fi
  ((looks_to_join == 0 || stopped > 0 || --looks_to_join > 0)) || end "$late"
done`;

/**
 * `mpiTimeout` is for a rank that joins through libmpi, which waits for ever and lets nothing else run. It is ended too,
 * unless it calls `joined` within that many seconds. Without Linux and bash, nothing is watched.
 */
export function watchOwnProcess(job: SchedulerJob, timeout: number, mpiTimeout?: number): { joined(): void } {
  if (process.platform !== 'linux') return { joined() {} };
  const beat = Math.max(beatOf(timeout), 0.01);
  const looksIn = (seconds: number): number => Math.min(Math.ceil(seconds / beat), 2 ** 31);
  const who = `Rank ${job.rank} on ${hostname()}`;
  const frozen = `${who} is frozen: its process has been stopped for ${timeout} s. If that was on purpose, raise --timeout.`;
  const late = `${who} waited in MPI_Init, and the other ranks did not join the job within ${mpiTimeout} s.`;
  // Over MPI the other ranks do not notice a death, and srun by default leaves them waiting.
  const { SLURM_JOB_ID, SLURM_STEP_ID } = process.env;
  const step = mpiTimeout !== undefined && job.starter === 'srun' ? `${SLURM_JOB_ID}.${SLURM_STEP_ID}` : '';
  const args = [process.pid, beat.toFixed(3), looksIn(timeout), frozen, looksIn(mpiTimeout ?? 0), late, step];
  // With these flags it reads no start-up file.
  const shell = spawn('bash', ['--norc', '-p', '-c', WATCHING, 'rankwise-watch', ...args.map(String)], {
    stdio: ['pipe', 'ignore', 'inherit'],
  });
  shell.on('error', () => {}).unref();
  shell.stdin?.on('error', () => {});
  return { joined: () => void shell.stdin?.write('\n') };
}

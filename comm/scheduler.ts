/** Reads the environment that mpirun, mpiexec or srun gives each of its ranks. */

export interface SchedulerJob {
  readonly rank: number;
  readonly size: number;
  readonly starter: 'mpirun' | 'mpiexec' | 'srun';
  /** The number of ranks on this host; under srun an estimate, but exact for a job on one host. */
  readonly localSize: number;
}

/** Slurm numbers its batch, extern and interactive steps from the top of 32 bits. They hold a shell, not ranks. */
const FIRST_SPECIAL_STEP = 0xfffffff0;

function whole(text: string | undefined): number {
  return /^\d+$/.test(text ?? '') ? Number(text) : Number.NaN;
}

/** mpirun and mpiexec come first: inside an allocation, their ranks inherit the step of a daemon that srun started. */
export function schedulerJob(env: Record<string, string | undefined> = process.env): SchedulerJob | undefined {
  if (env.RANKWISE_RANK !== undefined) return undefined;
  const isStep = whole(env.SLURM_STEP_ID) < FIRST_SPECIAL_STEP && env.SLURM_PTY_PORT === undefined;
  const stepSize = isStep ? whole(env.SLURM_STEP_NUM_TASKS) : Number.NaN;
  const stepLocalSize = Math.ceil(stepSize / whole(env.SLURM_STEP_NUM_NODES));
  const isPmiFromSrun = isStep && env.MPI_LOCALNRANKS === undefined;
  const jobs: SchedulerJob[] = [
    {
      starter: 'mpirun',
      rank: whole(env.OMPI_COMM_WORLD_RANK),
      size: whole(env.OMPI_COMM_WORLD_SIZE),
      localSize: whole(env.OMPI_COMM_WORLD_LOCAL_SIZE) || 1,
    },
    {
      starter: 'mpiexec',
      rank: isPmiFromSrun ? Number.NaN : whole(env.PMI_RANK),
      size: whole(env.PMI_SIZE),
      localSize: whole(env.MPI_LOCALNRANKS) || 1,
    },
    { starter: 'srun', rank: whole(env.SLURM_PROCID), size: stepSize, localSize: stepLocalSize || 1 },
  ];
  return jobs.find(({ rank, size }) => rank < size);
}

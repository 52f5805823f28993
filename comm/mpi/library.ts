/** The few calls that the transport makes to the site's libmpi, for Open MPI's ABI and for MPICH's. */
import { InputError, messageOf } from '../../base/errors.ts';
import { loadFirst, type SharedLibrary } from '../../base/shared-library.ts';
import type { SchedulerJob } from '../scheduler.ts';

export interface Probed {
  readonly source: number;
  readonly tag: number;
  readonly byteLength: number;
}

/** Any failure of these ends the job inside libmpi, whose default error handler is left in place. */
export interface Mpi {
  readonly name: string;
  readonly rank: number;
  readonly size: number;
  /** Starts a send, and returns a test for its completion. `bytes` must stay alive and unchanged until then. */
  startSend(bytes: Uint8Array, to: number, tag: number): () => boolean;
  /** The next message from any rank, if there is one. */
  probe(): Probed | undefined;
  receive(message: Probed, into: Uint8Array): void;
  /** Returns a test for whether every rank has started it. */
  startBarrier(): () => boolean;
  finalize(): void;
}

/** What differs between the two mpi.h. */
interface Abi {
  readonly handle: 'void *' | 'int';
  readonly world: unknown;
  readonly byte: unknown;
  readonly anySource: number;
  /** Where MPI_SOURCE is among the ints of an MPI_Status. MPI_TAG follows it. */
  readonly sourceIndex: number;
}

const ANY_TAG = -1;
const THREAD_FUNNELED = 1;

const OPEN_MPI = ['libmpi.so.40', 'libmpi.40.dylib'];
/** Intel MPI, MVAPICH and Cray MPICH share MPICH's ABI. */
const MPICH = ['libmpi.so.12', 'libmpich.so.12', 'libmpi.12.dylib'];

function libraryNames({ starter }: SchedulerJob): string[] {
  if (process.env.RANKWISE_MPI_LIBRARY) return [process.env.RANKWISE_MPI_LIBRARY];
  if (starter !== 'srun') return starter === 'mpirun' ? OPEN_MPI : MPICH;
  if (process.env.PMIX_RANK !== undefined) return [...OPEN_MPI, ...MPICH];
  if (process.env.PMI_RANK !== undefined) return [...MPICH, ...OPEN_MPI];
  throw new InputError('MPI cannot start under a plain srun. Add --mpi=pmix or --mpi=pmi2, or use --transport tcp.');
}

function abiOf({ library }: SharedLibrary): Abi {
  try {
    const [world, byte] = ['ompi_mpi_comm_world', 'ompi_mpi_byte'].map((name) => library.symbol(name));
    return { handle: 'void *', world, byte, anySource: -1, sourceIndex: 0 };
  } catch {
    return { handle: 'int', world: 0x44000000, byte: 0x4c00010d, anySource: -2, sourceIndex: 2 };
  }
}

function start(shared: SharedLibrary): Mpi {
  const { handle, world, byte, anySource, sourceIndex } = abiOf(shared);
  const bind = (name: string, ...types: string[]): ((...values: unknown[]) => number) =>
    shared.library.func(`MPI_${name}`, 'int', types);
  const pointer = 'void *';
  const isend = bind('Isend', pointer, 'int', handle, 'int', 'int', handle, pointer);
  const test = bind('Test', pointer, pointer, pointer);
  const iprobe = bind('Iprobe', 'int', 'int', handle, pointer, pointer);
  const getCount = bind('Get_count', pointer, handle, pointer);
  const recv = bind('Recv', pointer, 'int', handle, 'int', 'int', handle, pointer);
  const status = new Int32Array(new ArrayBuffer(64));
  const out = new Int32Array(new ArrayBuffer(4));
  const result = (_status: number): number => out[0];
  function started(begin: (request: Buffer) => unknown): () => boolean {
    const request = Buffer.allocUnsafe(8);
    begin(request);
    return () => result(test(request, out, status)) !== 0;
  }

  bind('Init_thread', pointer, pointer, 'int', pointer)(null, null, THREAD_FUNNELED, out);
  return {
    name: shared.name,
    rank: result(bind('Comm_rank', handle, pointer)(world, out)),
    size: result(bind('Comm_size', handle, pointer)(world, out)),
    startSend: (bytes, to, tag) => started((request) => isend(bytes, bytes.length, byte, to, tag, world, request)),
    startBarrier: () => started((request) => bind('Ibarrier', handle, pointer)(world, request)),
    probe() {
      if (result(iprobe(anySource, ANY_TAG, world, out, status)) === 0) return undefined;
      const byteLength = result(getCount(status, byte, out));
      return { source: status[sourceIndex], tag: status[sourceIndex + 1], byteLength };
    },
    receive: ({ source, tag, byteLength }, into) => void recv(into, byteLength, byte, source, tag, world, status),
    finalize: () => void bind('Finalize')(),
  };
}

export async function startMpi(job: SchedulerJob): Promise<Mpi> {
  const remedy = `Set RANKWISE_MPI_LIBRARY to the libmpi that belongs to this ${job.starter}, or use --transport tcp.`;
  const names = libraryNames(job);
  const mpi = await loadFirst(names)
    .then(start)
    .catch((error) => {
      throw new InputError(`Cannot load MPI (${names.join(', ')}): ${messageOf(error)}. ${remedy}`);
    });
  if (mpi.size === job.size) return mpi;
  throw new InputError(`${job.starter} started ${job.size} ranks, but ${mpi.name} sees ${mpi.size}. ${remedy}`);
}

/** The peers that several sections run, each under the settings that may be its best. */
import { extname, join } from 'node:path';
import { openMpi, run } from './process.ts';
import { type Bench, PEERS } from './setup.ts';
import { type Contender, pythonPeer } from './timing.ts';

export async function mpiPca(bench: Bench, input: string, k: number): Promise<Contender> {
  const mpi = openMpi();
  if (!mpi) throw new Error('There is no Open MPI. Install libopenmpi-dev, libarpack2-dev and libopenblas-dev.');
  const program = await bench.once('pca.c', async () => {
    const path = bench.scratch('pca');
    const source = join(PEERS, 'pca.c');
    await run([mpi.mpicc, '-O3', '-march=native', source, '-o', path, '-larpack', '-lopenblas']);
    return path;
  });
  // One rank with one thread on each core, as in the paper. Unbound, they keep to the cores that the harness has.
  const placement = ['-np', bench.cores, '--oversubscribe', '--bind-to', 'none', '--allow-run-as-root'];
  const command = [mpi.mpirun, ...placement, '--mca', 'pml', 'ob1', program, input, k];
  const env = { OPENBLAS_NUM_THREADS: '1', OMPI_MCA_mpi_yield_when_idle: '0' };
  return { name: 'C, Open MPI, ARPACK, OpenBLAS', input, command, env };
}

export type NumpySolver = 'covariance' | 'lanczos' | 'sparse';

export function numpyPca(bench: Bench, input: string, k: number, solver: NumpySolver): Promise<Contender> {
  const name = { covariance: 'NumPy, covariance', lanczos: 'NumPy, block Lanczos', sparse: 'SciPy, ARPACK' }[solver];
  return pythonPeer(bench, name, `numpy_pca.py ${solver} -k ${k}`, input);
}

const READERS: Record<string, Record<string, string>> = {
  '.npy': { mapped: ' --reader mmap', loaded: '' },
  '.csv': { "pandas' C engine": '', "pandas' pyarrow engine": ' --reader pyarrow' },
  '.h5': { h5py: '' },
  '.parquet': { pyarrow: '' },
};

/** Each solver with each way to read the file. */
export function scikitPca(bench: Bench, input: string, k: number, solvers: string[]): Promise<Contender[]> {
  const readers = Object.entries(READERS[extname(input)] ?? { loaded: '' });
  const peer = (solver: string, [how, flags]: [string, string]): Promise<Contender> =>
    pythonPeer(bench, `scikit-learn ${solver}, ${how}`, `scikit.py pca -k ${k} --solver ${solver}${flags}`, input);
  // Only the covariance solver leaves its input unchanged, and so gains from a mapped file.
  const readersFor = (solver: string): typeof readers => (solver === 'covariance_eigh' ? readers : readers.slice(-1));
  return Promise.all(solvers.flatMap((solver) => readersFor(solver).map((reader) => peer(solver, reader))));
}

#!/bin/sh
# A PCA as a Slurm batch job:  sbatch pca.sbatch INPUT RESULT
# Every node must see Node, rankwise, the input and the result's folder at the same paths.

#SBATCH --job-name=pca
#SBATCH --nodes=2
# A rank uses one core.
#SBATCH --ntasks-per-node=16
#SBATCH --cpus-per-task=1
#SBATCH --time=10

# For InfiniBand through the site's MPI, give srun --mpi=pmix, and rankwise --transport mpi.
srun --kill-on-bad-exit rankwise pca "$1" -k 20 -o "$2"

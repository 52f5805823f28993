/*
 * MPI's own allreduce, timed as bench/allreduce-rank.ts times ours: in place, on doubles, in batches of calls.
 *
 *     mpirun -np 2 allreduce SAMPLES BYTES CALLS [BYTES CALLS ...]
 *
 * For each size, rank 0 prints the median over the batches of the seconds per call.
 */
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

enum { WARMUP_SAMPLES = 10, MAX_SAMPLES = 1000 };

static int ascending(const void *a, const void *b) {
  double x = *(const double *)a, y = *(const double *)b;
  return (x > y) - (x < y);
}

static double time_batch(double *values, int length, int calls) {
  double start = MPI_Wtime();
  for (int call = 0; call < calls; call++) {
    MPI_Allreduce(MPI_IN_PLACE, values, length, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  }
  return (MPI_Wtime() - start) / calls;
}

static double median_seconds(int samples, int length, int calls) {
  double seconds[MAX_SAMPLES];
  double *values = calloc(length, sizeof *values);
  if (!values) MPI_Abort(MPI_COMM_WORLD, 1);
  for (int sample = 0; sample < WARMUP_SAMPLES; sample++) time_batch(values, length, calls);
  for (int sample = 0; sample < samples; sample++) seconds[sample] = time_batch(values, length, calls);
  free(values);
  qsort(seconds, samples, sizeof *seconds, ascending);
  return (seconds[(samples - 1) / 2] + seconds[samples / 2]) / 2;
}

int main(int argc, char **argv) {
  int samples = argc > 1 ? atoi(argv[1]) : 0;
  if (argc < 4 || argc % 2 != 0 || samples < 1 || samples > MAX_SAMPLES) {
    fprintf(stderr, "usage: allreduce SAMPLES BYTES CALLS [BYTES CALLS ...]\n");
    return 2;
  }
  int rank;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  for (int at = 2; at < argc; at += 2) {
    double seconds = median_seconds(samples, atoi(argv[at]) / sizeof(double), atoi(argv[at + 1]));
    if (rank == 0) printf("%.9f\n", seconds);
  }
  MPI_Finalize();
  return 0;
}

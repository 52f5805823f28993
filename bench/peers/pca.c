/*
 * PCA in C with MPI, ARPACK and OpenBLAS, as in Gittens et al. (2016), Algorithms 1 and 2. Each rank holds a block of
 * rows. ARPACK iterates on the Gramian, and the root takes the SVD of A·V.
 *
 * Usage: mpirun pca INPUT.npy K -o FOLDER, where the input is float64 in C order.
 */
#include <arpack/arpack.h>
#include <cblas.h>
#include <fcntl.h>
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

#define TOLERANCE 1e-8

void dgesvd_(const char *jobu, const char *jobvt, const int *m, const int *n, double *a, const int *lda, double *s,
             double *u, const int *ldu, double *vt, const int *ldvt, double *work, const int *lwork, int *info);

/* This rank's `rows` of an m × n matrix. */
typedef struct {
  long m;
  int n, rows;
  double *values;
} Block;

static int rank, ranks, passes;

static void require(int condition, const char *message) {
  if (condition) return;
  fprintf(stderr, "pca: %s\n", message);
  MPI_Abort(MPI_COMM_WORLD, 1);
}

static double *zeros(size_t count) {
  double *values = calloc(count + 1, sizeof(double));
  require(values != NULL, "out of memory");
  return values;
}

static long first_row(long m, int of) { return m * of / ranks; }

static Block read_block(const char *path) {
  unsigned char header[1024] = {0};
  int file = open(path, O_RDONLY);
  require(file >= 0 && read(file, header, sizeof header - 1) > 10, "cannot read the input");
  Block a;
  const char *layout = "{'descr': '<f8', 'fortran_order': False, 'shape': (%ld, %d)";
  require(sscanf((char *)header + 10, layout, &a.m, &a.n) == 2, "the input is not a float64 .npy matrix in C order");
  a.rows = (int)(first_row(a.m, rank + 1) - first_row(a.m, rank));
  a.values = zeros((size_t)a.rows * a.n);
  off_t start = 10 + header[8] + 256 * header[9] + 8 * first_row(a.m, rank) * a.n;
  for (ssize_t done = 0, size = 8L * a.rows * a.n; done < size;) {
    ssize_t count = pread(file, (char *)a.values + done, size - done < 1 << 30 ? size - done : 1 << 30, start + done);
    require(count > 0, "the input is cut short");
    done += count;
  }
  close(file);
  return a;
}

static double *centre(Block a) {
  double *mean = zeros(a.n);
  for (long i = 0; i < a.rows; i++) cblas_daxpy(a.n, 1.0 / a.m, a.values + i * a.n, 1, mean, 1);
  MPI_Allreduce(MPI_IN_PLACE, mean, a.n, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  for (long i = 0; i < a.rows; i++) cblas_daxpy(a.n, -1, mean, 1, a.values + i * a.n, 1);
  return mean;
}

/* y = AᵀA·x, with room for A·x in `between`. */
static void multiply_gramian(Block a, const double *x, double *between, double *y) {
  cblas_dgemv(CblasRowMajor, CblasNoTrans, a.rows, a.n, 1, a.values, a.n, x, 1, 0, between, 1);
  cblas_dgemv(CblasRowMajor, CblasTrans, a.rows, a.n, 1, a.values, a.n, between, 1, 0, y, 1);
  MPI_Allreduce(MPI_IN_PLACE, y, a.n, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  passes++;
}

/* The top k eigenvectors of AᵀA, as rows. Every rank runs the same iteration on the same sums. */
static double *eigenvectors(Block a, int k) {
  int n = a.n, basis = 2 * k + 1 < 20 ? 20 : 2 * k + 1;
  if (basis > n) basis = n;
  a_int request = 0, info = 0, settings[11] = {[0] = 1, [2] = 1000, [6] = 1}, at[14], size = basis * (basis + 8);
  double *residual = zeros(n), *v = zeros((size_t)n * basis), *vectors = zeros(3L * n), *work = zeros(size);
  double *between = zeros(a.rows), *values = zeros(k);
  for (;;) {
    dsaupd_c(&request, "I", n, "LA", k, TOLERANCE, residual, basis, v, n, settings, at, vectors, work, size, &info);
    if (request != 1 && request != -1) break;
    multiply_gramian(a, vectors + at[0] - 1, between, vectors + at[1] - 1);
  }
  require(info == 0, "ARPACK did not converge");
  a_int *select = (a_int *)zeros(basis);
  dseupd_c(1, "A", select, values, v, n, 0, "I", n, "LA", k, TOLERANCE, residual, basis, v, n, settings, at, vectors,
           work, size, &info);
  require(info == 0, "ARPACK gave no vectors");
  return v;
}

/* A·Vᵀ, which is m × k, on the root. */
static double *gather_product(Block a, const double *v, int k) {
  double *own = zeros((size_t)a.rows * k), *all = zeros(rank == 0 ? a.m * k : 0);
  cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasTrans, a.rows, k, a.n, 1, a.values, a.n, v, a.n, 0, own, k);
  int counts[ranks], starts[ranks];
  for (int r = 0; r < ranks; r++) {
    starts[r] = (int)(first_row(a.m, r) * k);
    counts[r] = (int)(first_row(a.m, r + 1) * k) - starts[r];
  }
  MPI_Gatherv(own, a.rows * k, MPI_DOUBLE, all, counts, starts, MPI_DOUBLE, 0, MPI_COMM_WORLD);
  return all;
}

/* Y = U·Σ·W. To LAPACK, Y is its own transpose: U overwrites Y, and the k × k matrix W is returned. */
static double *svd(double *y, int m, int k, double *sigma) {
  int size = 2 * (m + k * k) + 64 * k, info;
  double *w = zeros((size_t)k * k), *work = zeros(size);
  dgesvd_("S", "O", &k, &m, y, &k, sigma, w, &k, NULL, &k, work, &size, &info);
  require(info == 0, "the SVD failed");
  return w;
}

static FILE *create(const char *folder, const char *name) {
  char path[4096];
  snprintf(path, sizeof path, "%s/%s", folder, name);
  FILE *file = fopen(path, "w");
  require(file != NULL, "cannot write the result");
  return file;
}

static void save(const char *folder, const char *name, const double *values, long rows, int cols) {
  char header[118];
  snprintf(header, sizeof header, "{'descr': '<f8', 'fortran_order': False, 'shape': (%ld, %d), }", rows, cols);
  FILE *file = create(folder, name);
  fprintf(file, "\x93NUMPY\x01%c%c%c%-117s\n", 0, (int)sizeof header, 0, header);
  require(fwrite(values, 8 * cols, rows, file) == (size_t)rows && fclose(file) == 0, "cannot write the result");
}

static void summarize(const char *folder, const double *sigma, int k, double reading, double solving) {
  struct rusage usage;
  getrusage(RUSAGE_SELF, &usage);
  FILE *file = create(folder, "result.json");
  fprintf(file, "{\"blas\": \"%s\", \"passes\": %d, \"peakMemory\": %ld, ", openblas_get_corename(), passes,
          1024 * usage.ru_maxrss);
  fprintf(file, "\"seconds\": {\"read\": %g, \"compute\": %g}, \"singularValues\": [", reading, solving);
  for (int i = 0; i < k; i++) fprintf(file, "%.17g%s", sigma[i], i + 1 < k ? ", " : "]}\n");
  fclose(file);
}

int main(int argc, char **argv) {
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  require(argc == 5 && strcmp(argv[3], "-o") == 0, "usage: pca INPUT.npy K -o FOLDER");
  const char *folder = argv[4];
  int k = atoi(argv[2]);

  double start = MPI_Wtime();
  Block a = read_block(argv[1]);
  double loaded = MPI_Wtime();
  double *mean = centre(a), *v = eigenvectors(a, k), *u = gather_product(a, v, k);
  if (rank == 0) {
    double *sigma = zeros(k), *components = zeros((size_t)k * a.n), *w = svd(u, (int)a.m, k, sigma);
    cblas_dgemm(CblasRowMajor, CblasNoTrans, CblasNoTrans, k, a.n, k, 1, w, k, v, a.n, 0, components, a.n);
    double solved = MPI_Wtime();
    mkdir(folder, 0777);
    save(folder, "u.npy", u, a.m, k);
    save(folder, "components.npy", components, k, a.n);
    save(folder, "mean.npy", mean, 1, a.n);
    summarize(folder, sigma, k, loaded - start, solved - loaded);
  }
  MPI_Finalize();
  return 0;
}

// Kernels on compressed sparse rows. The twins are in kernels/sparse.ts.
#include "vector.h"

enum { LOOKAHEAD = 24 };  // How many entries early the row of the dense operand is fetched.

// One walk over A for `vectors` vectors of columns: Y = A·X when gathering, and X += Aᵀ·Y when not.
INLINE void sparse_walk(bool gather, int vectors, size_t last, Sparse a, Matrix x, Matrix y) {
  const int32_t *offsets = a.offsets.data, *indices = a.indices.data;
  const double *values = a.values.data;
  int32_t fetch_until = offsets[a.rows] - LOOKAHEAD;
  for (size_t i = 0; i < a.rows; i++) {
    Vector row[4];
    UNROLLED for (int v = 0; v < vectors; v++) row[v] = gather ? (Vector){0} : load_some(row_of(y, i) + v * LANES, last);
    for (int32_t e = offsets[i], end = offsets[i + 1]; e < end; e++) {
      if (e < fetch_until) {
        const double *later = row_of(x, indices[e + LOOKAHEAD]);
        UNROLLED for (int j = 0; j < vectors * LANES; j += 8) __builtin_prefetch(later + j);
      }
      double *other = row_of(x, indices[e]), value = values[e];
      UNROLLED for (int v = 0; v < vectors; v++, other += LANES) {
        if (gather) row[v] += value * load_some(other, last);
        else store_some(other, load_some(other, last) + value * row[v], last);
      }
    }
    if (gather) UNROLLED for (int v = 0; v < vectors; v++) store_some(row_of(y, i) + v * LANES, row[v], last);
  }
}

INLINE void sparse_product(Call *call, bool gather, Sparse a, Matrix x, Matrix y) {
  if (!require(call, y.rows == a.rows && x.rows == a.cols && x.cols == y.cols, "shapes do not match")) return;
  for (size_t j = 0; j < x.cols;) {
    Matrix xs = part_of(x, 0, j, x.rows, x.cols), ys = part_of(y, 0, j, y.rows, y.cols);
    if (xs.cols >= 4 * LANES) sparse_walk(gather, 4, LANES, a, xs, ys), j += 4 * LANES;
    else if (xs.cols >= 2 * LANES) sparse_walk(gather, 2, LANES, a, xs, ys), j += 2 * LANES;
    else if (xs.cols >= LANES) sparse_walk(gather, 1, LANES, a, xs, ys), j += LANES;
    else sparse_walk(gather, 1, xs.cols, a, xs, ys), j += LANES;
  }
}

static void sparse_multiply(Call *call) {
  Matrix y = take_matrix(call);
  Sparse a = take_sparse(call, y);
  sparse_product(call, true, a, take_matrix(call), y);
}

static void sparse_accumulate(Call *call) {
  Matrix z = take_matrix(call);
  Sparse a = take_sparse(call, z);
  sparse_product(call, false, a, z, take_matrix(call));
}

static void sparse_gram(Call *call) {
  Matrix c = take_matrix(call);
  Sparse a = take_sparse(call, c);
  if (!require(call, c.rows == a.cols && c.cols == a.cols, "shapes do not match")) return;
  const int32_t *offsets = a.offsets.data, *indices = a.indices.data;
  const double *values = a.values.data;
  for (size_t i = 0; i < a.rows; i++) {
    for (int32_t e = offsets[i], end = offsets[i + 1]; e < end; e++) {
      double *row = row_of(c, indices[e]), value = values[e];
      for (int32_t f = e; f < end; f++) row[indices[f]] += value * values[f];
    }
  }
}

static void sparse_survey(Call *call) {
  Matrix totals = take_matrix(call);
  Sparse a = take_sparse(call, totals);
  if (!require(call, totals.rows == a.cols && totals.cols == 5, "shapes do not match")) return;
  const int32_t *offsets = a.offsets.data, *indices = a.indices.data;
  const double *values = a.values.data;
  for (int32_t e = offsets[0]; e < offsets[a.rows]; e++) {
    double *column = row_of(totals, indices[e]), x = values[e];
    column[0] += x;
    column[1] += x * x;
    column[2] = x < column[2] ? x : column[2];
    column[3] = x > column[3] ? x : column[3];
    column[4] += 1;
  }
}

static void densify(Call *call) {
  Matrix out = take_matrix(call);
  Sparse a = take_sparse(call, out);
  if (!require(call, out.rows == a.rows && out.cols == a.cols, "shapes do not match")) return;
  const int32_t *offsets = a.offsets.data, *indices = a.indices.data;
  const double *values = a.values.data;
  for (size_t i = 0; i < a.rows && a.cols; i++) {
    memset(row_of(out, i), 0, out.cols * sizeof(double));
    for (int32_t e = offsets[i]; e < offsets[i + 1]; e++) row_of(out, i)[indices[e]] = values[e];
  }
}

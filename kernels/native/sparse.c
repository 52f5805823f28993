// Kernels on compressed sparse rows. The twins are in numeric/sparse.ts.
#include "vector.h"

// How many lines early a row of a dense operand is fetched, and the most vectors of columns that one walk carries.
enum { LOOKAHEAD = 64, WALK_VECTORS = 8 };

// Y = A·X when gathering, and Z += Aᵀ·Y when scattering. A walk that does both subtracts `offset` from each row of Y,
// and keeps only the sum of those rows.
typedef struct {
  Sparse a;
  Matrix x, y, z;
  const double *offset;
  double *sums;
} Walk;

INLINE void fetch_row(const double *row, int vectors) {
  UNROLLED for (int j = 0; j < vectors * LANES; j += 8) __builtin_prefetch(row + j, 0, 2);
}

INLINE void walk_columns(bool gather, bool scatter, int vectors, size_t last, Walk w, size_t j) {
  const int32_t *offsets = w.a.offsets.data, *indices = w.a.indices.data;
  const double *values = w.a.values.data;
  int32_t lead = LOOKAHEAD / ((vectors * LANES + 7) / 8), fetch_until = offsets[w.a.rows] - lead;
  Vector row[WALK_VECTORS], sums[WALK_VECTORS] = {0};
  for (size_t i = 0; i < w.a.rows; i++) {
    int32_t start = offsets[i], end = offsets[i + 1], ahead = end <= fetch_until ? lead : 0;
    UNROLLED for (int v = 0; v < vectors; v++) {
      if (!gather) row[v] = load_some(row_of(w.y, i) + j + v * LANES, last);
      else row[v] = scatter ? -load_some(w.offset + j + v * LANES, last) : (Vector){0};
    }
    for (int32_t e = start; gather && e < end; e++) {
      fetch_row(row_of(w.x, indices[e + ahead]) + j, vectors);
      const double *from = row_of(w.x, indices[e]) + j;
      UNROLLED for (int v = 0; v < vectors; v++) row[v] += values[e] * load_some(from + v * LANES, last);
    }
    for (int32_t e = start; scatter && e < end; e++) {
      fetch_row(row_of(w.z, indices[e + ahead]) + j, vectors);
      double *to = row_of(w.z, indices[e]) + j, value = values[e];
      UNROLLED for (int v = 0; v < vectors; v++, to += LANES) store_some(to, load_some(to, last) + value * row[v], last);
    }
    if (!gather) continue;
    UNROLLED for (int v = 0; v < vectors; v++) {
      if (scatter) sums[v] += row[v];
      else store_some(row_of(w.y, i) + j + v * LANES, row[v], last);
    }
  }
  if (!gather || !scatter) return;
  UNROLLED for (int v = 0; v < vectors; v++) {
    store_some(w.sums + j + v * LANES, load_some(w.sums + j + v * LANES, last) + sums[v], last);
  }
}

INLINE void walk(bool gather, bool scatter, Walk w, size_t width) {
  for (size_t j = 0; j < width;) {
    if (width - j >= 8 * LANES) walk_columns(gather, scatter, 8, LANES, w, j), j += 8 * LANES;
    else if (width - j >= 7 * LANES) walk_columns(gather, scatter, 7, LANES, w, j), j += 7 * LANES;
    else if (width - j >= 4 * LANES) walk_columns(gather, scatter, 4, LANES, w, j), j += 4 * LANES;
    else if (width - j >= 2 * LANES) walk_columns(gather, scatter, 2, LANES, w, j), j += 2 * LANES;
    else if (width - j >= LANES) walk_columns(gather, scatter, 1, LANES, w, j), j += LANES;
    else walk_columns(gather, scatter, 1, width - j, w, j), j += LANES;
  }
}

static void sparse_multiply(Call *call) {
  Walk w = {.y = take_matrix(call)};
  w.a = take_sparse(call, w.y), w.x = take_matrix(call);
  if (!require(call, w.y.rows == w.a.rows && w.x.rows == w.a.cols && w.x.cols == w.y.cols, "shapes do not match")) return;
  walk(true, false, w, w.y.cols);
}

static void sparse_accumulate(Call *call) {
  Walk w = {.z = take_matrix(call)};
  w.a = take_sparse(call, w.z), w.y = take_matrix(call);
  if (!require(call, w.y.rows == w.a.rows && w.z.rows == w.a.cols && w.z.cols == w.y.cols, "shapes do not match")) return;
  walk(false, true, w, w.z.cols);
}

static void sparse_gramian(Call *call) {
  Walk w = {.z = take_matrix(call)};
  w.a = take_sparse(call, w.z), w.x = take_matrix(call);
  w.offset = take_doubles(call, w.x.cols), w.sums = take_doubles(call, w.x.cols);
  size_t bytes = w.x.cols * sizeof(double);
  bool apart = disjoint(w.sums, bytes, w.a.offsets.data, w.a.offsets.bytes) && disjoint(w.sums, bytes, w.a.indices.data, w.a.indices.bytes);
  require(call, apart, "the sums overlap the sparse matrix");
  if (!require(call, w.x.rows == w.a.cols && w.z.rows == w.a.cols && w.z.cols == w.x.cols, "shapes do not match")) return;
  walk(true, true, w, w.z.cols);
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

static void rows_in_order(Call *call) {
  Array starts = take_array(call, napi_int32_array), columns = take_array(call, napi_int32_array);
  uint32_t cols = take_size(call), faults = 0, falls = 0;
  const int32_t *offsets = starts.data, *indices = columns.data;
  if (!require(call, starts.length > 0 && offsets[0] == 0 && (size_t)offsets[starts.length - 1] == columns.length, "a sparse offset is out of range")) return;
  for (size_t e = 0; e < columns.length; e++) faults |= (uint32_t)indices[e] >= cols;
  // An index may fail to rise only where a row starts.
  for (size_t e = 1; e < columns.length; e++) falls += indices[e] <= indices[e - 1];
  for (size_t i = 1; i < starts.length; i++) {
    int32_t e = offsets[i];
    if (!require(call, e >= offsets[i - 1] && (size_t)e <= columns.length, "a sparse offset is out of range")) return;
    if (e > offsets[i - 1] && (size_t)e < columns.length) falls -= indices[e] <= indices[e - 1];
  }
  call->result = !faults && !falls;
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

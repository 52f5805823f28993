// Kernels for rows that have missing values. The twins are in numeric/gaps.ts.
#include "vector.h"

static void take_gaps(Call *call) {
  Matrix a = take_matrix(call);
  Array offsets = take_array(call, napi_int32_array), indices = take_array(call, napi_int32_array);
  size_t entries = a.rows * a.cols;
  require(call, entries <= INT32_MAX, "a matrix is too large");
  if (!require(call, offsets.length > a.rows && indices.length >= entries, "an array is too short")) return;
  int32_t *ends = offsets.data, *places = indices.data, count = 0;
  ends[0] = 0;
  for (size_t i = 0; i < a.rows; i++) {
    double *row = row_of(a, i);
    // Gaps fall at random, so a branch on them would be mispredicted.
    for (size_t j = 0; j < a.cols; j++) places[count] = (int32_t)j, count += row[j] != row[j];
    for (size_t j = 0; j < a.cols; j++) row[j] = row[j] == row[j] ? row[j] : 0;
    ends[i + 1] = count;
  }
}

INLINE size_t packed(size_t i, size_t j) { return i < j ? j * (j + 1) / 2 + i : i * (i + 1) / 2 + j; }

// Each lane holds a system of its own. `room` is 2k + 1 vectors.
static void sweep_lanes(size_t k, Vector *m, Vector *room, Matrix pivots) {
  Vector *least = room, *column = room + k;
  for (size_t p = 0; p < k; p++) least[p] = 1e-14 * greater(m[packed(p, p)], -m[packed(p, p)]);
  for (size_t p = 0; p < k; p++) {
    for (size_t i = 0; i <= k; i++) column[i] = m[packed(i, p)];
    Mask sound = (Mask)(column[p] > least[p]);
    Vector reciprocal = (Vector)((Mask)(1 / column[p]) & sound);
    for (size_t lane = 0; lane < pivots.rows; lane++) row_of(pivots, lane)[p] = sound[lane] ? column[p][lane] : 1;
    Vector *entry = m;
    for (size_t i = 0; i <= k; i++) {
      Vector multiple = column[i] * reciprocal;
      for (size_t j = 0; j < smaller(i + 1, k); j++) *entry++ -= multiple * column[j];
    }
    for (size_t i = 0; i <= k; i++) m[packed(i, p)] = column[i] * reciprocal;
    m[packed(p, p)] = -reciprocal;
  }
  for (size_t at = 0; at < packed(k, 0); at++) m[at] = -m[at];
}

static void solve_packed(Call *call) {
  Matrix systems = take_matrix(call), pivots = take_matrix(call);
  size_t k = pivots.cols, length = packed(k, k);
  if (!require(call, systems.rows == pivots.rows && systems.cols == length, "shapes do not match")) return;
  size_t bytes = (length + 2 * k + 1) * sizeof(Vector);
  Vector *m = aligned_alloc(sizeof(Vector), bytes);
  if (!require(call, m, "out of memory")) return;
  memset(m, 0, bytes);
  for (size_t first = 0; first < systems.rows; first += LANES) {
    Matrix batch = part_of(systems, first, 0, LANES, length);
    for (size_t lane = 0; lane < batch.rows; lane++) {
      for (size_t at = 0; at < length; at++) m[at][lane] = row_of(batch, lane)[at];
    }
    sweep_lanes(k, m, m + length, part_of(pivots, first, 0, LANES, k));
    for (size_t lane = 0; lane < batch.rows; lane++) {
      for (size_t at = 0; at < length; at++) row_of(batch, lane)[at] = m[at][lane];
    }
  }
  free(m);
}

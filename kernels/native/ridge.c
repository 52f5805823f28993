// The ridge regressions of alternating least squares on ratings. The twin is in numeric/ridge.ts.
#include "factors.h"

// One row's least squares problem: `count` rows of Y, and a penalty for each column.
typedef struct {
  Matrix y;
  const int32_t *picks;
  size_t count;
  double *penalty;
} Ridge;

// Adds the terms of `width` ratings from e on, so that x and the gradient are read once for all of them.
INLINE void add_ratings(int width, double *gradient, const double *x, const Ridge *r, const double *targets, size_t e) {
  const double *rows[4];
  Vector sums[4] = {0};
  double errors[4];
  UNROLLED for (int j = 0; j < width; j++) rows[j] = row_of(r->y, r->picks[e + j]);
  for (size_t f = 0; f < r->y.cols; f += LANES) {
    UNROLLED for (int j = 0; j < width; j++) sums[j] += load(x + f) * load(rows[j] + f);
  }
  UNROLLED for (int j = 0; j < width; j++) errors[j] = sum_lanes(sums[j]) - (targets ? targets[e + j] : 0);
  for (size_t f = 0; f < r->y.cols; f += LANES) {
    Vector sum = load(gradient + f);
    UNROLLED for (int j = 0; j < width; j++) sum += errors[j] * load(rows[j] + f);
    store(gradient + f, sum);
  }
}

static void gradient_of(double *gradient, const double *x, Ridge r, const double *targets) {
  for (size_t f = 0; f < r.y.cols; f++) gradient[f] = r.penalty[f] * x[f];
  // The first pass, which has the targets, leaves all but the longest lists of rows in cache.
  size_t e = 0, fetched = targets || r.count * r.y.cols * sizeof(double) > CACHED_BYTES ? r.count : 0;
  for (; e + 4 <= r.count; e += 4) {
    for (size_t later = e + RATINGS_AHEAD; later < smaller(e + RATINGS_AHEAD + 4, fetched); later++) {
      fetch(row_of(r.y, r.picks[later]), r.y.cols * sizeof(double));
    }
    add_ratings(4, gradient, x, &r, targets, e);
  }
  for (; e < r.count; e++) add_ratings(1, gradient, x, &r, targets, e);
}

enum { SOLVER_ROWS = 6 };  // `r.penalty` has room for this many rows.

static void solve_row(double *x, Ridge r, const double *targets, Matrix terms, size_t steps) {
  size_t n = r.y.cols;
  double *gradient = r.penalty + n, *scaling = gradient + n, *scaled = scaling + n, *direction = scaled + n, *image = direction + n;
  const double *curvature = row_of(terms, CURVATURE), *least = row_of(terms, LEAST), count = (double)r.count;
  for (size_t f = 0; f < n; f++) r.penalty[f] = row_of(terms, PER_RATING)[f] * count + row_of(terms, FIXED)[f];
  gradient_of(gradient, x, r, targets);
  for (size_t f = 0; f < n; f++) {
    bool is_free = curvature[f] > 0 && (x[f] > least[f] || gradient[f] < 0);
    scaling[f] = is_free ? 1 / (curvature[f] * count + r.penalty[f]) : 0, direction[f] = 0;
  }
  for (double before = INFINITY; steps > 0; steps--) {
    for (size_t f = 0; f < n; f++) scaled[f] = scaling[f] * gradient[f];
    double size = dot_doubles(scaled, gradient, n);
    for (size_t f = 0; f < n; f++) direction[f] = size / before * direction[f] - scaled[f];
    gradient_of(image, direction, r, NULL);
    double bend = dot_doubles(direction, image, n);
    if (!(bend > 0 && size > 1e-24 * count)) break;
    for (size_t f = 0; f < n; f++) x[f] += size / bend * direction[f], gradient[f] += size / bend * image[f];
    before = size;
  }
  for (size_t f = 0; f < n; f++) x[f] = x[f] < least[f] ? least[f] : x[f];
}

static void solve_rows(Call *call) {
  Matrix x = take_matrix(call);
  Sparse a = take_sparse(call, x);
  Array counts = take_array(call, napi_int32_array);
  Matrix y = take_matrix(call), terms = take_terms(call, x.cols);
  size_t steps = take_size(call);
  require(call, x.rows == a.rows && y.rows == a.cols && x.cols == y.cols && counts.length >= a.rows, "shapes do not match");
  require(call, x.cols > 0 && x.cols * sizeof(double) % CACHE_LINE == 0, "a row must fill whole cache lines");
  double *room = call->error ? NULL : workspace(SOLVER_ROWS * x.cols);
  if (!require(call, room, "out of memory")) return;
  const int32_t *offsets = a.offsets.data, *indices = a.indices.data;
  for (size_t i = 0; i < a.rows; i++) {
    int32_t count = ((const int32_t *)counts.data)[i], first = offsets[i];
    if (!require(call, count >= 0 && count <= offsets[i + 1] - first, "a count is out of range")) return;
    Ridge ridge = {y, indices + first, (size_t)count, room};
    if (count > 0) solve_row(row_of(x, i), ridge, (const double *)a.values.data + first, terms, steps);
  }
}

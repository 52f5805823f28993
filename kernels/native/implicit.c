// The least squares problems of implicit feedback, in float32. The twin is in numeric/implicit.ts.
#include "factors.h"

// A run of rows of Y is scored, and then added up while it is in the first-level cache. Four are scored at once, and
// SUMS vectors are added at once, so that their chains overlap in the pipeline.
enum { RUN = 32, SUMS = 8, LINE_VECTORS = CACHE_LINE / sizeof(Floats) };

typedef float Four __attribute__((vector_size(16), aligned(4), may_alias));

// One row's problem: `count` rows of Y, each with the weight α·value or else α, and the matrix that all rows share.
typedef struct {
  const Floats *y, *shared;
  const int32_t *picks;
  const double *values;
  size_t count;
  float alpha;
} Preferences;

INLINE Four four_scores(size_t vectors, const Floats *x, const Floats *const *rows) {
  Floats sums[4];
  UNROLLED for (int j = 0; j < 4; j++) sums[j] = x[0] * rows[j][0];
  for (size_t v = 1; v < vectors; v++) {
    UNROLLED for (int j = 0; j < 4; j++) sums[j] += x[v] * rows[j][v];
  }
#if defined(__AVX2__) && !defined(__AVX512F__)
  __m256 halves = _mm256_hadd_ps(_mm256_hadd_ps(sums[0], sums[1]), _mm256_hadd_ps(sums[2], sums[3]));
  return _mm256_castps256_ps128(halves) + _mm256_extractf128_ps(halves, 1);
#else
  return (Four){sum_floats(sums[0]), sum_floats(sums[1]), sum_floats(sums[2]), sum_floats(sums[3])};
#endif
}

INLINE void add_columns(size_t width, bool squared, Floats *to, const Floats *const *rows, size_t v, const float *by, size_t count) {
  Floats sums[SUMS];
  UNROLLED for (size_t c = 0; c < width; c++) sums[c] = to[v + c];
  for (size_t j = 0; j < count; j++) {
    const Floats *y = rows[j] + v;
    UNROLLED for (size_t c = 0; c < width; c++) sums[c] += squared ? by[j] * y[c] * y[c] : by[j] * y[c];
  }
  UNROLLED for (size_t c = 0; c < width; c++) to[v + c] = sums[c];
}

// Adds by[j] times each row, or times the squares of its entries.
INLINE void add_rows(size_t vectors, bool squared, Floats *to, const Floats *const *rows, const float *by, size_t count) {
  size_t v = 0;
  for (; v + SUMS <= vectors; v += SUMS) add_columns(SUMS, squared, to, rows, v, by, count);
  for (; v + SUMS / 2 <= vectors; v += SUMS / 2) add_columns(SUMS / 2, squared, to, rows, v, by, count);
  for (; v < vectors; v += LINE_VECTORS) add_columns(LINE_VECTORS, squared, to, rows, v, by, count);
}

// What a pass over a row's entries works out, with A = S + Σ w·y·yᵀ.
typedef enum {
  GRADIENT,  // Sets `image` to A·x − Σ (1 + w)·y, adds Σ w·y² to `diagonal`, and returns the penalized error.
  IMAGE,     // Sets `image` to A·x.
  BEND,      // Returns xᵀ·A·x, which is all that the last step needs.
} Pass;

// The first pass leaves all but the longest lists of rows in cache.
INLINE double apply_preferences(Pass pass, size_t vectors, Floats *image, Floats *diagonal, const Floats *x, const Preferences *p) {
  bool first = pass == GRADIENT;
  const Floats *rows[RUN];
  float weights[RUN], pulls[RUN];
  for (size_t v = 0; v < vectors; v++) image[v] = (Floats){0};
  for (size_t f = 0; f < vectors * FLOATS; f += RUN) {
    size_t count = smaller(RUN, vectors * FLOATS - f);
    for (size_t j = 0; j < count; j++) rows[j] = p->shared + (f + j) * vectors;
    add_rows(vectors, false, image, rows, (const float *)x + f, count);
  }
  double error = pass == IMAGE ? 0 : sum_floats(lane_products(x, image, vectors));
  size_t bytes = vectors * sizeof(Floats), fetched = first || p->count * bytes > CACHED_BYTES / 2 ? p->count : 0;
  for (size_t e = 0; e < p->count; e += RUN) {
    size_t count = smaller(RUN, p->count - e);
    for (size_t j = 0; j < count; j++) rows[j] = p->y + (size_t)p->picks[e + j] * vectors;
    for (size_t j = 0; j < count; j++) weights[j] = p->values ? p->alpha * (float)p->values[e + j] : p->alpha;
    for (size_t j = count; j % 4; j++) rows[j] = x, weights[j] = 0;
    Four errors = {0};
    for (size_t j = 0; j < count; j += 4) {
      if (e + j + RUN / 2 + 4 <= fetched) {
        UNROLLED for (int later = 0; later < 4; later++) fetch(p->y + (size_t)p->picks[e + j + RUN / 2 + later] * vectors, bytes);
      }
      Four scores = four_scores(vectors, x, rows + j), w = *(const Four *)(weights + j);
      Four pull = first ? w * (scores - 1) - 1 : w * scores;
      *(Four *)(pulls + j) = pull;
      // A comparison is −1 where it holds, which here is in the lanes that are not padding.
      if (first) errors += __builtin_convertvector((Four){0, 1, 2, 3} < (float)(count - j), Four) * (scores - (scores - 1) * pull);
      if (pass == BEND) errors += scores * pull;
    }
    error += (errors[0] + errors[2]) + (errors[1] + errors[3]);
    if (pass != BEND) add_rows(vectors, false, image, rows, pulls, count);
    if (first) add_rows(vectors, true, diagonal, rows, weights, count);
  }
  return error;
}

enum { PREFERENCE_ROWS = 6 };  // `room` has this many rows, of which the first is the diagonal of the shared matrix.

INLINE double solve_preferences(size_t vectors, Floats *x, Preferences p, Floats *room, size_t steps) {
  Floats *diagonal = room + vectors, *gradient = diagonal + vectors, *scaled = gradient + vectors;
  Floats *direction = scaled + vectors, *image = direction + vectors;
  for (size_t v = 0; v < vectors; v++) diagonal[v] = room[v], direction[v] = (Floats){0};
  double error = apply_preferences(GRADIENT, vectors, gradient, diagonal, x, &p);
  for (float before = INFINITY; steps > 0; steps--) {
    for (size_t v = 0; v < vectors; v++) scaled[v] = gradient[v] / diagonal[v];
    float size = sum_floats(lane_products(scaled, gradient, vectors));
    if (!(size > 1e-20f)) break;
    for (size_t v = 0; v < vectors; v++) direction[v] = size / before * direction[v] - scaled[v];
    if (steps > 1) apply_preferences(IMAGE, vectors, image, NULL, direction, &p);
    float bend = steps > 1 ? sum_floats(lane_products(direction, image, vectors)) : apply_preferences(BEND, vectors, image, NULL, direction, &p);
    if (!(bend > 0)) break;
    for (size_t v = 0; v < vectors; v++) x[v] += size / bend * direction[v], gradient[v] += size / bend * image[v];
    error -= size * (size / bend);
    before = size;
  }
  return error;
}

static Stored take_float_rows(Call *call, size_t cols) {
  Stored a = take_stored(call);
  require(call, a.values.type == napi_float32_array, "an array has the wrong type");
  require(call, a.stride == a.cols && (cols == 0 || a.cols == cols), "shapes do not match");
  require(call, a.cols > 0 && a.cols * sizeof(float) % CACHE_LINE == 0, "a row must fill whole cache lines");
  return a;
}

// The rows to solve for, and for each the first `counts[i]` of its entries, which pick rows of Y.
typedef struct {
  Stored x, y;
  const int32_t *offsets, *picks, *counts;
  const double *values;
} Feedback;

static Feedback take_feedback(Call *call) {
  Stored x = take_float_rows(call, 0);
  size_t rows = take_size(call), cols = take_size(call);
  Array offsets = take_array(call, napi_int32_array), picks = take_array(call, napi_int32_array);
  Array values = take_array(call, napi_float64_array), counts = take_array(call, napi_int32_array);
  Stored y = take_float_rows(call, x.cols);
  require(call, x.rows == rows && y.rows == cols && offsets.length > rows && counts.length >= rows, "shapes do not match");
  require(call, values.length == 0 || values.length == picks.length, "shapes do not match");
  require(call, all_below(picks, cols), "a sparse offset or index is out of range");
  all_apart(call, (Array[]){x.values, offsets, picks, counts}, 4);
  Feedback f = {x, y, offsets.data, picks.data, counts.data, values.length ? values.data : NULL};
  for (size_t i = 0; i < rows && !call->error; i++) {
    int64_t first = f.offsets[i], count = f.counts[i];
    require(call, first >= 0 && count >= 0 && first + count <= f.offsets[i + 1] && (size_t)(first + count) <= picks.length, "a count is out of range");
  }
  return f;
}

static void solve_implicit(Call *call) {
  Feedback f = take_feedback(call);
  size_t cols = f.x.cols, vectors = cols / FLOATS, bytes = cols * sizeof(float);
  Stored shared = take_float_rows(call, cols);
  float alpha = (float)take_number(call);
  size_t steps = take_size(call);
  require(call, shared.rows == cols, "shapes do not match");
  Floats *room = call->error ? NULL : (Floats *)workspace(PREFERENCE_ROWS * bytes / sizeof(double));
  if (!require(call, room, "out of memory")) return;
  for (size_t c = 0; c < cols; c++) ((float *)room)[c] = ((const float *)shared.values.data)[c * cols + c];
  for (size_t i = 0; i < f.x.rows; i++) {
    size_t first = (size_t)f.offsets[i];
    Preferences p = {f.y.values.data, shared.values.data, f.picks + first, f.values ? f.values + first : NULL, (size_t)f.counts[i], alpha};
    Floats *row = (Floats *)f.x.values.data + i * vectors;
    if (p.count == 0) memset(row, 0, bytes);
    else if (bytes == 2 * CACHE_LINE) call->result += solve_preferences(2 * LINE_VECTORS, row, p, room, steps);
    else if (bytes == 4 * CACHE_LINE) call->result += solve_preferences(4 * LINE_VECTORS, row, p, room, steps);
    else call->result += solve_preferences(vectors, row, p, room, steps);
  }
}

enum { SHORT_RUN = 8 };  // Rows that are added between two requests for later ones.

static void sum_rows(Call *call) {
  Feedback f = take_feedback(call);
  if (call->error || f.x.rows == 0) return;
  size_t vectors = f.x.cols / FLOATS, last = (size_t)f.offsets[f.x.rows - 1] + (size_t)f.counts[f.x.rows - 1];
  const Floats *y = f.y.values.data, *rows[SHORT_RUN];
  float ones[SHORT_RUN];
  for (size_t j = 0; j < SHORT_RUN; j++) ones[j] = 1;
  for (size_t i = 0; i < f.x.rows; i++) {
    Floats *row = memset((Floats *)f.x.values.data + i * vectors, 0, vectors * sizeof(Floats));
    for (size_t e = (size_t)f.offsets[i], end = e + (size_t)f.counts[i]; e < end; e += SHORT_RUN) {
      size_t count = smaller(SHORT_RUN, end - e);
      for (size_t j = 0; j < count; j++) {
        rows[j] = y + (size_t)f.picks[e + j] * vectors;
        if (e + j + RUN < last) fetch(y + (size_t)f.picks[e + j + RUN] * vectors, vectors * sizeof(Floats));
      }
      add_rows(vectors, false, row, rows, ones, count);
    }
  }
}

// Kernels that touch each entry once. The twins are in numeric/entries.ts.
#include "stored.h"

#define WIDEN_FROM(type)                                                            \
  for (size_t i = 0; i < out.rows; i++) {                                           \
    const type *from = (const type *)a.values.data + i * a.stride;                  \
    double *to = row_of(out, i);                                                    \
    for (size_t j = 0; j < out.cols; j++) to[j] = (from[j] - shift[j]) * scale[j]; \
  }

static void standardize(Call *call) {
  Matrix out = take_matrix(call);
  Stored a = take_stored(call);
  const double *shift = take_doubles(call, a.cols), *scale = take_doubles(call, a.cols);
  if (require(call, out.rows == a.rows && out.cols == a.cols, "shapes do not match")) FOR_TYPE_OF(a, WIDEN_FROM);
}

// Rows that a survey takes at once: few enough to be read as so many streams. Its columns' tallies fit the registers.
enum { SURVEY_ROWS = 16, SURVEY_COLS = 2 * LANES };

#define SURVEY_FROM(type)                                                                                 \
  for (size_t j = 0; j < a.cols; j += SURVEY_COLS) {                                                      \
    const type *from = (const type *)a.values.data + j;                                                   \
    Tally first = empty_tally(), second = first;                                                          \
    Fetcher ahead = fetcher(&upcoming, a.rows, SURVEY_COLS * sizeof(type), from);                         \
    for (size_t i = 0; i < a.rows; i++, from += a.stride) {                                               \
      Vector x, y;                                                                                        \
      fetch_next(&ahead);                                                                                 \
      WIDEN_LANES(type, x, from)                                                                          \
      WIDEN_LANES(type, y, from + LANES)                                                                  \
      first = tallied(first, x - load(shift + j)), second = tallied(second, y - load(shift + j + LANES)); \
    }                                                                                                     \
    add_tally(totals, j, first), add_tally(totals, j + LANES, second);                                    \
  }

// A has a multiple of SURVEY_COLS columns.
static void survey_rows(Matrix totals, Stored a, const double *shift) { FOR_TYPE_OF(a, SURVEY_FROM); }

static void survey(Call *call) {
  Matrix totals = take_matrix(call);
  Stored a = take_stored(call);
  const double *shift = take_doubles(call, a.cols), unshifted[SURVEY_COLS] = {0};
  if (!require(call, totals.rows == 4 && totals.cols == a.cols, "shapes do not match")) return;
  ALIGNED double room[SURVEY_ROWS * SURVEY_COLS];
  size_t whole = a.cols - a.cols % SURVEY_COLS;
  for (size_t i = 0; i < a.rows; i += SURVEY_ROWS) {
    survey_rows(totals, stored_part(a, i, 0, SURVEY_ROWS, whole), shift);
    if (whole == a.cols) continue;
    Matrix rest = shifted_strip(room, SURVEY_COLS, stored_part(a, i, whole, SURVEY_ROWS, SURVEY_COLS), shift + whole);
    Stored padded = {rest.rows, SURVEY_COLS, SURVEY_COLS, {.data = room, .type = napi_float64_array}};
    survey_rows(part_of(totals, 0, whole, 4, SURVEY_COLS), padded, unshifted);
  }
}

static void scale_rows(Call *call) {
  Matrix a = take_matrix(call);
  const double *factors = take_doubles(call, a.rows);
  for (size_t i = 0; i < a.rows && !call->error; i++) {
    double *row = row_of(a, i), by = factors[i];
    if (by != 1) for (size_t j = 0; j < a.cols; j++) row[j] *= by;
  }
}

static void fix_signs(Call *call) {
  Matrix a = take_matrix(call);
  for (size_t i = 0; i < a.rows && a.cols && !call->error; i++) {
    double *row = row_of(a, i), peak = 0;
    for (size_t j = 0; j < a.cols; j++) if (__builtin_expect(fabs(row[j]) > peak, false)) peak = fabs(row[j]);
    size_t leader = 0;
    while (fabs(row[leader]) < (1 - 1e-6) * peak) leader++;
    if (row[leader] < 0) for (size_t j = 0; j < a.cols; j++) row[j] = -row[j];
  }
}

#define PICK_FROM(type)                                                        \
  for (size_t i = 0; i < a.rows; i++) {                                        \
    const type *from = (const type *)a.values.data + i * a.stride;             \
    for (size_t j = 0; j < out.cols; j++) row_of(out, i)[j] = from[picked[j]]; \
  }

static void pick_columns(Call *call) {
  Matrix out = take_matrix(call);
  Stored a = take_stored(call);
  Array columns = take_array(call, napi_int32_array);
  const uint32_t *picked = columns.data;
  require(call, disjoint(out.values, extent_of(out) * sizeof(double), picked, columns.bytes), "the output overlaps the columns");
  for (size_t j = 0; j < columns.length; j++) require(call, picked[j] < a.cols, "a column is out of range");
  if (require(call, out.rows == a.rows && out.cols == columns.length, "shapes do not match")) FOR_TYPE_OF(a, PICK_FROM);
}

// Rows of the transpose that are written side by side, a cache line at a time, whose pages the processor can keep track of.
enum { TURN_COLS = 64 };

#define TRANSPOSE_AS(type)                                                          \
  for (size_t j0 = 0; j0 < a.cols; j0 += TURN_COLS) {                               \
    enum { ROWS = CACHE_LINE / sizeof(type) };                                      \
    for (size_t i0 = 0; i0 < a.rows; i0 += ROWS) {                                  \
      Stored block = stored_part(a, i0, j0, ROWS, TURN_COLS);                       \
      for (size_t j = 0; j < block.cols; j++) {                                     \
        const type *from = (const type *)block.values.data + j;                     \
        type *to = (type *)out.values.data + (j0 + j) * out.stride + i0;            \
        if (ROWS == 8 && block.rows == 8) {                                         \
          UNROLLED for (size_t i = 0; i < 8; i++) to[i] = from[i * a.stride];       \
        } else for (size_t i = 0; i < block.rows; i++) to[i] = from[i * a.stride];  \
      }                                                                             \
    }                                                                               \
  }

static void transpose(Call *call) {
  Stored out = take_stored(call), a = take_stored(call);
  require(call, out.values.type == a.values.type, "an array has the wrong type");
  if (require(call, out.rows == a.cols && out.cols == a.rows, "shapes do not match")) FOR_TYPE_OF(a, TRANSPOSE_AS);
}

// Adding 2^23 leaves a small whole number in the low bits of a float.
#define SHORTEN_FROM(type)                                                     \
  for (size_t at = 0; at < a.values.length; at++) {                            \
    type value = ((const type *)a.values.data)[at];                            \
    union { float sum; uint32_t bits; } shifted = {(float)value + 0x1p23f};    \
    to[at] = (uint16_t)shifted.bits, changed |= (uint16_t)shifted.bits != value; \
  }

static void shorten(Call *call) {
  Array out = take_array(call, napi_uint16_array);
  Stored a = {.values = take_any_array(call)};
  if (!require(call, out.length == a.values.length, "shapes do not match")) return;
  uint16_t *to = out.data;
  int changed = 0;
  FOR_TYPE_OF(a, SHORTEN_FROM);
  call->result = !changed;
}

INLINE void descend_columns(int vectors, size_t last, Matrix x, Matrix target, Matrix g, size_t sweeps) {
  for (size_t sweep = 0; sweep < sweeps; sweep++) {
    for (size_t i = 0; i < x.rows; i++) {
      const double *weights = row_of(g, i);
      if (!(weights[i] > 0)) continue;
      Vector slope[8];
      UNROLLED for (int v = 0; v < vectors; v++) slope[v] = load_some(row_of(target, i) + v * LANES, last);
      for (size_t l = 0; l < x.rows; l++) {
        UNROLLED for (int v = 0; v < vectors; v++) slope[v] -= weights[l] * load_some(row_of(x, l) + v * LANES, last);
      }
      double step = 1 / weights[i];
      UNROLLED for (int v = 0; v < vectors; v++) {
        double *entry = row_of(x, i) + v * LANES;
        store_some(entry, greater(load_some(entry, last) + step * slope[v], (Vector){0}), last);
      }
    }
  }
}

static void descend(Call *call) {
  Matrix x = take_matrix(call), target = take_matrix(call), g = take_matrix(call);
  size_t sweeps = take_size(call);
  bool alike = target.rows == x.rows && target.cols == x.cols;
  if (!require(call, alike && g.rows == x.rows && g.cols == x.rows, "shapes do not match")) return;
  for (size_t j = 0; j < x.cols;) {
    Matrix xs = part_of(x, 0, j, x.rows, x.cols), targets = part_of(target, 0, j, x.rows, x.cols);
    if (xs.cols >= 8 * LANES) descend_columns(8, LANES, xs, targets, g, sweeps), j += 8 * LANES;
    else if (xs.cols >= 2 * LANES) descend_columns(2, LANES, xs, targets, g, sweeps), j += 2 * LANES;
    else descend_columns(1, smaller(LANES, xs.cols), xs, targets, g, sweeps), j += LANES;
  }
}

// Kernels that touch each entry once. The twins are in kernels/entries.ts.
#include "vector.h"

#define WIDEN_FROM(type)                                                            \
  for (size_t i = 0; i < out.rows; i++) {                                           \
    const type *from = (const type *)a.values.data + (first + i) * a.stride;        \
    double *to = row_of(out, i);                                                    \
    for (size_t j = 0; j < out.cols; j++) to[j] = (from[j] - shift[j]) * scale[j]; \
  }                                                                                 \
  break

// Fills `out` from A's rows, starting at row `first`.
static void widen_rows(Matrix out, Stored a, size_t first, const double *shift, const double *scale) {
  switch (a.values.type) {
    case napi_int8_array: WIDEN_FROM(int8_t);
    case napi_uint8_array: WIDEN_FROM(uint8_t);
    case napi_int16_array: WIDEN_FROM(int16_t);
    case napi_uint16_array: WIDEN_FROM(uint16_t);
    case napi_int32_array: WIDEN_FROM(int32_t);
    case napi_uint32_array: WIDEN_FROM(uint32_t);
    case napi_float32_array: WIDEN_FROM(float);
    default: WIDEN_FROM(double);
  }
}

static void widen(Call *call) {
  Matrix out = take_matrix(call);
  Stored a = take_stored(call);
  const double *shift = take_doubles(call, a.cols), *scale = take_doubles(call, a.cols);
  if (require(call, out.rows == a.rows && out.cols == a.cols, "shapes do not match")) widen_rows(out, a, 0, shift, scale);
}

INLINE void survey_columns(Matrix totals, Matrix a, size_t j, size_t count, Stream *stream) {
  double *sums = row_of(totals, 0) + j, *squares = row_of(totals, 1) + j;
  double *lows = row_of(totals, 2) + j, *highs = row_of(totals, 3) + j;
  Vector sum = {0}, square = {0}, low = load_some(lows, count), high = load_some(highs, count);
  Fetcher ahead = fetcher(stream, a.rows, 64, sums);
  for (size_t i = 0; i < a.rows; i++) {
    fetch_next(&ahead);
    Vector x = load_some(row_of(a, i) + j, count);
    sum += x;
    square += x * x;
    low = lesser(x, low);
    high = greater(x, high);
  }
  store_some(sums, load_some(sums, count) + sum, count);
  store_some(squares, load_some(squares, count) + square, count);
  store_some(lows, low, count);
  store_some(highs, high, count);
}

static void survey(Call *call) {
  Matrix totals = take_matrix(call), a = take_matrix(call);
  Stream *stream = &upcoming;
  if (!require(call, totals.rows == 4 && totals.cols == a.cols, "shapes do not match")) return;
  for (size_t i = 0; i < a.rows; i += 16) {
    Matrix rows = part_of(a, i, 0, 16, a.cols);
    size_t j = 0;
    for (; j + LANES <= a.cols; j += LANES) survey_columns(totals, rows, j, LANES, stream);
    if (j < a.cols) survey_columns(totals, rows, j, a.cols - j, stream);
  }
}

static void transpose(Call *call) {
  Matrix out = take_matrix(call), a = take_matrix(call);
  if (!require(call, out.rows == a.cols && out.cols == a.rows, "shapes do not match")) return;
  for (size_t j0 = 0; j0 < a.cols; j0 += 64) {
    for (size_t i0 = 0; i0 < a.rows; i0 += 8) {
      Matrix block = part_of(a, i0, j0, 8, 64);
      for (size_t j = 0; j < block.cols; j++) {
        double *to = row_of(out, j0 + j) + i0;
        if (block.rows == 8) UNROLLED for (size_t i = 0; i < 8; i++) to[i] = row_of(block, i)[j];
        else for (size_t i = 0; i < block.rows; i++) to[i] = row_of(block, i)[j];
      }
    }
  }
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

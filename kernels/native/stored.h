// Reading a matrix in the type that it was stored in.
#pragma once

#include "vector.h"

// Runs the statement that LOOP makes for the type of a's values.
#define FOR_TYPE_OF(a, LOOP)                         \
  switch ((a).values.type) {                         \
    case napi_int8_array: LOOP(int8_t) break;        \
    case napi_uint8_array: LOOP(uint8_t) break;      \
    case napi_int16_array: LOOP(int16_t) break;      \
    case napi_uint16_array: LOOP(uint16_t) break;    \
    case napi_int32_array: LOOP(int32_t) break;      \
    case napi_uint32_array: LOOP(uint32_t) break;    \
    case napi_float32_array: LOOP(float) break;      \
    default: LOOP(double)                            \
  }

INLINE Stored stored_part(Stored a, size_t row, size_t col, size_t rows, size_t cols) {
  a.values.data = (char *)a.values.data + (row * a.stride + col) * size_of(a.values.type);
  return (Stored){smaller(rows, a.rows - row), smaller(cols, a.cols - col), a.stride, a.values};
}

#define SHIFT_STRIP_FROM(type)                                                             \
  for (size_t i = 0; i < a.rows; i++) {                                                    \
    const type *from = (const type *)a.values.data + i * a.stride;                         \
    double *to = room + i * width;                                                         \
    if (a.cols < width) for (size_t j = 0; j < a.cols; j++) to[j] = from[j] - shift[j];    \
    else for (size_t j = 0; j < width; j++) to[j] = from[j] - shift[j];                    \
  }

// A − shift in consecutive memory, padded with zeros to `width` columns, where its rows cannot collide in the cache.
INLINE Matrix shifted_strip(double *restrict room, size_t width, Stored a, const double *restrict shift) {
  if (a.cols < width) memset(room, 0, a.rows * width * sizeof(double));
  FOR_TYPE_OF(a, SHIFT_STRIP_FROM);
  return (Matrix){a.rows, a.cols, width, room};
}

// The sum, the sum of squares, the least and the greatest of each lane's values.
typedef struct {
  Vector sum, squares, low, high;
} Tally;

INLINE Tally empty_tally(void) { return (Tally){{0}, {0}, splat(INFINITY), splat(-INFINITY)}; }

INLINE Tally tallied(Tally t, Vector x) { return (Tally){t.sum + x, t.squares + x * x, lesser(x, t.low), greater(x, t.high)}; }

// Adds to the columns of `totals` from j on, as far as it has any. It has a row for each field of a tally.
INLINE void add_tally(Matrix totals, size_t j, Tally t) {
  if (j >= totals.cols) return;
  size_t count = smaller(LANES, totals.cols - j);
  double *sum = totals.values + j, *squares = sum + totals.stride, *low = squares + totals.stride, *high = low + totals.stride;
  store_first(sum, load_first(sum, count) + t.sum, count);
  store_first(squares, load_first(squares, count) + t.squares, count);
  store_first(low, lesser(t.low, load_first(low, count)), count);
  store_first(high, greater(t.high, load_first(high, count)), count);
}

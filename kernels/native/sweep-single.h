// Both products of sweep.c for one vector, in float64. They take so little arithmetic that making blocks would cost more
// than all of it. So a few rows are read where they lie, as so many streams, while the rows before them are added to Z.
#pragma once

#include "stored.h"

enum { STREAMS = 4 };

typedef struct {
  const double *shift, *x;
  double *z;
  size_t cols;
} Single;

// Gives `products` those of X with the rows `read`, and adds `weights` times the rows `added` to Z.
#define STEP_SINGLE_FROM(type)                                                            \
  {                                                                                       \
    size_t j = 0;                                                                         \
    for (; j + LANES <= s.cols; j += LANES) {                                             \
      Vector shift = load(s.shift + j), x = load(s.x + j), z = load(s.z + j), fresh, old; \
      UNROLLED for (int i = 0; i < STREAMS; i++) {                                        \
        WIDEN_LANES(type, fresh, (const type *)a.values.data + read[i] + j)               \
        WIDEN_LANES(type, old, (const type *)a.values.data + added[i] + j)                \
        sums[i] += (fresh - shift) * x, z += weights[i] * (old - shift);                  \
      }                                                                                   \
      store(s.z + j, z);                                                                  \
    }                                                                                     \
    UNROLLED for (int i = 0; i < STREAMS; i++) products[i] = sum_lanes(sums[i]);          \
    for (const type *values = a.values.data; j < s.cols; j++) {                           \
      for (int i = 0; i < STREAMS; i++) {                                                 \
        products[i] += (values[read[i] + j] - s.shift[j]) * s.x[j];                       \
        s.z[j] += weights[i] * (values[added[i] + j] - s.shift[j]);                       \
      }                                                                                   \
    }                                                                                     \
  }

// Stream i has the rows from i × `length` on, so each is read from end to end. Rows past the last count for nothing.
static void sweep_single(Matrix y, Stored a, Single s) {
  size_t length = round_up(a.rows, STREAMS) / STREAMS, read[STREAMS], added[STREAMS] = {0};
  double products[STREAMS], weights[STREAMS] = {0};
  for (size_t step = 0; step <= length && length > 0; step++) {
    for (size_t i = 0; i < STREAMS; i++) read[i] = smaller(i * length + smaller(step, length - 1), a.rows - 1) * a.stride;
    Vector sums[STREAMS] = {0};
    FOR_TYPE_OF(a, STEP_SINGLE_FROM);
    for (size_t i = 0, row = step; i < STREAMS && step < length; i++, row += length) {
      added[i] = read[i], weights[i] = row < a.rows ? (*row_of(y, row) = products[i]) : 0;
    }
  }
}

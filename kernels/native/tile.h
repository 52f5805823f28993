// The register-tiled loop behind matrix products and block reflections.
#pragma once

#include "vector.h"

// Rows of a packed strip, which stays in the first-level cache.
enum { DEPTH = STRIP > 12 ? 128 : 256 };

// The left factor, read one number at a time: entry (i, k) is values[i * row_step + k * depth_step].
typedef struct {
  const double *values;
  size_t row_step, depth_step;
} Left;

typedef struct {
  double alpha;
  bool add;  // Add to C, rather than replace it.
  Stream *stream;
} Update;

// Steps for each turn of the loop. AVX2's are so short that the loop's own instructions would count.
enum { ROUND = LANES == 4 ? 2 : 1 };

INLINE void tile_step(int rows, int vectors, size_t last, Vector sums[][TILE_VECTORS], const double *left,
                      size_t row_step, const double *right) {
  Vector row[TILE_VECTORS];
  UNROLLED for (int v = 0; v < vectors; v++) row[v] = load_some(right + v * LANES, v == vectors - 1 ? last : LANES);
  UNROLLED for (int i = 0; i < rows; i++) {
    Vector x = splat(left[i * row_step]);
    UNROLLED for (int v = 0; v < vectors; v++) sums[i][v] += x * row[v];
  }
}

INLINE void tile(int rows, int vectors, size_t last, double *c, size_t c_stride, Left a, Matrix b, Update update) {
  Vector sums[TILE_ROWS][TILE_VECTORS];
  UNROLLED for (int i = 0; i < rows; i++) {
    UNROLLED for (int v = 0; v < vectors; v++) sums[i][v] = (Vector){0};
  }
  const double *left = a.values, *right = b.values;
  // A round of a full tile lasts as long as memory takes to give this many bytes. Asking for more would stall it.
  size_t pace = rows < 4 ? CACHE_LINE : smaller(CACHE_LINE, 5 * rows * vectors * ROUND * LANES / 8);
  Fetcher ahead = fetcher(update.stream, b.rows / ROUND, pace, left);
  for (size_t rounds = b.rows / ROUND; rounds > 0; rounds--) {
    fetch_next(&ahead);
    UNROLLED for (int k = 0; k < ROUND; k++, left += a.depth_step, right += b.stride) {
      tile_step(rows, vectors, last, sums, left, a.row_step, right);
    }
  }
  if (b.rows % ROUND) tile_step(rows, vectors, last, sums, left, a.row_step, right);
  UNROLLED for (int i = 0; i < rows; i++, c += c_stride) {
    UNROLLED for (int v = 0; v < vectors; v++) {
      size_t count = v == vectors - 1 ? last : LANES;
      Vector old = update.add ? load_some(c + v * LANES, count) : (Vector){0};
      store_some(c + v * LANES, old + update.alpha * sums[i][v], count);
    }
  }
}

INLINE void tile_column(int vectors, size_t last, Matrix c, Left a, Matrix b, Update update) {
  for (size_t i = 0; i < c.rows;) {
    Left part = {a.values + i * a.row_step, a.row_step, a.depth_step};
    double *target = row_of(c, i);
    size_t left = c.rows - i;
    if (left >= TILE_ROWS) tile(TILE_ROWS, vectors, last, target, c.stride, part, b, update), i += TILE_ROWS;
    else if (left >= 4) tile(4, vectors, last, target, c.stride, part, b, update), i += 4;
    else if (left >= 2) tile(2, vectors, last, target, c.stride, part, b, update), i += 2;
    else tile(1, vectors, last, target, c.stride, part, b, update), i += 1;
  }
}

// C (+)= α·A·B, where C has from 1 to STRIP columns and the depth is B's number of rows.
static __attribute__((noinline)) void multiply_strip(Matrix c, Left a, Matrix b, Update update) {
  if (c.cols == STRIP) tile_column(TILE_VECTORS, LANES, c, a, b, update);
  else if (c.cols == LANES) tile_column(1, LANES, c, a, b, update);
  else if (c.cols < LANES) tile_column(1, c.cols, c, a, b, update);
  else if (c.cols <= 2 * LANES) tile_column(2, c.cols - LANES, c, a, b, update);
  else tile_column(TILE_VECTORS, c.cols - 2 * LANES, c, a, b, update);
}

// Copies up to STRIP columns into consecutive memory, padded with zeros, where they cannot collide in the cache.
static inline Matrix pack_strip(double *to, Matrix b) {
  if (b.cols < STRIP) memset(to, 0, b.rows * STRIP * sizeof(double));
  for (size_t k = 0; k < b.rows; k++) {
    double *row = to + k * STRIP, *from = row_of(b, k);
    if (b.cols == STRIP) UNROLLED for (int j = 0; j < STRIP; j += LANES) store(row + j, load(from + j));
    else for (size_t j = 0; j < b.cols; j += LANES) store(row + j, load_first(from + j, smaller(LANES, b.cols - j)));
  }
  return (Matrix){b.rows, b.cols, STRIP, to};
}

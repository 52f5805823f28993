// A vector of doubles as wide as the instruction set allows, and the register tile that suits it.
#pragma once

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "call.h"

// A tile is TILE_ROWS × TILE_VECTORS accumulators. TILE_ROWS divides STRIP and is a multiple of LANES.
#if defined(__AVX512F__)
#include <immintrin.h>
enum { LANES = 8, TILE_ROWS = 8, TILE_VECTORS = 3 };
#elif defined(__AVX2__)
#include <immintrin.h>
enum { LANES = 4, TILE_ROWS = 4, TILE_VECTORS = 3 };
#elif defined(__aarch64__)
enum { LANES = 2, TILE_ROWS = 6, TILE_VECTORS = 3 };
#else
#ifdef __SSE2__
#include <emmintrin.h>
#endif
enum { LANES = 2, TILE_ROWS = 4, TILE_VECTORS = 2 };
#endif
enum { STRIP = TILE_VECTORS * LANES };

// For functions whose constant arguments must fold into unrolled code.
#define INLINE static inline __attribute__((always_inline))
#define UNROLLED _Pragma("GCC unroll 24")
#define ALIGNED __attribute__((aligned(64)))

typedef double Vector __attribute__((vector_size(LANES * sizeof(double))));
typedef double UnalignedVector __attribute__((vector_size(LANES * sizeof(double)), aligned(8), may_alias));
typedef int64_t Mask __attribute__((vector_size(LANES * sizeof(double))));

INLINE Vector load(const double *from) { return *(const UnalignedVector *)from; }
INLINE void store(double *to, Vector v) { *(UnalignedVector *)to = v; }
INLINE Vector splat(double x) { return x - (Vector){0}; }

// load_first and store_first move the first `count` lanes, from 1 to LANES: memory past them is never touched, and
// the other lanes load as zero. lesser and greater give their second argument where the first is NaN.
#if defined(__AVX512F__)
INLINE Vector load_first(const double *from, size_t count) { return _mm512_maskz_loadu_pd((1u << count) - 1, from); }
INLINE void store_first(double *to, Vector v, size_t count) { _mm512_mask_storeu_pd(to, (1u << count) - 1, v); }
INLINE double sum_lanes(Vector v) { return _mm512_reduce_add_pd(v); }
INLINE Vector lesser(Vector a, Vector b) { return _mm512_min_pd(a, b); }
INLINE Vector greater(Vector a, Vector b) { return _mm512_max_pd(a, b); }
#elif defined(__AVX2__)
INLINE __m256i first_lanes(size_t count) { return (__m256i)((Mask){0, 1, 2, 3} < (int64_t)count); }
INLINE Vector load_first(const double *from, size_t count) { return _mm256_maskload_pd(from, first_lanes(count)); }
INLINE void store_first(double *to, Vector v, size_t count) {
  if (count == LANES) store(to, v);  // A masked store is microcoded on AMD processors.
  else for (size_t i = 0; i < LANES - 1; i++) if (i < count) to[i] = v[i];
}
INLINE double sum_lanes(Vector v) { return (v[0] + v[2]) + (v[1] + v[3]); }
INLINE Vector lesser(Vector a, Vector b) { return _mm256_min_pd(a, b); }
INLINE Vector greater(Vector a, Vector b) { return _mm256_max_pd(a, b); }
#else
INLINE Vector load_first(const double *from, size_t count) { return count > 1 ? load(from) : (Vector){from[0], 0}; }
INLINE void store_first(double *to, Vector v, size_t count) {
  if (count > 1) store(to, v);
  else to[0] = v[0];
}
INLINE double sum_lanes(Vector v) { return v[0] + v[1]; }
INLINE Vector choose(Mask mask, Vector yes, Vector no) { return (Vector)(((Mask)yes & mask) | ((Mask)no & ~mask)); }
INLINE Vector lesser(Vector a, Vector b) { return choose((Mask)(a < b), a, b); }
INLINE Vector greater(Vector a, Vector b) { return choose((Mask)(a > b), a, b); }
#endif

// Whole vectors when `count` is the constant LANES.
INLINE Vector load_some(const double *from, size_t count) {
  return __builtin_constant_p(count) && count == LANES ? load(from) : load_first(from, count);
}

INLINE void store_some(double *to, Vector v, size_t count) {
  if (__builtin_constant_p(count) && count == LANES) store(to, v);
  else store_first(to, v, count);
}

// Where to fetch from at each of `steps` steps of a loop: the stream, `pace` bytes at a time, or if it has run out, `idle`.
typedef struct {
  const char *at;
  size_t step;
} Fetcher;

INLINE Fetcher fetcher(Stream *stream, size_t steps, size_t pace, const void *idle) {
  if (!stream || stream->next >= stream->end) return (Fetcher){idle, 0};
  stream->next += pace * steps;
  return (Fetcher){stream->next - pace * steps, pace};
}

INLINE void fetch_next(Fetcher *from) { __builtin_prefetch(from->at, 0, 2), from->at += from->step; }

INLINE Matrix part_of(Matrix a, size_t row, size_t col, size_t rows, size_t cols) {
  return (Matrix){smaller(rows, a.rows - row), smaller(cols, a.cols - col), a.stride, row_of(a, row) + col};
}

// Asks for a tile of a result, up to `cols` wide, which is to be added to once its sums are ready.
INLINE void fetch_tile(Matrix c, size_t cols) {
  for (size_t r = 0; r < c.rows; r++) {
    UNROLLED for (size_t j = 0; j < cols; j += CACHE_LINE / sizeof(double)) __builtin_prefetch(row_of(c, r) + j, 1, 2);
    __builtin_prefetch(row_of(c, r) + cols - 1, 1, 2);
  }
}

// Adds to row i of C from column j on, as far as C reaches.
INLINE void add_within(Matrix c, size_t i, size_t j, Vector x) {
  if (i >= c.rows || j >= c.cols) return;
  double *to = row_of(c, i) + j;
  if (__builtin_expect(j + LANES <= c.cols, true)) store(to, load(to) + x);
  else store_first(to, load_first(to, c.cols - j) + x, c.cols - j);
}

// The numbers in a line of interleaved vectors. numeric/sweep.ts gives the reason.
INLINE size_t line_length(size_t vectors, size_t size) {
  size_t cache_lines = round_up(2 * vectors * size, CACHE_LINE) / CACHE_LINE;
  return (cache_lines + (cache_lines >= 8 && cache_lines % 4 == 0)) * CACHE_LINE / size;
}

// Reading a matrix in the type that it was stored in.
#pragma once

#include "vector.h"

// Runs the statement that LOOP makes for the type of a's values.
#define FOR_TYPE_OF(a, LOOP)                      \
  switch ((a).values.type) {                      \
    case napi_int8_array: LOOP(int8_t) break;     \
    case napi_uint8_array: LOOP(uint8_t) break;   \
    case napi_int16_array: LOOP(int16_t) break;   \
    case napi_uint16_array: LOOP(uint16_t) break; \
    case napi_int32_array: LOOP(int32_t) break;   \
    case napi_uint32_array: LOOP(uint32_t) break; \
    case napi_float32_array: LOOP(float) break;   \
    default: LOOP(double)                         \
  }

INLINE Stored stored_part(Stored a, size_t row, size_t col, size_t rows, size_t cols) {
  a.values.data = (char *)a.values.data + (row * a.stride + col) * size_of(a.values.type);
  return (Stored){smaller(rows, a.rows - row), smaller(cols, a.cols - col), a.stride, a.values};
}

// LANES numbers of a stored type as a Vector. The compiler would convert them one by one, or in halves.
typedef float NarrowLanes __attribute__((vector_size(LANES * sizeof(float)), aligned(sizeof(float)), may_alias));
typedef int32_t WholeLanes __attribute__((vector_size(LANES * sizeof(int32_t)), may_alias));
#if defined(__AVX512F__)
INLINE Vector widen_floats(NarrowLanes x) { return _mm512_cvtps_pd((__m256)x); }
INLINE Vector widen_wholes(WholeLanes x) { return _mm512_cvtepi32_pd((__m256i)x); }
#elif defined(__AVX2__)
INLINE Vector widen_floats(NarrowLanes x) { return _mm256_cvtps_pd((__m128)x); }
INLINE Vector widen_wholes(WholeLanes x) { return _mm256_cvtepi32_pd((__m128i)x); }
#else
INLINE Vector widen_floats(NarrowLanes x) { return __builtin_convertvector(x, Vector); }
INLINE Vector widen_wholes(WholeLanes x) { return __builtin_convertvector(x, Vector); }
#endif

#define IS(type, other) __builtin_types_compatible_p(type, other)

#define WIDEN_LANES(type, x, from)                                                             \
  if (IS(type, double)) x = load((const double *)(from));                                      \
  else if (IS(type, float)) x = widen_floats(*(const NarrowLanes *)(from));                    \
  else {                                                                                       \
    WholeLanes wholes = {0};                                                                   \
    UNROLLED for (int lane = 0; lane < LANES; lane++) wholes[lane] = (from)[lane];             \
    x = IS(type, uint32_t) ? widen_wholes(wholes ^ INT32_MIN) + 0x1p31 : widen_wholes(wholes); \
  }

#define SHIFT_INTO_FROM(type)                                                        \
  for (size_t i = 0; i < a.rows; i++, to += row_step) {                              \
    const type *from = (const type *)a.values.data + i * a.stride;                   \
    if (a.cols == width) UNROLLED for (size_t j = 0; j < width; j += LANES) {        \
      Vector x;                                                                      \
      WIDEN_LANES(type, x, from + j)                                                 \
      store(to + j / LANES * vector_step, x - load(shift + j));                      \
    } else for (size_t j = 0; j < width; j++) {                                      \
      to[j / LANES * vector_step + j % LANES] = j < a.cols ? from[j] - shift[j] : 0; \
    }                                                                                \
  }

// A − shift, padded with zeros to `width` columns. Vector v of row i goes to to[i * row_step + v * vector_step].
INLINE void shift_into(double *restrict to, size_t width, size_t row_step, size_t vector_step, Stored a, const double *restrict shift) {
  FOR_TYPE_OF(a, SHIFT_INTO_FROM);
}

// The same in consecutive memory, where its rows cannot collide in the cache.
INLINE Matrix shifted_strip(double *room, size_t width, Stored a, const double *shift) {
  shift_into(room, width, width, LANES, a, shift);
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

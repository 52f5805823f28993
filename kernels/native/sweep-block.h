// How sweep.c makes a block of B = stored − shift in the cache: BLOCK columns of a group of rows, as Real.
#pragma once

#include "stored.h"

typedef REAL Real;
typedef Real Reals __attribute__((vector_size(sizeof(Vector)), aligned(sizeof(Real)), may_alias));

enum {
  IS_NARROW = sizeof(Real) < sizeof(double),
  WIDTH = sizeof(Reals) / sizeof(Real),
  SUMS = 12,   // Registers that hold a tile: so many rows of one, or fewer rows of two or three.
  BLOCK = 96,  // Columns. A block, its stored rows and its parts of X and Z stay in the first-level cache together.
  RUN = 32,    // Columns whose shifts stay in registers while a block's rows are taken in turn.
};

// A type that float32 holds exactly is shifted in float32, by the two halves of the shift in turn.
#define SHIFT_RUN(type, count)                                                                   \
  if (IS_NARROW && (sizeof(type) < 4 || IS(type, float))) {                                      \
    Real head[RUN], tail[RUN];                                                                   \
    for (size_t j = 0; j < count; j++) head[j] = (Real)by[j], tail[j] = (Real)(by[j] - head[j]); \
    for (size_t i = 0; i < a.rows; i++, from += a.stride, to += BLOCK) {                         \
      for (size_t j = 0; j < count; j++) to[j] = ((Real)from[j] - head[j]) - tail[j];            \
    }                                                                                            \
  } else for (size_t i = 0; i < a.rows; i++, from += a.stride, to += BLOCK) {                    \
    for (size_t j = 0; j < count; j++) to[j] = (Real)(from[j] - by[j]);                          \
  }

#define SHIFT_BLOCK_FROM(type)                                       \
  for (size_t first = 0; first < a.cols; first += RUN) {             \
    const type *restrict from = (const type *)a.values.data + first; \
    const double *restrict by = shift + first;                       \
    Real *restrict to = block + first;                               \
    if (first + RUN <= a.cols) { SHIFT_RUN(type, RUN) }              \
    else { SHIFT_RUN(type, a.cols - first) }                         \
  }

static void shift_block(Real *restrict block, Stored a, const double *restrict shift) {
  if (a.cols < BLOCK || a.rows % SUMS) memset(block, 0, round_up(a.rows, SUMS) * BLOCK * sizeof(Real));
  FOR_TYPE_OF(a, SHIFT_BLOCK_FROM);
}

// Whole numbers of Real's size.
typedef __typeof__(_Generic((Real)0, float: (int32_t)0, double: (int64_t)0)) Whole;
typedef Whole Bits __attribute__((vector_size(sizeof(Vector))));

INLINE Bits widen_bytes(const uint8_t *bytes) {
#if defined(__AVX512F__)
  if (IS_NARROW) return (Bits)_mm512_cvtepu8_epi32(_mm_loadu_si128((const __m128i *)bytes));
  return (Bits)_mm512_cvtepu8_epi64(_mm_loadl_epi64((const __m128i *)bytes));
#elif defined(__AVX2__)
  // Eight bytes are read either way.
  __m128i packed = _mm_loadl_epi64((const __m128i *)bytes);
  return (Bits)(IS_NARROW ? _mm256_cvtepu8_epi32(packed) : _mm256_cvtepu8_epi64(packed));
#else
  Bits lanes = {0};
  UNROLLED for (int lane = 0; lane < WIDTH; lane++) lanes[lane] = bytes[lane];
  return lanes;
#endif
}

INLINE Reals choose_by_bit(Bits bytes, int bit, Reals set, Reals clear) {
#if defined(__AVX2__) && !defined(__AVX512F__)
  if (IS_NARROW) return (Reals)_mm256_blendv_ps((__m256)clear, (__m256)set, (__m256)_mm256_slli_epi32((__m256i)bytes, 31 - bit));
  return (Reals)_mm256_blendv_pd((__m256d)clear, (__m256d)set, (__m256d)_mm256_slli_epi64((__m256i)bytes, 63 - bit));
#else
  Bits is_clear = (Bits)((bytes & (1 << bit)) == 0);
  return (Reals)(((Bits)clear & is_clear) | ((Bits)set & ~is_clear));
#endif
}

// The same for the bytes of coded rows, whose `levels` are `a.stride` apart. What pads the last byte is never used.
static void decode_block(Real *restrict block, Stored a, const double *restrict levels, const double *restrict shift) {
  Real shifted[LEVELS][BLOCK];
  uint8_t bytes[BLOCK + sizeof(uint64_t)] = {0};
  if (a.cols < BLOCK) memset(shifted, 0, sizeof shifted);
  if (a.rows * CODES_IN_BYTE % SUMS) memset(block, 0, round_up(a.rows * CODES_IN_BYTE, SUMS) * BLOCK * sizeof(Real));
  for (size_t code = 0; code < LEVELS; code++) {
    for (size_t j = 0; j < a.cols; j++) shifted[code][j] = (Real)(levels[code * a.stride + j] - shift[j]);
  }
  for (size_t g = 0; g < a.rows; g++, block += CODES_IN_BYTE * BLOCK) {
    const uint8_t *from = (const uint8_t *)a.values.data + g * a.stride;
    if (a.cols == BLOCK) memcpy(bytes, from, BLOCK);
    else memcpy(bytes, from, a.cols);
    for (size_t j = 0; j < BLOCK; j += WIDTH) {
      Bits codes = widen_bytes(bytes + j);
      Reals level[LEVELS];
      UNROLLED for (int code = 0; code < LEVELS; code++) level[code] = *(Reals *)(shifted[code] + j);
      UNROLLED for (int i = 0; i < CODES_IN_BYTE; i++) {
        Reals low = choose_by_bit(codes, 2 * i, level[1], level[0]), high = choose_by_bit(codes, 2 * i, level[3], level[2]);
        *(Reals *)(block + i * BLOCK + j) = choose_by_bit(codes, 2 * i + 1, high, low);
      }
    }
  }
}

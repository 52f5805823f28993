// The Gram matrix of small whole numbers, such as pixels, counts and genotypes. In 16-bit arithmetic it is exact, and
// an instruction does four times the multiplications that it does in float64.
#pragma once

#include "vector.h"

#ifdef __SSE2__
#include <immintrin.h>

// Each lane holds one column's entries from two rows, or a sum. 256 products of the largest entries still fit in one.
typedef int32_t Pairs __attribute__((vector_size(LANES * sizeof(double)), may_alias));
typedef int32_t HalfPairs __attribute__((vector_size(LANES * sizeof(int32_t)), may_alias));
enum { PAIR_STRIP = 4 * LANES, LARGEST_INTEGER = 2047, INTEGER_DEPTH = 256 };

#if defined(__AVX512F__)
INLINE Pairs pair_products(Pairs a, Pairs b) { return (Pairs)_mm512_madd_epi16((__m512i)a, (__m512i)b); }
#elif defined(__AVX2__)
INLINE Pairs pair_products(Pairs a, Pairs b) { return (Pairs)_mm256_madd_epi16((__m256i)a, (__m256i)b); }
#else
INLINE Pairs pair_products(Pairs a, Pairs b) { return (Pairs)_mm_madd_epi16((__m128i)a, (__m128i)b); }
#endif

// Adding 1.5·2⁵² rounds a number, and leaves the integer in the low bits of the sum.
INLINE Mask low_bits(Vector x, Mask *usable) {
  Vector sum = x + 0x1.8p52;
  *usable &= (Mask)(sum - 0x1.8p52 == x) & (Mask)(x * x <= LARGEST_INTEGER * LARGEST_INTEGER);
  return (Mask)sum & 0xffff;
}

// Packs strips of PAIR_STRIP columns, padded with zeros. Gives up at the first rows that are not small whole numbers.
static bool pack_pairs(int32_t *packed, Matrix a, size_t depth) {
  for (size_t k = 0; k < a.rows; k += 2) {
    Mask usable = ~(Mask){0};
    for (size_t j = 0; j < a.cols || j % PAIR_STRIP; j += LANES) {
      Mask pair = {0};
      for (size_t r = 0; r < 2 && k + r < a.rows && j < a.cols; r++) {
        pair |= low_bits(load_first(row_of(a, k + r) + j, smaller(LANES, a.cols - j)), &usable) << 16 * r;
      }
      int32_t *to = packed + (j / PAIR_STRIP * depth + k / 2) * PAIR_STRIP + j % PAIR_STRIP;
      *(HalfPairs *)to = __builtin_convertvector(pair, HalfPairs);
    }
    for (int lane = 0; lane < LANES; lane++) if (!usable[lane]) return false;
  }
  return true;
}

static void pair_tile(Matrix c, const int32_t *left, const int32_t *right, size_t depth) {
  Pairs sums[TILE_ROWS][2] = {0};
  for (size_t i = 0; i < c.rows; i++) {
    UNROLLED for (int j = 0; j < PAIR_STRIP; j += 8) __builtin_prefetch(row_of(c, i) + j, 1, 2);
  }
  for (; depth > 0; depth--, left += PAIR_STRIP, right += PAIR_STRIP) {
    UNROLLED for (int i = 0; i < TILE_ROWS; i++) {
      UNROLLED for (int v = 0; v < 2; v++) sums[i][v] += pair_products(left[i] + (Pairs){0}, ((const Pairs *)right)[v]);
    }
  }
  Pairs totals[TILE_ROWS][2];
  UNROLLED for (int i = 0; i < TILE_ROWS; i++) totals[i][0] = sums[i][0], totals[i][1] = sums[i][1];
  for (size_t i = 0; i < c.rows; i++) {
    for (size_t j = 0; j < c.cols; j += LANES) {
      size_t count = smaller(LANES, c.cols - j);
      Vector total = __builtin_convertvector(((HalfPairs *)totals[i])[j / LANES], Vector);
      store_first(row_of(c, i) + j, load_first(row_of(c, i) + j, count) + total, count);
    }
  }
}

// C += Aᵀ·A on and above the diagonal, for at most INTEGER_DEPTH rows. Returns false, with C untouched, where it cannot.
static bool integer_gram(Matrix c, Matrix a, int32_t *packed) {
  size_t depth = (a.rows + 1) / 2;
  if (!pack_pairs(packed, a, depth)) return false;
  for (size_t j = 0; j < a.cols; j += PAIR_STRIP) {
    for (size_t i = 0; i < smaller(j + PAIR_STRIP, a.cols); i += TILE_ROWS) {
      const int32_t *left = packed + i / PAIR_STRIP * depth * PAIR_STRIP + i % PAIR_STRIP;
      pair_tile(part_of(c, i, j, TILE_ROWS, PAIR_STRIP), left, packed + j * depth, depth);
    }
  }
  return true;
}
#endif

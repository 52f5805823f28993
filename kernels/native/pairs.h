// Gram matrices in 16-bit integers, where an instruction does four times the multiplications that it does in float64.
// Each column of a block of rows is scaled and rounded. The products of what is left are exact.
#pragma once

#include "stored.h"

// Each lane holds one column's entries from two rows, or a sum of products.
typedef int32_t Pairs __attribute__((vector_size(sizeof(Vector)), may_alias));
typedef int32_t HalfPairs __attribute__((vector_size(sizeof(Vector) / 2), may_alias));

enum {
  PAIR_VECTORS = 4,  // Of float64, in a strip. As pairs, they are two.
  PAIR_STRIP = PAIR_VECTORS * LANES,
  PAIR_ROWS = LANES == 8 ? 8 : 4,  // Of a tile.
  PAIR_ROUND = LANES == 4 ? 2 : 1,  // Steps for each turn of a tile's loop.
  PAIR_DEPTH = 256,                // Rows in a block. More would leave fewer bits for each entry.
  LARGEST_ENTRY = 32767,
  LONGEST_COLUMN = 46000,  // Under √2³¹ even after rounding, so that no product of two columns overflows.
};

#if defined(__AVX512F__)
#define HAS_DOT_INSTRUCTION __builtin_cpu_supports("avx512vnni")
#else
#define HAS_DOT_INSTRUCTION false
#endif

INLINE Pairs add_products(bool dot_instruction, Pairs sum, Pairs a, Pairs b) {
  (void)dot_instruction;
#if defined(__AVX512F__)
  if (!dot_instruction) return sum + (Pairs)_mm512_madd_epi16((__m512i)a, (__m512i)b);
  __asm__("vpdpwssd %2, %1, %0" : "+v"(sum) : "v"(a), "v"(b));
  return sum;
#elif defined(__AVX2__)
  // Else the compiler regroups the additions, and runs out of registers.
  __asm__ volatile("vpaddd %1, %0, %0" : "+x"(sum) : "x"(_mm256_madd_epi16((__m256i)a, (__m256i)b)));
  return sum;
#elif defined(__SSE2__)
  return sum + (Pairs)_mm_madd_epi16((__m128i)a, (__m128i)b);
#else
  typedef uint32_t Bits __attribute__((vector_size(sizeof(Vector))));
  return sum + (a >> 16) * (b >> 16) + ((Pairs)((Bits)a << 16) >> 16) * ((Pairs)((Bits)b << 16) >> 16);
#endif
}

// Adding this rounds a number, and leaves the integer in the low bits of the sum.
static const double ROUNDER = 0x1.8p52;

// What to multiply each column by: 1 for whole numbers that fit, and else the most that fits. Returns whether all are 1.
// This takes a survey of the columns, which is added to as many columns as `totals` has.
static bool choose_scales(double *scales, Matrix totals, Matrix strip) {
  Tally tallies[PAIR_VECTORS];
  Mask fractions[PAIR_VECTORS] = {0};
  UNROLLED for (int v = 0; v < PAIR_VECTORS; v++) tallies[v] = empty_tally();
  for (size_t i = 0; i < strip.rows; i++) {
    UNROLLED for (int v = 0; v < PAIR_VECTORS; v++) {
      Vector x = load(row_of(strip, i) + v * LANES);
      tallies[v] = tallied(tallies[v], x), fractions[v] |= (Mask)(x + ROUNDER - ROUNDER - x);
    }
  }
  bool exact = true;
  UNROLLED for (int v = 0; v < PAIR_VECTORS; v++) {
    Tally t = tallies[v];
    add_tally(totals, v * LANES, t);
    Vector length = t.squares;
    for (int j = 0; j < LANES; j++) length[j] = sqrt(length[j]);
    Vector most = lesser(LONGEST_COLUMN / length, LARGEST_ENTRY / greater(t.high, -t.low));
    for (int j = 0; j < LANES; j++) {
      bool fits = !(fractions[v][j] & INT64_MAX) && (most[j] >= 1 || length[j] == 0);
      scales[v * LANES + j] = fits || length[j] == 0 ? 1 : most[j];
      exact &= fits;
    }
  }
  return exact;
}

// `strip` has a row of zeros after its last.
static void pack_pairs(int32_t *packed, Matrix strip, const double *scales) {
  for (size_t i = 0; i < strip.rows; i += 2, packed += PAIR_STRIP) {
    UNROLLED for (int j = 0; j < PAIR_STRIP; j += LANES) {
      Mask low = (Mask)(load(row_of(strip, i) + j) * load(scales + j) + ROUNDER) & 0xffff;
      Mask high = (Mask)(load(row_of(strip, i + 1) + j) * load(scales + j) + ROUNDER) & 0xffff;
      *(HalfPairs *)(packed + j) = __builtin_convertvector(low | high << 16, HalfPairs);
    }
  }
}

// The columns of a block of rows, in strips. Entry (i, j) stands for its integer times units[j].
typedef struct {
  size_t depth;  // Pairs of rows.
  int32_t *pairs;
  double *units;
} Rounded;

// In doubles.
static size_t room_to_round(size_t cols) { return round_up(cols, PAIR_STRIP) * (1 + PAIR_DEPTH / 4) + PAIR_DEPTH * PAIR_STRIP; }

// Returns whether nothing was lost. Without `totals` to add the survey to, it gives up as soon as something would be.
static bool round_block(Rounded *block, double *room, Stored a, const double *shift, const Matrix *totals) {
  double *units = room + PAIR_DEPTH * PAIR_STRIP;
  *block = (Rounded){(a.rows + 1) / 2, (int32_t *)(units + round_up(a.cols, PAIR_STRIP)), units};
  bool exact = true;
  for (size_t j = 0; j < a.cols; j += PAIR_STRIP) {
    Matrix strip = shifted_strip(room, PAIR_STRIP, stored_part(a, 0, j, a.rows, PAIR_STRIP), shift + j);
    exact &= choose_scales(units + j, totals ? part_of(*totals, 0, j, 4, PAIR_STRIP) : (Matrix){0}, strip);
    if (!exact && !totals) break;
    if (a.rows % 2) memset(row_of(strip, a.rows), 0, PAIR_STRIP * sizeof(double));
    pack_pairs(block->pairs + j * block->depth, strip, units + j);
    UNROLLED for (int v = 0; v < PAIR_STRIP; v += LANES) store(units + j + v, 1 / load(units + j + v));
  }
  return exact;
}

INLINE void pair_step(bool dot_instruction, Pairs sums[][2], const int32_t *left, const Pairs *right) {
  UNROLLED for (int r = 0; r < PAIR_ROWS; r++) {
    UNROLLED for (int v = 0; v < 2; v++) sums[r][v] = add_products(dot_instruction, sums[r][v], left[r] + (Pairs){0}, right[v]);
  }
}

// Adds the tile with its corner at (i, j) to C.
INLINE void pair_tile(bool dot_instruction, Matrix c, Rounded block, size_t i, size_t j) {
  const int32_t *left = block.pairs + i / PAIR_STRIP * PAIR_STRIP * block.depth + i % PAIR_STRIP;
  const Pairs *right = (const Pairs *)(block.pairs + j * block.depth);
  Matrix target = part_of(c, i, j, PAIR_ROWS, PAIR_STRIP);
  for (size_t r = 0; r < target.rows; r++) {
    UNROLLED for (int v = 0; v < PAIR_STRIP; v += CACHE_LINE / sizeof(double)) __builtin_prefetch(row_of(target, r) + v, 1, 2);
  }
  Pairs sums[PAIR_ROWS][2] = {0};
  Fetcher ahead = fetcher(&upcoming, block.depth / PAIR_ROUND, CACHE_LINE, left);
  for (size_t rounds = block.depth / PAIR_ROUND; rounds > 0; rounds--) {
    fetch_next(&ahead);
    UNROLLED for (int k = 0; k < PAIR_ROUND; k++, left += PAIR_STRIP, right += 2) pair_step(dot_instruction, sums, left, right);
  }
  if (block.depth % PAIR_ROUND) pair_step(dot_instruction, sums, left, right);
  Pairs totals[PAIR_ROWS][2];
  UNROLLED for (int r = 0; r < PAIR_ROWS; r++) totals[r][0] = sums[r][0], totals[r][1] = sums[r][1];
  for (size_t r = 0; r < target.rows; r++) {
    for (size_t v = 0; v < target.cols; v += LANES) {
      size_t count = smaller(LANES, target.cols - v);
      Vector total = __builtin_convertvector(((HalfPairs *)totals[r])[v / LANES], Vector) * load(block.units + j + v);
      store_first(row_of(target, r) + v, load_first(row_of(target, r) + v, count) + block.units[i + r] * total, count);
    }
  }
}

// C += Aᵀ·A on and above the diagonal.
static void pair_gram(Matrix c, Rounded block) {
  for (size_t j = 0; j < c.cols; j += PAIR_STRIP) {
    for (size_t i = 0; i < smaller(j + PAIR_STRIP, c.cols); i += PAIR_ROWS) {
      if (HAS_DOT_INSTRUCTION) pair_tile(true, c, block, i, j);
      else pair_tile(false, c, block, i, j);
    }
  }
}

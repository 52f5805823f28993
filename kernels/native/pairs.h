// Gram matrices in 16-bit integers, where an instruction does four times the multiplications that it does in float64.
// Each column of a block of rows is scaled and rounded. The products of what is left are exact.
#pragma once

#include "stored.h"

// Each lane holds one column's entries from two rows, or a sum of products.
typedef int32_t Pairs __attribute__((vector_size(sizeof(Vector)), may_alias));
typedef uint32_t PairBits __attribute__((vector_size(sizeof(Vector))));
typedef union {
  Pairs whole;
  WholeLanes halves[2];
} Halves;

enum {
  PAIR_VECTORS = 4,  // Of float64, in a strip. As pairs, they are two.
  PAIR_STRIP = PAIR_VECTORS * LANES,
  PAIR_ROWS = LANES == 8 ? 8 : 4,  // Of a tile.
  PAIR_ROUND = LANES == 4 ? 2 : 1,  // Steps for each turn of a tile's loop.
  PAIR_DEPTH = 256,                // Rows in a block. More would leave fewer bits for each entry.
  FIRST_LOOK = 7,                  // The row at which a search for fractions may end.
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
  return sum + (a >> 16) * (b >> 16) + ((Pairs)((PairBits)a << 16) >> 16) * ((Pairs)((PairBits)b << 16) >> 16);
#endif
}

// Adding this rounds a number, and leaves the integer in the low bits of the sum.
static const double ROUNDER = 0x1.8p52;

// Two vectors at a time leave room in the registers for their tallies.
INLINE void tally_pair(Tally *tallies, Matrix strip, size_t j) {
  Tally first = empty_tally(), second = first;
  for (size_t i = 0; i < strip.rows; i++) {
    first = tallied(first, load(row_of(strip, i) + j)), second = tallied(second, load(row_of(strip, i) + j + LANES));
  }
  tallies[0] = first, tallies[1] = second;
}

// Has bits beside the sign in each lane whose column has a fraction. It stops early once they all have.
INLINE Mask fractions_in(Matrix strip, size_t j) {
  Mask fractions = {0};
  for (size_t i = 0; i < strip.rows; i++) {
    Vector x = load(row_of(strip, i) + j);
    fractions |= (Mask)(x + ROUNDER - ROUNDER - x);
    if (i == FIRST_LOOK && sum_lanes((Vector)((Mask)splat(1) & ((fractions & INT64_MAX) == 0))) == 0) break;
  }
  return fractions;
}

// What to multiply each column by: 1 for whole numbers that fit, and else the most that fits. Returns whether all are 1.
// This takes a survey of the columns, which is added to as many columns as `totals` has.
static bool choose_scales(double *scales, Matrix totals, Matrix strip) {
  Tally tallies[PAIR_VECTORS];
  UNROLLED for (int v = 0; v < PAIR_VECTORS; v += 2) tally_pair(tallies + v, strip, v * LANES);
  bool exact = true;
  UNROLLED for (int v = 0; v < PAIR_VECTORS; v++) {
    Tally t = tallies[v];
    Mask fractions = fractions_in(strip, v * LANES);
    add_tally(totals, v * LANES, t);
    Vector length = t.squares;
    for (int j = 0; j < LANES; j++) length[j] = sqrt(length[j]);
    Vector most = lesser(LONGEST_COLUMN / length, LARGEST_ENTRY / greater(t.high, -t.low));
    for (int j = 0; j < LANES; j++) {
      bool fits = !(fractions[j] & INT64_MAX) && (most[j] >= 1 || length[j] == 0);
      scales[v * LANES + j] = fits || length[j] == 0 ? 1 : most[j];
      exact &= fits;
    }
  }
  return exact;
}

// Two vectors of a row, scaled and rounded.
INLINE Pairs rounded_lanes(const double *row, const double *scales) {
  Vector first = load(row) * load(scales) + ROUNDER, second = load(row + LANES) * load(scales + LANES) + ROUNDER;
#if defined(__AVX2__) && !defined(__AVX512F__)
  return (Pairs)_mm256_permute4x64_pd((__m256d)_mm256_shuffle_ps((__m256)first, (__m256)second, 0x88), 0xd8);
#else
  return (Halves){.halves = {__builtin_convertvector((Mask)first, WholeLanes), __builtin_convertvector((Mask)second, WholeLanes)}}.whole;
#endif
}

// `strip` has a row of zeros after its last.
static void pack_pairs(int32_t *restrict packed, Matrix strip, const double *restrict scales) {
  for (size_t i = 0; i < strip.rows; i += 2, packed += PAIR_STRIP) {
    UNROLLED for (int j = 0; j < PAIR_STRIP; j += 2 * LANES) {
      Pairs low = rounded_lanes(row_of(strip, i) + j, scales + j), high = rounded_lanes(row_of(strip, i + 1) + j, scales + j);
      *(Pairs *)(packed + j) = (low & 0xffff) | (Pairs)((PairBits)high << 16);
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
INLINE void pair_tile(bool dot_instruction, Matrix c, Rounded block, size_t i, size_t j, size_t pace) {
  const int32_t *left = block.pairs + i / PAIR_STRIP * PAIR_STRIP * block.depth + i % PAIR_STRIP;
  const Pairs *right = (const Pairs *)(block.pairs + j * block.depth);
  Matrix target = part_of(c, i, j, PAIR_ROWS, PAIR_STRIP);
  fetch_tile(target, PAIR_STRIP);
  Pairs sums[PAIR_ROWS][2] = {0};
  Fetcher ahead = fetcher(&upcoming, block.depth / PAIR_ROUND, pace, left);
  for (size_t rounds = block.depth / PAIR_ROUND; rounds > 0; rounds--) {
    fetch_next(&ahead);
    UNROLLED for (int k = 0; k < PAIR_ROUND; k++, left += PAIR_STRIP, right += 2) pair_step(dot_instruction, sums, left, right);
  }
  for (size_t k = 0; k < block.depth % PAIR_ROUND; k++, left += PAIR_STRIP, right += 2) pair_step(dot_instruction, sums, left, right);
  UNROLLED for (int r = 0; r < PAIR_ROWS; r++) {
    UNROLLED for (int v = 0; v < PAIR_VECTORS; v++) {
      add_within(target, r, v * LANES, block.units[i + r] * (widen_wholes((Halves){sums[r][v / 2]}.halves[v % 2]) * load(block.units + j + v * LANES)));
    }
  }
}

// C += Aᵀ·A on and above the diagonal.
static void pair_gram(Matrix c, Rounded block) {
  // Enough for the next block, in float64, to arrive by the end of this one. Asking for it sooner would stall the tiles.
  size_t pace = smaller(CACHE_LINE, 1 + 4 * sizeof(double) * PAIR_ROWS * PAIR_STRIP * PAIR_ROUND / (c.cols + 1));
  for (size_t j = 0; j < c.cols; j += PAIR_STRIP) {
    for (size_t i = 0; i < smaller(j + PAIR_STRIP, c.cols); i += PAIR_ROWS) {
      if (HAS_DOT_INSTRUCTION) pair_tile(true, c, block, i, j, pace);
      else pair_tile(false, c, block, i, j, pace);
    }
  }
}

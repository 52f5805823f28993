// Kernels for entries of two bits. The twins are in numeric/coded.ts.
#include "stored.h"

// Columns that are taken together, so that their levels or their counts stay in the nearest cache.
enum { CODED_COLS = 256 };

static void decode(Call *call) {
  Matrix out = take_matrix(call);
  Coded a = take_coded(call);
  if (!require(call, out.rows == a.rows && out.cols == a.bytes.cols, "shapes do not match")) return;
  double levels[CODED_COLS][LEVELS];
  for (size_t first = 0; first < out.cols; first += CODED_COLS) {
    Matrix part = part_of(out, 0, first, out.rows, CODED_COLS);
    for (size_t j = 0; j < part.cols; j++) {
      for (size_t code = 0; code < LEVELS; code++) levels[j][code] = a.levels[code * out.cols + first + j];
    }
    for (size_t i = 0; i < part.rows; i++) {
      const uint8_t *from = (const uint8_t *)a.bytes.values.data + i / CODES_IN_BYTE * out.cols + first;
      double *to = row_of(part, i);
      for (size_t j = 0, bit = 2 * (i % CODES_IN_BYTE); j < part.cols; j++) to[j] = levels[j][from[j] >> bit & 3];
    }
  }
}

// How many of the bits 0, 2, 4 and 6 are set, where no other is.
INLINE uint8_t count_even_bits(uint8_t bits) {
  uint8_t pairs = (bits + (bits >> 2)) & 0x33;
  return (pairs + (pairs >> 4)) & 0xf;
}

// The entries that have each code, in `cols` columns from `first` on.
static void count_codes(uint32_t counts[LEVELS][CODED_COLS], Coded a, size_t first, size_t cols) {
  memset(counts, 0, LEVELS * sizeof *counts);
  for (size_t g = 0; g < a.bytes.rows; g++) {
    const uint8_t *restrict from = (const uint8_t *)a.bytes.values.data + g * a.bytes.cols + first;
    uint8_t used = 0x55 >> 2 * (CODES_IN_BYTE - smaller(CODES_IN_BYTE, a.rows - g * CODES_IN_BYTE));
    for (size_t j = 0; j < cols; j++) {
      uint8_t low = from[j] & used, high = from[j] >> 1 & used;
      counts[1][j] += count_even_bits(low & ~high);
      counts[2][j] += count_even_bits(high & ~low);
      counts[3][j] += count_even_bits(low & high);
    }
  }
  for (size_t j = 0; j < cols; j++) counts[0][j] = a.rows - counts[1][j] - counts[2][j] - counts[3][j];
}

static void survey_coded(Call *call) {
  Matrix totals = take_matrix(call);
  Coded a = take_coded(call);
  const double *shift = take_doubles(call, a.bytes.cols);
  bool has_counts = totals.rows == 5;
  if (!require(call, (has_counts || totals.rows == 4) && totals.cols == a.bytes.cols, "shapes do not match")) return;
  uint32_t counts[LEVELS][CODED_COLS];
  for (size_t first = 0; first < totals.cols; first += CODED_COLS) {
    Matrix part = part_of(totals, 0, first, totals.rows, CODED_COLS);
    count_codes(counts, a, first, part.cols);
    double *sums = row_of(part, 0), *squares = row_of(part, 1), *lows = row_of(part, 2), *highs = row_of(part, 3);
    for (size_t code = 0; code < LEVELS; code++) {
      for (size_t j = 0; j < part.cols; j++) {
        double x = a.levels[code * totals.cols + first + j] - shift[first + j], count = counts[code][j];
        if (count == 0 || (has_counts && x != x)) continue;
        sums[j] += count * x, squares[j] += count * x * x;
        lows[j] = x < lows[j] ? x : lows[j], highs[j] = x > highs[j] ? x : highs[j];
        if (has_counts) row_of(part, 4)[j] += count;
      }
    }
  }
}

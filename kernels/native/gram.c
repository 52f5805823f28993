// Gram matrices. The twins are in numeric/gram.ts.
#include "pairs.h"

// Both factors come from one packed copy of a block of rows. It is in bands, each one vector wide and BAND_DEPTH rows
// deep, so a tile reads whole cache lines, and a strip's bands stay in the first-level cache while the others pass by.
enum { BAND_DEPTH = 128, BAND = BAND_DEPTH * LANES, BAND_PACE = 4 * LANES };

// The loop is not unrolled: a tile fills all of AVX2's registers, and the compiler would spill some to mix its steps.
INLINE void band_tile(int vectors, Matrix c, const double *left, const double *right, size_t depth) {
  fetch_tile(c, vectors * LANES);
  Vector sums[TILE_ROWS][TILE_VECTORS] = {0};
  Fetcher ahead = fetcher(&upcoming, depth, BAND_PACE, left);
  for (size_t k = 0; k < depth * LANES; k += LANES) {
    fetch_next(&ahead);
    UNROLLED for (int r = 0; r < TILE_ROWS; r++) {
      Vector x = splat(left[r / LANES * BAND + r % LANES + k]);
      UNROLLED for (int v = 0; v < vectors; v++) sums[r][v] += x * load(right + v * BAND + k);
    }
  }
  UNROLLED for (size_t r = 0; r < TILE_ROWS; r++) {
    UNROLLED for (int v = 0; v < vectors; v++) add_within(c, r, v * LANES, sums[r][v]);
  }
}

// Tiles that lie below the diagonal are passed over.
static void gram_block(Matrix c, Stored a, const double *shift, double *bands) {
  for (size_t j = 0; j < a.cols; j += STRIP) {
    shift_into(bands + j / LANES * BAND, STRIP, LANES, BAND, stored_part(a, 0, j, a.rows, STRIP), shift + j);
    for (size_t i = 0; i < smaller(j + STRIP, a.cols); i += TILE_ROWS) {
      size_t first = i > j ? i : j;
      Matrix target = part_of(c, i, first, TILE_ROWS, j + STRIP - first);
      const double *left = bands + i / LANES * BAND, *right = bands + first / LANES * BAND;
      if (target.cols <= LANES) band_tile(1, target, left, right, a.rows);
      else if (target.cols <= 2 * LANES) band_tile(2, target, left, right, a.rows);
      else band_tile(TILE_VECTORS, target, left, right, a.rows);
    }
  }
}

// Small whole numbers, such as pixels, counts and genotypes, lose nothing in 16 bits.
static void gram(Call *call) {
  Matrix c = take_matrix(call);
  Stored a = take_stored(call);
  if (!require(call, c.rows == a.cols && c.cols == a.cols, "shapes do not match")) return;
  double *room = workspace(round_up(a.cols, STRIP) * BAND_DEPTH + room_to_round(a.cols));
  const double *shift = take_doubles(call, a.cols);
  if (!require(call, room, "out of memory")) return;
  size_t k = 0;
  for (Rounded block; k < a.rows && round_block(&block, room, stored_part(a, k, 0, PAIR_DEPTH, a.cols), shift, NULL); k += PAIR_DEPTH) {
    pair_gram(c, block);
  }
  for (; k < a.rows; k += BAND_DEPTH) gram_block(c, stored_part(a, k, 0, BAND_DEPTH, a.cols), shift, room);
}

static void rounded_gram(Call *call) {
  Matrix c = take_matrix(call), totals = take_matrix(call);
  Stored a = take_stored(call);
  if (!require(call, c.rows == a.cols && c.cols == a.cols && totals.rows == 4 && totals.cols == a.cols, "shapes do not match")) return;
  double *room = workspace(room_to_round(a.cols));
  const double *shift = take_doubles(call, a.cols);
  if (!require(call, room, "out of memory")) return;
  for (size_t k = 0; k < a.rows; k += PAIR_DEPTH) {
    Rounded block;
    call->result += !round_block(&block, room, stored_part(a, k, 0, PAIR_DEPTH, a.cols), shift, &totals);
    pair_gram(c, block);
  }
}

// Gram matrices. The twins are in numeric/gram.ts.
#include "pairs.h"
#include "tile.h"

// Both factors come from one packed copy, and tiles that lie below the diagonal are passed over.
static void gram_block(Matrix c, Stored a, const double *shift, double *packed) {
  Update add = {1, true, &upcoming};
  for (size_t j = 0; j < a.cols; j += STRIP) {
    Matrix right = shifted_strip(packed + j * a.rows, STRIP, stored_part(a, 0, j, a.rows, STRIP), shift + j);
    for (size_t i = 0; i < j + right.cols; i += TILE_ROWS) {
      size_t skip = i > j ? i - j : 0;
      Matrix target = part_of(c, i, j + skip, TILE_ROWS, right.cols - skip);
      Left left = {packed + i / STRIP * STRIP * a.rows + i % STRIP, 1, STRIP};
      Matrix columns = {a.rows, target.cols, STRIP, right.values + skip};
      for (size_t r = 0; r < target.rows; r++) {
        UNROLLED for (int v = 0; v < STRIP; v += CACHE_LINE / sizeof(double)) __builtin_prefetch(row_of(target, r) + v, 1, 2);
      }
      if (target.rows == TILE_ROWS && target.cols == STRIP) {
        tile(TILE_ROWS, TILE_VECTORS, LANES, target.values, c.stride, left, columns, add);
      } else multiply_strip(target, left, columns, add);
    }
  }
}

// Small whole numbers, such as pixels, counts and genotypes, lose nothing in 16 bits.
static void gram(Call *call) {
  Matrix c = take_matrix(call);
  Stored a = take_stored(call);
  if (!require(call, c.rows == a.cols && c.cols == a.cols, "shapes do not match")) return;
  double *room = workspace((a.cols + STRIP) * DEPTH + room_to_round(a.cols));
  const double *shift = take_doubles(call, a.cols);
  if (!require(call, room, "out of memory")) return;
  size_t k = 0;
  for (Rounded block; k < a.rows && round_block(&block, room, stored_part(a, k, 0, PAIR_DEPTH, a.cols), shift, NULL); k += PAIR_DEPTH) {
    pair_gram(c, block);
  }
  for (; k < a.rows; k += DEPTH) gram_block(c, stored_part(a, k, 0, DEPTH, a.cols), shift, room);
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

// Dense products. The twins, which are the specification, are in numeric/products.ts.
#include "tile.h"

enum {
  STREAMS = 32,             // Rows of B that can be read where they lie, with no packing.
  FAR_STREAMS = 8,          // The same where B comes from memory.
  CACHED_VALUES = 1 << 20,  // Of a B that is likely to be in a cache.
  FEW_ROWS = 32,            // Up to this many rows of C, a packed strip of B is not used often enough to pay.
  NARROW_STRIDE = 128,      // Rows of B this close together are as good as packed.
  NARROW_DEPTH = 256,       // Rows of such a B that stay in the cache while its strips are taken in turn.
  SPAN_COLS = 1536,         // A block of C of this size stays in the second-level cache.
  SPAN_ROWS = 384,
};

static void multiply_block(Matrix c, Left a, Matrix b, Update update) {
  ALIGNED double packed[DEPTH * STRIP];
  bool few_rows = c.rows <= FEW_ROWS, narrow = b.stride <= NARROW_STRIDE;
  size_t streams = b.rows * b.stride > CACHED_VALUES ? FAR_STREAMS : STREAMS;
  size_t depth = narrow ? (b.cols <= STRIP ? b.rows + 1 : NARROW_DEPTH) : few_rows ? streams : DEPTH;
  size_t k = 0;
  do {
    Left left = {a.values + k * a.depth_step, a.row_step, a.depth_step};
    for (size_t j = 0; j < c.cols; j += STRIP) {
      Matrix right = part_of(b, k, j, depth, STRIP);
      if (!narrow && !few_rows) right = pack_strip(packed, right);
      multiply_strip(part_of(c, 0, j, c.rows, STRIP), left, right, update);
    }
    update.add = true;
  } while ((k += depth) < b.rows);
}

static void multiply_all(Matrix c, Left a, Matrix b, Update update) {
  for (size_t i = 0; i < c.rows; i += SPAN_ROWS) {
    Left left = {a.values + i * a.row_step, a.row_step, a.depth_step};
    for (size_t j = 0; j < c.cols; j += SPAN_COLS) {
      multiply_block(part_of(c, i, j, SPAN_ROWS, SPAN_COLS), left, part_of(b, 0, j, b.rows, SPAN_COLS), update);
    }
  }
}

static void multiply(Call *call) {
  Matrix c = take_matrix(call), a = take_matrix(call), b = take_matrix(call);
  Update update = {.stream = &upcoming};
  update.alpha = take_number(call);
  update.add = take_flag(call);
  if (!require(call, c.rows == a.rows && a.cols == b.rows && b.cols == c.cols, "shapes do not match")) return;
  multiply_all(c, (Left){a.values, a.stride, 1}, b, update);
}

static void accumulate(Call *call) {
  Matrix c = take_matrix(call), a = take_matrix(call), b = take_matrix(call);
  double alpha = take_number(call);
  if (!require(call, c.rows == a.cols && a.rows == b.rows && b.cols == c.cols, "shapes do not match")) return;
  multiply_all(c, (Left){a.values, 1, a.stride}, b, (Update){alpha, true, &upcoming});
}

// A tile's shape, the length of its sums, and the rows of A that stay in the cache while all of B passes.
enum { DOT_ROWS = LANES == 8 ? 4 : 3, DOT_COLS = 4, DOT_DEPTH = 512, DOT_SPAN = 12 };

INLINE void dot_step(int rows, int cols, Vector sums[][DOT_COLS], Matrix a, Matrix b, size_t k, size_t count) {
  Vector left[DOT_ROWS];
  UNROLLED for (int i = 0; i < rows; i++) left[i] = load_some(row_of(a, i) + k, count);
  UNROLLED for (int j = 0; j < cols; j++) {
    Vector right = load_some(row_of(b, j) + k, count);
    UNROLLED for (int i = 0; i < rows; i++) sums[i][j] += left[i] * right;
  }
}

INLINE void dot_tile(int rows, int cols, double *c, size_t c_stride, Matrix a, Matrix b) {
  Vector sums[DOT_ROWS][DOT_COLS] = {0};
  size_t k = 0;
  for (; k + LANES <= a.cols; k += LANES) dot_step(rows, cols, sums, a, b, k, LANES);
  if (k < a.cols) dot_step(rows, cols, sums, a, b, k, a.cols - k);
  UNROLLED for (int i = 0; i < rows; i++) {
    UNROLLED for (int j = 0; j < cols; j++) c[i * c_stride + j] += sum_lanes(sums[i][j]);
  }
}

// Every row of A meets a few rows of B, which are read from memory once.
INLINE void dot_columns(int cols, Matrix c, Matrix a, Matrix b) {
  for (size_t i = 0; i < a.rows;) {
    Matrix part = part_of(a, i, 0, DOT_ROWS, a.cols);
    if (part.rows == DOT_ROWS) dot_tile(DOT_ROWS, cols, row_of(c, i), c.stride, part, b), i += DOT_ROWS;
    else if (part.rows >= 2) dot_tile(2, cols, row_of(c, i), c.stride, part, b), i += 2;
    else dot_tile(1, cols, row_of(c, i), c.stride, part, b), i += 1;
  }
}

static void dots(Call *call) {
  Matrix c = take_matrix(call), a = take_matrix(call), b = take_matrix(call);
  if (!require(call, c.rows == a.rows && c.cols == b.rows && a.cols == b.cols, "shapes do not match")) return;
  for (size_t i = 0; i < c.rows && c.cols; i++) memset(row_of(c, i), 0, c.cols * sizeof(double));
  // With few rows on either side, little has to stay in the cache, and long runs suit the prefetcher better than blocks do.
  size_t depth = smaller(a.rows, b.rows) <= 2 * DOT_COLS ? 4 * DOT_DEPTH : DOT_DEPTH;
  for (size_t k = 0; k < a.cols; k += depth) {
    for (size_t i = 0; i < a.rows; i += DOT_SPAN) {
      Matrix left = part_of(a, i, k, DOT_SPAN, depth);
      for (size_t j = 0; j < b.rows;) {
        Matrix target = part_of(c, i, j, DOT_SPAN, DOT_COLS), right = part_of(b, j, k, DOT_COLS, depth);
        if (right.rows == DOT_COLS) dot_columns(DOT_COLS, target, left, right), j += DOT_COLS;
        else dot_columns(1, target, left, right), j += 1;
      }
    }
  }
}

static void row_dots(Call *call) {
  Array out = take_array(call, napi_float64_array);
  Matrix a = take_matrix(call), b = take_matrix(call);
  if (!require(call, out.length >= a.rows && a.rows == b.rows && a.cols == b.cols, "shapes do not match")) return;
  for (size_t i = 0; i < a.rows; i++) {
    double *product = (double *)out.data + i;
    *product = 0;
    dot_tile(1, 1, product, 0, part_of(a, i, 0, 1, a.cols), part_of(b, i, 0, 1, b.cols));
  }
}

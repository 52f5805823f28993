// The Gram matrix of compressed sparse rows, in one of three ways. The twin is in numeric/sparse.ts.
#include "vector.h"

// Entries in a row, on average, from which it pays to sort a panel's entries by column.
enum { LONG_ROW = 32 };

// An entry, and the end of its row.
typedef struct {
  int32_t entry, end;
} Run;

INLINE void add_run(Matrix c, Sparse a, Run run) {
  const int32_t *indices = a.indices.data;
  const double *values = a.values.data;
  double *row = row_of(c, indices[run.entry]), value = values[run.entry];
  _Pragma("GCC unroll 4") for (int32_t f = run.entry; f < run.end; f++) row[indices[f]] += value * values[f];
}

// Where each column starts when the entries of some rows are sorted by column. `starts` has room for one more.
static int32_t *column_starts(int32_t *starts, Sparse a, size_t first, size_t rows) {
  const int32_t *offsets = (const int32_t *)a.offsets.data + first, *indices = a.indices.data;
  memset(starts, 0, (a.cols + 1) * sizeof(int32_t));
  for (int32_t e = offsets[0]; e < offsets[rows]; e++) starts[indices[e] + 1]++;
  for (size_t j = 0; j < a.cols; j++) starts[j + 1] += starts[j];
  return starts;
}

// Takes the entries a column at a time, so that one row of C stays in the cache for all that is added to it.
static void gram_by_columns(Matrix c, Sparse a, Run *runs, size_t count) {
  const int32_t *offsets = a.offsets.data, *indices = a.indices.data;
  int32_t *starts = column_starts((int32_t *)(runs + count), a, 0, a.rows);
  for (size_t i = 0; i < a.rows; i++) {
    for (int32_t e = offsets[i]; e < offsets[i + 1]; e++) runs[starts[indices[e]]++] = (Run){e, offsets[i + 1]};
  }
  for (size_t at = 0; at < count; at++) add_run(c, a, runs[at]);
}

// The most rows and columns of the part of a panel that is made dense at a time, which stays in the cache.
enum { PATCH_ROWS = 160, PATCH_VECTORS = 8, PATCH_COLS = PATCH_VECTORS * LANES };

// Some rows of a panel, a column at a time: column j has the entries from `starts[j]` up to `starts[j + 1]`.
typedef struct {
  int32_t *starts, *rows;
  double *values;
} Columns;

static void sort_by_column(Columns to, Sparse a, size_t first, size_t rows) {
  const int32_t *offsets = (const int32_t *)a.offsets.data + first, *indices = a.indices.data;
  // Placing a column's entries moves its start on to the next column's, so the starts are counted one place late.
  int32_t *next = column_starts(to.starts + 1, a, first, rows);
  to.starts[0] = 0;
  for (size_t i = 0; i < rows; i++) {
    for (int32_t e = offsets[i]; e < offsets[i + 1]; e++) {
      int32_t at = next[indices[e]]++;
      to.rows[at] = (int32_t)i, to.values[at] = ((const double *)a.values.data)[e];
    }
  }
}

// Adds to the columns of C from `left` on, as sparse columns times a dense patch.
static void add_patch(Matrix c, Columns a, size_t rows, size_t left) {
  ALIGNED double patch[PATCH_ROWS][PATCH_COLS];
  memset(patch, 0, rows * sizeof *patch);
  size_t right = smaller(left + PATCH_COLS, c.cols);
  for (size_t j = left; j < right; j++) {
    for (int32_t e = a.starts[j]; e < a.starts[j + 1]; e++) patch[a.rows[e]][j - left] = a.values[e];
  }
  for (size_t j = 0; j < right; j++) {
    double *to = row_of(c, j) + left;
    UNROLLED for (int v = 0; v <= PATCH_COLS; v += 8) __builtin_prefetch(to + 4 * c.stride + v, 1, 3);
    Vector sums[PATCH_VECTORS] = {0};
    for (int32_t e = a.starts[j]; e < a.starts[j + 1]; e++) {
      UNROLLED for (int v = 0; v < PATCH_VECTORS; v++) sums[v] += a.values[e] * load(patch[a.rows[e]] + v * LANES);
    }
    UNROLLED for (int v = 0; v < PATCH_VECTORS; v++, to += LANES) {
      size_t at = left + v * LANES;
      if (at + LANES <= right) store(to, load(to) + sums[v]);
      else if (at < right) store_first(to, load_first(to, right - at) + sums[v], right - at);
    }
  }
}

// Where the rows are fairly full, whole vectors of a dense factor cost less than the single entries of a sparse one.
static bool gram_by_patches(Matrix c, Sparse a, size_t count) {
  if (count <= LONG_ROW * a.rows || 5 * LANES * count < 2 * a.rows * a.cols) return false;
  size_t patches = round_up(a.rows, PATCH_ROWS) / PATCH_ROWS, step = round_up(a.rows, patches) / patches;
  double *room = workspace(count + (count + a.cols) / 2 + 2);
  if (!room) return false;
  Columns columns = {(int32_t *)(room + count) + count, (int32_t *)(room + count), room};
  for (size_t i = 0; i < a.rows; i += step) {
    size_t rows = smaller(step, a.rows - i);
    sort_by_column(columns, a, i, rows);
    for (size_t left = 0; left < a.cols; left += PATCH_COLS) add_patch(c, columns, rows, left);
  }
  return true;
}

static void sparse_gram(Call *call) {
  Matrix c = take_matrix(call);
  Sparse a = take_sparse(call, c);
  if (!require(call, c.rows == a.cols && c.cols == a.cols, "shapes do not match")) return;
  const int32_t *offsets = a.offsets.data;
  size_t count = offsets[a.rows] - offsets[0];
  if (gram_by_patches(c, a, count)) return;
  Run *runs = count > LONG_ROW * a.rows ? (Run *)workspace(count + a.cols / 2 + 1) : NULL;
  if (runs) gram_by_columns(c, a, runs, count);
  for (size_t i = 0; !runs && i < a.rows; i++) {
    for (int32_t e = offsets[i]; e < offsets[i + 1]; e++) add_run(c, a, (Run){e, offsets[i + 1]});
  }
}

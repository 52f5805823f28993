// The two products of a pass over dense rows: Y = B·X and Z += Bᵀ·Y, for B = stored − shift. The twins are in
// numeric/sweep.ts. This unit is compiled for each instruction set, with REAL as double and again as float.
//
// B is made in the cache, a group of rows at a time, and its columns are cut into blocks. Each block of one group adds
// its share to Z, and is then replaced by the same block of the next group, which adds its share to Y. So the stored
// rows are read at an even pace, and only X, Z and one group need stay in the cache, however wide the matrix is.
//
// B's entries are taken two neighbours at a time, so that half a register's worth of vectors fills it. X and Z are
// interleaved to match: one of their lines has, for each vector in turn, its entries for two columns of B.
#include "sweep-block.h"
#include "sweep-single.h"

enum {
  CACHED_BYTES = 1 << 20,  // Of an X that stays near the core.
  SHORT_SUM = 16 * BLOCK,  // Terms of Y that are summed as Real before they are added in float64.
};

// Two neighbouring numbers, over and over.
INLINE Reals repeat_pair(const Real *pair) {
  typedef int64_t Pair __attribute__((aligned(sizeof(float)), may_alias));
  if (IS_NARROW) return (Reals)((Mask){0} + *(const Pair *)pair);
#if defined(__AVX512F__)
  return (Reals)_mm512_broadcast_f64x2(_mm_loadu_pd((const double *)pair));
#elif defined(__AVX2__)
  return (Reals)_mm256_broadcast_pd((const __m128d *)pair);
#else
  return *(const Reals *)pair;
#endif
}

// What is fetched a little at each step of a tile: the next block's stored rows, and what it keeps of B.
typedef struct {
  const char *at, *end_of_row, *kept;
  size_t rows_left, length, stride, pace, kept_pace;
} Ahead;

INLINE void fetch_some(Ahead *ahead) {
  __builtin_prefetch(ahead->kept, 0, 2), ahead->kept += ahead->kept_pace;
  if (ahead->at >= ahead->end_of_row) {
    if (!ahead->rows_left) return;
    ahead->rows_left--, ahead->end_of_row += ahead->stride, ahead->at = ahead->end_of_row - ahead->length;
  }
  __builtin_prefetch(ahead->at, 0, 2), __builtin_prefetch(ahead->at + ahead->pace / 2, 0, 2);
  ahead->at += ahead->pace;
}

// C += L·R. L's pair (i, k) is at left[i * row_step + k * depth_step], and rows of C and R are `stride` apart.
INLINE void tile(int vectors, Real *c, const Real *left, size_t row_step, size_t depth_step, const Real *right, size_t depth,
                 size_t stride, Ahead *ahead) {
  int rows = SUMS / vectors;
  Reals sums[SUMS] = {0};
  for (size_t k = 0; k < depth; k++, left += depth_step, right += stride) {
    fetch_some(ahead);
    UNROLLED for (int i = 0; i < rows; i++) {
      Reals pair = repeat_pair(left + i * row_step);
      UNROLLED for (int v = 0; v < vectors; v++) sums[i * vectors + v] += pair * ((const Reals *)right)[v];
    }
  }
  UNROLLED for (int i = 0; i < rows; i++, c += stride) {
    UNROLLED for (int v = 0; v < vectors; v++) ((Reals *)c)[v] += sums[i * vectors + v];
  }
}

INLINE void tiles(int vectors, Real *c, size_t rows, const Real *left, size_t row_step, size_t depth_step, const Real *right,
                  size_t depth, size_t stride, Ahead *ahead) {
  for (size_t i = 0; i < rows; i += SUMS / vectors) {
    tile(vectors, c + i * stride, left + i * row_step, row_step, depth_step, right, depth, stride, ahead);
  }
}

// C has room for whole tiles.
INLINE void product(Real *c, size_t rows, const Real *left, size_t row_step, size_t depth_step, const Real *right, size_t depth,
                    size_t width, size_t stride, Ahead *shared) {
  Ahead ahead = *shared;
  // A tile is up to three vectors wide. Four are done as two and two, since a tile of one is bound by its loads.
  for (size_t j = 0; j < width;) {
    size_t remaining = (width - j) / WIDTH, vectors = remaining == 4 ? 2 : smaller(remaining, 3);
    if (vectors == 3) tiles(3, c + j, rows, left, row_step, depth_step, right + j, depth, stride, &ahead);
    else if (vectors == 2) tiles(2, c + j, rows, left, row_step, depth_step, right + j, depth, stride, &ahead);
    else tiles(1, c + j, rows, left, row_step, depth_step, right + j, depth, stride, &ahead);
    j += vectors * WIDTH;
  }
  *shared = ahead;
}

// X or Z is absent where only the other product is wanted. Their lines, and a group's rows of Y, are `stride` apart,
// and have `width` numbers that count. Where there are `levels`, A has the bytes of coded rows.
typedef struct {
  Stored a;
  const double *levels, *shift;
  Matrix y;
  Real *x, *z;
  size_t width, stride;
} Sweep;

// The block that starts at row `first` and column j, as it is stored.
INLINE Stored stored_block(Sweep s, size_t first, size_t j, size_t group) {
  if (s.levels) first /= CODES_IN_BYTE, group /= CODES_IN_BYTE;
  return stored_part(s.a, first, j, group, BLOCK);
}

INLINE void make_block(Real *block, Sweep s, size_t first, size_t j, size_t group) {
  if (s.levels) decode_block(block, stored_block(s, first, j, group), s.levels + j, s.shift + j);
  else shift_block(block, stored_block(s, first, j, group), s.shift + j);
}

static Ahead after_block(Sweep s, size_t first, size_t index, size_t group, const Real *next_kept) {
  size_t size = size_of(s.a.values.type), entries_a_step = 2 * SUMS * WIDTH / (s.x && s.z ? 2 : 1);
  Ahead ahead = {.kept = (const char *)next_kept, .pace = smaller(2 * CACHE_LINE, size * entries_a_step / s.width + 1)};
  if (s.x && s.z) ahead.kept_pace = sizeof(Real) * entries_a_step / s.width;
  size_t blocks = round_up(s.a.cols, BLOCK) / BLOCK, wanted = index + 1;
  first += wanted / blocks * group;
  if (first >= s.y.rows) return ahead;
  Stored next = stored_block(s, first, wanted % blocks * BLOCK, group);
  ahead.rows_left = next.rows - 1, ahead.length = next.cols * size, ahead.stride = next.stride * size;
  ahead.at = (const char *)next.values.data + CACHE_LINE - 1, ahead.end_of_row = ahead.at + ahead.length;
  return ahead;
}

// Moves short sums, over the even and over the odd columns, into Y.
static void add_to(Matrix y, Real *partial, size_t stride, bool is_first) {
  for (size_t i = 0; i < y.rows; i++) {
    const Real *sums = partial + i * stride;
    for (size_t j = 0; j < y.cols; j++) row_of(y, i)[j] = (double)sums[2 * j] + sums[2 * j + 1] + (is_first ? 0 : row_of(y, i)[j]);
  }
  memset(partial, 0, round_up(y.rows, SUMS) * stride * sizeof(Real));
}

static void write_twice(Real *weights, size_t stride, Matrix y) {
  for (size_t i = 0; i < y.rows; i++, weights += stride) {
    for (size_t j = 0; j < y.cols; j++) weights[2 * j] = weights[2 * j + 1] = (Real)row_of(y, i)[j];
  }
}

// Whole tiles, and no more of them than it takes to pay for reading X and Z.
static size_t rows_in_group(Sweep s) {
  if (s.levels) return 4 * SUMS;
  if (s.y.cols <= SUMS) return SUMS;
  return s.a.cols / 2 * s.stride * sizeof(Real) <= CACHED_BYTES ? 2 * SUMS : 4 * SUMS;
}

static void sweep(Call *call, Sweep s) {
  size_t group = rows_in_group(s);
  // Y must be whole before it is used, so where both products are wanted, the second lags by a group.
  size_t lag = s.x && s.z ? group : 0, kept_cols = lag ? round_up(s.a.cols, BLOCK) : BLOCK;
  Real *partial = (Real *)workspace(group * (2 * s.stride + kept_cols) * sizeof(Real) / sizeof(double));
  if (!require(call, partial, "out of memory")) return;
  Real *weights = partial + group * s.stride, *blocks = weights + group * s.stride;
  memset(partial, 0, 2 * group * s.stride * sizeof(Real));

  for (size_t first = 0; first < s.y.rows + lag; first += group) {
    bool reads = first < s.y.rows, adds = s.z && first >= lag;
    size_t added = adds ? smaller(group, s.y.rows + lag - first) : 0;
    if (adds) write_twice(weights, s.stride, part_of(s.y, first - lag, 0, added, s.y.cols));

    for (size_t j = 0; j < s.a.cols; j += BLOCK) {
      Real *block = blocks + (lag ? j * group : 0);
      size_t end = smaller(j + BLOCK, s.a.cols), pairs = (end - j + 1) / 2, line = j / 2 * s.stride;
      Ahead ahead = after_block(s, first, j / BLOCK, group, lag && end < s.a.cols ? block + group * BLOCK : blocks);
      if (!lag) make_block(block, s, first, j, group);
      if (adds) product(s.z + line, pairs, block, 2, BLOCK, weights, added, s.width, s.stride, &ahead);
      if (!reads || !s.x) continue;
      if (lag) make_block(block, s, first, j, group);
      Matrix y = part_of(s.y, first, 0, group, s.y.cols);
      product(partial, y.rows, block, BLOCK, 2, s.x + line, pairs, s.width, s.stride, &ahead);
      if (end == s.a.cols || end % SHORT_SUM == 0) add_to(y, partial, s.stride, end <= SHORT_SUM);
    }
  }
}

static Sweep take_sweep(Call *call) {
  Sweep s = {.y = take_matrix(call)};
  size_t rows;
  if (next_is_coded(call)) {
    Coded coded = take_coded(call);
    s.a = coded.bytes, s.levels = coded.levels, rows = coded.rows;
  } else s.a = take_stored(call), rows = s.a.rows;
  s.shift = take_doubles(call, s.a.cols);
  s.width = round_up(2 * s.y.cols, WIDTH), s.stride = line_length(s.y.cols, sizeof(Real));
  require(call, s.y.rows == rows && s.a.cols > 0 && s.y.cols > 0, "shapes do not match");
  return s;
}

// X or Z, with lines up to a whole block.
static Real *take_vectors(Call *call, Sweep s) {
  Array array = take_array(call, IS_NARROW ? napi_float32_array : napi_float64_array);
  require(call, array.length >= round_up(s.a.cols, BLOCK) / 2 * s.stride, "an array is too short");
  return array.data;
}

static void project(Call *call) {
  Sweep s = take_sweep(call);
  s.x = take_vectors(call, s);
  if (!call->error) sweep(call, s);
}

static void combine(Call *call) {
  Sweep s = take_sweep(call);
  s.z = take_vectors(call, s);
  if (!call->error) sweep(call, s);
}

// X and Z are taken out of their lines, of which one vector fills little.
static void gramian_of_one(Call *call, Sweep s) {
  size_t cols = s.a.cols;
  double *x = workspace(2 * cols), *z = x + cols;
  if (!require(call, x, "out of memory")) return;
  for (size_t j = 0; j < cols; j++) x[j] = s.x[j / 2 * s.stride + j % 2], z[j] = 0;
  sweep_single(s.y, s.a, (Single){s.shift, x, z, cols});
  for (size_t j = 0; j < cols; j++) s.z[j / 2 * s.stride + j % 2] += z[j];
}

static void gramian(Call *call) {
  Sweep s = take_sweep(call);
  s.x = take_vectors(call, s), s.z = take_vectors(call, s);
  if (call->error) return;
  if (s.levels) {
    // Codes cost less to decode again than a group costs to keep.
    Sweep first = s, second = s;
    first.z = second.x = NULL;
    sweep(call, first), sweep(call, second);
  } else if (s.y.cols == 1 && !IS_NARROW) gramian_of_one(call, s);
  else sweep(call, s);
}

const Kernel TABLE[] = {
    {IS_NARROW ? "narrowProject" : "project", project},
    {IS_NARROW ? "narrowCombine" : "combine", combine},
    {IS_NARROW ? "narrowGramian" : "gramian", gramian},
    {NULL, NULL},
};

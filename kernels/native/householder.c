// Householder reflections, eight at a time in compact WY form. The twins are in numeric/householder.ts.
#include "tile.h"

enum { WIDTH = 8, ROW_VECTORS = WIDTH / LANES };

// A sum of squares below this has lost digits to underflow, and its column is taken to be zero.
static const double NEGLIGIBLE = 1e-290;

// The reflection I − τ·v·vᵀ that takes (head, x) to (β, 0), where v = (1, scale·x).
typedef struct {
  double beta, tau, scale;
} Reflection;

static Reflection reflection(double head, double squares) {
  if (squares < NEGLIGIBLE) return (Reflection){head, 0, 0};
  double beta = -copysign(sqrt(head * head + squares), head);
  return (Reflection){beta, (beta - head) / beta, 1 / (head - beta)};
}

// The products of column j with every column, over the rows from `first` on.
static void column_products(double *products, const double *v, size_t j, size_t first, size_t rows) {
  Vector sums[4][ROW_VECTORS] = {0};
  size_t i = first;
  for (; i + 4 <= rows; i += 4) {
    UNROLLED for (int r = 0; r < 4; r++) {
      const double *row = v + (i + r) * WIDTH;
      UNROLLED for (int p = 0; p < ROW_VECTORS; p++) sums[r][p] += row[j] * load(row + p * LANES);
    }
  }
  for (const double *row = v + i * WIDTH; i < rows; i++, row += WIDTH) {
    UNROLLED for (int p = 0; p < ROW_VECTORS; p++) sums[0][p] += row[j] * load(row + p * LANES);
  }
  UNROLLED for (int p = 0; p < ROW_VECTORS; p++) store(products + p * LANES, (sums[0][p] + sums[1][p]) + (sums[2][p] + sums[3][p]));
}

// Turns column j of the strip into its reflector, reflects the columns after it, and adds column j to T.
static void eliminate(double *v, size_t rows, Matrix t, size_t j) {
  double products[WIDTH], keep[WIDTH], gain[WIDTH], *pivot = v + j * WIDTH;
  column_products(products, v, j, j + 1, rows);
  Reflection h = reflection(pivot[j], products[j]);
  for (size_t c = 0; c < WIDTH; c++) {
    products[c] = h.tau * (pivot[c] + h.scale * products[c]);
    keep[c] = c != j;
    gain[c] = c < j ? 0 : c == j ? h.scale : -h.scale * products[c];
    if (c > j) pivot[c] -= products[c];
  }
  pivot[j] = h.beta;
  for (double *row = pivot + WIDTH; row < v + rows * WIDTH; row += WIDTH) {
    Vector x = splat(row[j]);
    UNROLLED for (int c = 0; c < WIDTH; c += LANES) store(row + c, load(row + c) * load(keep + c) + x * load(gain + c));
  }
  for (size_t r = 0; r < j; r++) {
    for (size_t c = r; c < j; c++) row_of(t, r)[j] -= row_of(t, r)[c] * products[c];
  }
  row_of(t, j)[j] = h.tau;
}

// Eight reflections, I − V·T·Vᵀ, which act on the stack's rows [first, last) and on its rows from `rest` on.
typedef struct {
  size_t first, last, rest;
  Matrix t, v;
} Block;

static Block block_at(size_t first, size_t rows, size_t top, double *reflectors) {
  size_t last = smaller(first + WIDTH, rows), rest = last > top ? last : top;
  Matrix t = {WIDTH, WIDTH, WIDTH, reflectors}, v = {last - first + rows - rest, WIDTH, WIDTH, reflectors + WIDTH * WIDTH};
  return (Block){first, last, rest, t, v};
}

static size_t length_of(Block block) { return (WIDTH + block.v.rows) * WIDTH; }

// The length of all the blocks of a stack.
static size_t reflector_length(size_t rows, size_t cols, size_t top) {
  size_t length = 0;
  for (size_t first = 0; first < smaller(rows, cols); first += WIDTH) length += length_of(block_at(first, rows, top, NULL));
  return length;
}

static void factor_strip(Block b, Matrix strip) {
  size_t upper = b.last - b.first;
  for (size_t i = 0; i < b.v.rows; i++) {
    const double *from = row_of(strip, i < upper ? b.first + i : b.rest + i - upper);
    if (strip.cols == WIDTH) UNROLLED for (int c = 0; c < WIDTH; c += LANES) store(row_of(b.v, i) + c, load(from + c));
    else for (size_t c = 0; c < WIDTH; c++) row_of(b.v, i)[c] = c < strip.cols ? from[c] : 0;
  }
  memset(b.t.values, 0, WIDTH * WIDTH * sizeof(double));
  for (size_t j = 0; j < smaller(upper, strip.cols); j++) eliminate(b.v.values, b.v.rows, b.t, j);
  for (size_t i = 0; i < upper; i++) {
    for (size_t c = 0; c < strip.cols; c++) {
      row_of(strip, b.first + i)[c] = c >= i ? row_of(b.v, i)[c] : 0;
      if (c >= i) row_of(b.v, i)[c] = c == i;
    }
  }
}

// C += V·Z for a whole strip. The sums are so short that they start from C, rather than be added to it.
static void add_reflected(Matrix c, const double *v, const double *z) {
  size_t i = 0;
  for (; i + TILE_ROWS <= c.rows; i += TILE_ROWS, v += TILE_ROWS * WIDTH) {
    Vector sums[TILE_ROWS][TILE_VECTORS];
    UNROLLED for (int r = 0; r < TILE_ROWS; r++) {
      UNROLLED for (int p = 0; p < TILE_VECTORS; p++) sums[r][p] = load(row_of(c, i + r) + p * LANES);
    }
    _Pragma("GCC unroll 1")
    for (int k = 0; k < WIDTH; k++) tile_step(TILE_ROWS, TILE_VECTORS, LANES, sums, v + k, WIDTH, z + k * STRIP);
    UNROLLED for (int r = 0; r < TILE_ROWS; r++) {
      UNROLLED for (int p = 0; p < TILE_VECTORS; p++) store(row_of(c, i + r) + p * LANES, sums[r][p]);
    }
  }
  multiply_strip(part_of(c, i, 0, c.rows, STRIP), (Left){v, WIDTH, 1}, (Matrix){WIDTH, STRIP, STRIP, (double *)z}, (Update){1, true, NULL});
}

static void reflect(Block b, Matrix c, bool transposed) {
  ALIGNED double first[WIDTH * STRIP], second[WIDTH * STRIP];
  const double *v_upper = b.v.values, *v_lower = row_of(b.v, b.last - b.first);
  Left t = transposed ? (Left){b.t.values, 1, WIDTH} : (Left){b.t.values, WIDTH, 1};
  Update replace = {1, false, NULL}, add = {1, true, NULL}, add_and_fetch = {1, true, &upcoming};
  for (size_t j = 0; j < c.cols; j += STRIP) {
    Matrix upper = part_of(c, b.first, j, b.last - b.first, STRIP), lower = part_of(c, b.rest, j, c.rows, STRIP);
    Matrix w = {WIDTH, upper.cols, STRIP, first}, z = {WIDTH, upper.cols, STRIP, second};
    multiply_strip(w, (Left){v_upper, 1, WIDTH}, upper, replace);  // W = Vᵀ·C
    multiply_strip(w, (Left){v_lower, 1, WIDTH}, lower, add_and_fetch);
    multiply_strip(z, t, w, (Update){-1, false, NULL});        // Z = −T·W
    multiply_strip(upper, (Left){v_upper, WIDTH, 1}, z, add);  // C += V·Z
    if (lower.cols == STRIP) add_reflected(lower, v_lower, second);
    else multiply_strip(lower, (Left){v_lower, WIDTH, 1}, z, add);
  }
}

static void triangulate(Call *call) {
  Matrix stack = take_matrix(call);
  size_t top = take_size(call), rows = stack.rows, cols = stack.cols;
  bool keep = take_flag(call);
  if (!require(call, top <= smaller(rows, cols), "the triangle does not fit the stack")) return;
  double *reflectors = take_doubles(call, keep ? reflector_length(rows, cols, top) : (WIDTH + rows) * WIDTH);
  if (call->error) return;
  for (size_t first = 0; first < smaller(rows, cols); first += WIDTH) {
    Block block = block_at(first, rows, top, reflectors);
    factor_strip(block, part_of(stack, 0, first, rows, WIDTH));
    reflect(block, part_of(stack, 0, smaller(first + WIDTH, cols), rows, cols), true);
    if (keep) reflectors += length_of(block);
  }
  for (size_t i = top; i < smaller(rows, cols); i++) memset(row_of(stack, i), 0, i * sizeof(double));
}

static void apply_q(Call *call) {
  Matrix c = take_matrix(call);
  size_t cols = take_size(call), top = take_size(call);
  if (!require(call, top <= smaller(c.rows, cols), "the triangle does not fit the stack")) return;
  size_t length = reflector_length(c.rows, cols, top);
  double *reflectors = take_doubles(call, length);
  if (call->error) return;
  for (size_t count = (smaller(c.rows, cols) + WIDTH - 1) / WIDTH; count-- > 0;) {
    length -= length_of(block_at(count * WIDTH, c.rows, top, NULL));
    reflect(block_at(count * WIDTH, c.rows, top, reflectors + length), c, false);
  }
}

// One sweep's vectors: A −= v·wᵀ + w·vᵀ, and then p = A·u.
typedef struct {
  const double *v, *w, *u;
  double *p;
} Symmetric;

// Rows that share each load of those.
enum { SWEPT_ROWS = 4 };

// So many rows from row i on, in a vector of columns from j on. Their shares of p from beside the diagonal go to `sums`.
INLINE void symmetric_step(int rows, Matrix a, Symmetric s, size_t i, size_t j, Vector *sums) {
  Vector v = load(s.v + j), w = load(s.w + j), u = load(s.u + j), p = load(s.p + j);
  UNROLLED for (int r = 0; r < rows; r++) {
    Vector x = load(row_of(a, i + r) + j) - s.v[i + r] * w - s.w[i + r] * v;
    store(row_of(a, i + r) + j, x);
    p += s.u[i + r] * x, sums[r] += x * u;
  }
  store(s.p + j, p);
}

INLINE void symmetric_rows(int rows, Matrix a, Symmetric s, size_t i) {
  Vector sums[SWEPT_ROWS] = {0};
  size_t j = a.cols;  // From the end, so that all rows meet p at the same boundaries.
  for (; j >= i + rows + LANES; j -= LANES) symmetric_step(rows, a, s, i, j - LANES, sums);
  UNROLLED for (int r = 0; r < rows; r++) {
    double *row = row_of(a, i + r), sum = sum_lanes(sums[r]), v = s.v[i + r], w = s.w[i + r], u = s.u[i + r];
    for (size_t l = i + r + 1; l < j; l++) row[l] -= v * s.w[l] + w * s.v[l], s.p[l] += u * row[l], sum += row[l] * s.u[l];
    row[i + r] -= 2 * v * w;
    s.p[i + r] += sum + row[i + r] * u;
  }
}

// Each sweep over the upper triangle finishes one step's update and forms the next step's product.
static void tridiagonalize(Call *call) {
  Matrix a = take_matrix(call);
  size_t n = a.rows;
  double *diagonal = take_doubles(call, n), *beside = take_doubles(call, n), *taus = take_doubles(call, n);
  if (!require(call, a.cols == n, "expected a square matrix")) return;
  double *memory = calloc(3 * n + 1, sizeof(double)), *w = memory, *p = w + n;
  if (!require(call, memory, "out of memory")) return;
  const double *v = p + n;
  for (size_t k = 0; k < n; k++) {
    double *u = row_of(a, k), squares = 0, overlap = 0;
    for (size_t j = k; j < n; j++) u[j] -= v[k] * w[j] + w[k] * v[j];
    diagonal[k] = u[k], beside[k] = taus[k] = 0;
    if (k + 1 == n) break;
    for (size_t j = k + 2; j < n; j++) squares += u[j] * u[j];
    Reflection h = reflection(u[k + 1], squares);
    beside[k] = h.beta, taus[k] = h.tau;
    for (size_t j = k + 1; j < n; j++) u[j] = j == k + 1 ? 1 : u[j] * h.scale, p[j] = 0;
    size_t i = k + 1;
    for (; (n - i) % SWEPT_ROWS; i++) symmetric_rows(1, a, (Symmetric){v, w, u, p}, i);
    for (; i < n; i += SWEPT_ROWS) symmetric_rows(SWEPT_ROWS, a, (Symmetric){v, w, u, p}, i);
    for (size_t j = k + 1; j < n; j++) overlap += p[j] * u[j];
    for (size_t j = k + 1; j < n; j++) w[j] = h.tau * (p[j] - 0.5 * h.tau * overlap * u[j]);
    v = u;
  }
  free(memory);
}

static void rotate(Call *call) {
  Matrix z = take_matrix(call), log = take_matrix(call);
  if (!require(call, log.cols == 3, "a rotation is a plane, a cosine and a sine")) return;
  for (size_t r = log.rows; r-- > 0;) {
    double plane = row_of(log, r)[0], c = row_of(log, r)[1], s = row_of(log, r)[2];
    if (!require(call, plane >= 0 && plane + 2 <= z.rows, "a plane is out of range")) return;
    double *first = row_of(z, (size_t)plane), *second = first + z.stride;
    for (size_t j = 0; j < z.cols; j += LANES) {
      size_t count = smaller(LANES, z.cols - j);
      Vector x = load_first(first + j, count), y = load_first(second + j, count);
      store_first(first + j, c * x - s * y, count);
      store_first(second + j, s * x + c * y, count);
    }
  }
}

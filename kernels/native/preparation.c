// Kernels for the steps that prepare the data. The twins are in numeric/preparation.ts.
#include "stored.h"

typedef uint64_t Unsigned __attribute__((vector_size(sizeof(Vector))));

// Terms of the series for atanh. The next is under 1e-18 of the first.
enum { LOG_TERMS = 11 };

// With 1 + x = 2^e × m and m within √2 of 1, the logarithm is e·ln 2 + 2·atanh((m − 1) / (m + 1)). The last term makes up
// for the rounding of 1 + x. Infinity and NaN are kept.
INLINE Vector log1p_of(Vector x) {
  const uint64_t one = 0x3ff0000000000000, root_half = 0x3fe6a09e667f3bcd, two_to_52 = 0x4330000000000000;
  Vector sum = 1 + x;
  Unsigned biased = ((Unsigned)sum + (one - root_half)) >> 52;
  Vector m = (Vector)((Unsigned)sum - (biased << 52) + one), e = (Vector)(biased | two_to_52) - (0x1p52 + 1023);
  Vector s = (m - 1) / (m + 1), series = {0};
  UNROLLED for (int term = LOG_TERMS; term > 0; term--) series = (series + 2.0 / (2 * term + 1)) * (s * s);
  Vector result = e * M_LN2 + (2 * s + (s * series + (x - (sum - 1)) / sum));
  Mask is_finite = (Mask)(x < INFINITY);
  return (Vector)(((Mask)result & is_finite) | ((Mask)x & ~is_finite));
}

static void logarithms(Call *call) {
  size_t count = take_size(call), length = 0, at = 0;
  double *values = take_doubles(call, count);
  if (call->error) return;
  int any_outside = 0;
  for (size_t e = 0; e < count; e++) any_outside |= values[e] <= -1;
  if (!any_outside) length = count;
  else while (!(values[length] <= -1)) length++;
  for (; at + LANES <= length; at += LANES) store(values + at, log1p_of(load(values + at)));
  if (at < length) store_first(values + at, log1p_of(load_first(values + at, length - at)), length - at);
  call->result = any_outside ? (double)length : -1;
}

// By a mask, since the compiler makes a branch of a choice between doubles.
INLINE double or_else(double x, double otherwise) {
  union { double value; uint64_t bits; } a = {x}, b = {otherwise};
  uint64_t present = -(uint64_t)(x == x);
  a.bits = (a.bits & present) | (b.bits & ~present);
  return a.value;
}

#define FILL_FROM(type)                                                                                                   \
  for (size_t i = 0; i < out.rows; i++) {                                                                                 \
    const type *from = (const type *)a.values.data + i * a.stride;                                                        \
    double *to = row_of(out, i);                                                                                          \
    for (size_t j = 0; j < out.cols; j++) to[j] = (or_else(from[j], fill[first + j]) - shift[first + j]) * scale[first + j]; \
  }

// Columns that are filled together, so that their three tables stay in the nearest cache.
enum { FILL_COLS = 512 };

static void fill_gaps(Call *call) {
  Matrix whole = take_matrix(call);
  Stored all = take_stored(call);
  const double *fill = take_doubles(call, all.cols), *shift = take_doubles(call, all.cols), *scale = take_doubles(call, all.cols);
  if (!require(call, whole.rows == all.rows && whole.cols == all.cols, "shapes do not match")) return;
  for (size_t first = 0; first < all.cols; first += FILL_COLS) {
    Matrix out = part_of(whole, 0, first, all.rows, FILL_COLS);
    Stored a = stored_part(all, 0, first, all.rows, FILL_COLS);
    FOR_TYPE_OF(a, FILL_FROM);
  }
}

static void survey_observed_strip(Matrix totals, size_t j, Matrix strip) {
  for (size_t v = 0; v < strip.cols; v += LANES) {
    Tally t = empty_tally();
    Vector counts = {0};
    for (size_t i = 0; i < strip.rows; i++) {
      Vector x = load(row_of(strip, i) + v);
      Mask present = (Mask)(x == x);
      Vector value = (Vector)((Mask)x & present);
      t = (Tally){t.sum + value, t.squares + value * value, lesser(x, t.low), greater(x, t.high)};
      counts += (Vector)((Mask)splat(1) & present);
    }
    add_tally(totals, j + v, t);
    size_t count = smaller(LANES, strip.cols - v);
    store_first(row_of(totals, 4) + j + v, load_first(row_of(totals, 4) + j + v, count) + counts, count);
  }
}

static void survey_observed(Call *call) {
  Matrix totals = take_matrix(call);
  Stored a = take_stored(call);
  const double *shift = take_doubles(call, a.cols);
  if (!require(call, totals.rows == 5 && totals.cols == a.cols, "shapes do not match")) return;
  ALIGNED double room[SURVEY_ROWS * STRIP];
  for (size_t i = 0; i < a.rows; i += SURVEY_ROWS) {
    for (size_t j = 0; j < a.cols; j += STRIP) {
      survey_observed_strip(totals, j, shifted_strip(room, STRIP, stored_part(a, i, j, SURVEY_ROWS, STRIP), shift + j));
    }
  }
}

// Kernels that fit factors to ratings. The twins are in numeric/factors.ts.
#include "vector.h"

enum { CURVATURE, PER_RATING, FIXED, LEAST, TERMS };
enum { LINE = 64, FLOATS = 2 * LANES, RATINGS_AHEAD = 8, CACHED_BYTES = 1 << 19 };
enum { LARGE_ERROR = 3, FEW_RATINGS = 10 };

typedef float Floats __attribute__((vector_size(sizeof(Vector)), aligned(4), may_alias));
typedef int32_t FloatMask __attribute__((vector_size(sizeof(Vector))));

INLINE float sum_floats(Floats v) {
#if defined(__AVX512F__)
  return _mm512_reduce_add_ps(v);
#elif defined(__AVX2__)
  __m128 half = _mm256_castps256_ps128(v) + _mm256_extractf128_ps(v, 1);
  half += _mm_movehl_ps(half, half);
  return half[0] + half[1];
#else
  return (v[0] + v[2]) + (v[1] + v[3]);
#endif
}

INLINE Floats at_least(Floats least, Floats v) {
  FloatMask below = v < least;
  return (Floats)(((FloatMask)least & below) | ((FloatMask)v & ~below));
}

INLINE void fetch(const void *row, size_t bytes) {
  UNROLLED for (size_t at = 0; at < bytes; at += LINE) __builtin_prefetch((const char *)row + at);
}

// Two tables of factors whose rows have `bytes` bytes, and ratings whose users and items are among those rows.
typedef struct {
  Stored w, h;
  size_t bytes, count;
  Array users, items, values;
} Problem;

static bool all_below(Array indices, size_t limit) {
  uint32_t faults = 0;
  for (size_t e = 0; e < indices.length; e++) faults |= ((const uint32_t *)indices.data)[e] >= (uint32_t)limit;
  return !faults;
}

static Problem take_problem(Call *call) {
  Problem p;
  p.w = take_stored(call), p.h = take_stored(call);
  p.users = take_array(call, napi_int32_array), p.items = take_array(call, napi_int32_array);
  p.values = take_array(call, napi_float64_array);
  napi_typedarray_type type = p.w.values.type;
  p.bytes = p.w.cols * (type == napi_float32_array ? 4 : 8), p.count = p.values.length;
  require(call, type == p.h.values.type && (type == napi_float32_array || type == napi_float64_array), "an array has the wrong type");
  require(call, p.h.cols == p.w.cols && p.w.stride == p.w.cols && p.h.stride == p.h.cols, "shapes do not match");
  require(call, p.bytes > 0 && p.bytes % LINE == 0, "a row must fill whole cache lines");
  require(call, p.users.length == p.count && p.items.length == p.count, "shapes do not match");
  require(call, all_below(p.users, p.w.rows) && all_below(p.items, p.h.rows), "a user or an item is out of range");
  return p;
}

INLINE void *row_for(Stored table, Array indices, size_t e, size_t bytes) {
  return (char *)table.values.data + ((const int32_t *)indices.data)[e] * bytes;
}

INLINE void fetch_ahead(const Problem *p, size_t e, size_t bytes) {
  if (e + RATINGS_AHEAD >= p->count) return;
  fetch(row_for(p->w, p->users, e + RATINGS_AHEAD, bytes), bytes);
  fetch(row_for(p->h, p->items, e + RATINGS_AHEAD, bytes), bytes);
}

INLINE Floats lane_products(const Floats *a, const Floats *b, size_t vectors) {
  Floats sum = a[0] * b[0];
  UNROLLED for (size_t v = 1; v < vectors; v++) sum += a[v] * b[v];
  return sum;
}

INLINE double dot_doubles(const double *a, const double *b, size_t length) {
  Vector sum = {0};
  for (size_t f = 0; f < length; f += LANES) sum += load(a + f) * load(b + f);
  return sum_lanes(sum);
}

static void round_factors(Call *call) {
  Array to = take_array(call, napi_float32_array), from = take_array(call, napi_float64_array);
  if (!require(call, to.length == from.length, "shapes do not match")) return;
  for (size_t at = 0; at < to.length; at++) ((float *)to.data)[at] = (float)((const double *)from.data)[at];
}

static void weigh_rows(Call *call) {
  Matrix x = take_matrix(call);
  Array counts = take_array(call, napi_int32_array);
  double per_count = take_number(call), fixed = take_number(call);
  if (!require(call, counts.length >= x.rows, "an array is too short")) return;
  for (size_t i = 0; i < x.rows; i++) {
    double by = sqrt(per_count * ((const int32_t *)counts.data)[i] + fixed), *row = row_of(x, i);
    for (size_t f = 0; f < x.cols; f += LANES) {
      size_t count = smaller(LANES, x.cols - f);
      store_first(row + f, by * load_first(row + f, count), count);
    }
  }
}

INLINE double squared_error_walk(bool floats, size_t bytes, Problem p) {
  double sum = 0;
  for (size_t e = 0; e < p.count; e++) {
    fetch_ahead(&p, e, bytes);
    const void *w = row_for(p.w, p.users, e, bytes), *h = row_for(p.h, p.items, e, bytes);
    double guess = floats ? sum_floats(lane_products(w, h, bytes / sizeof(Floats))) : dot_doubles(w, h, bytes / sizeof(double));
    double error = ((const double *)p.values.data)[e] - guess;
    sum += error * error;
  }
  return sum;
}

static void squared_error(Call *call) {
  Problem p = take_problem(call);
  if (call->error) return;
  if (p.w.values.type != napi_float32_array) call->result = squared_error_walk(false, p.bytes, p);
  else if (p.bytes == LINE) call->result = squared_error_walk(true, LINE, p);
  else if (p.bytes == 2 * LINE) call->result = squared_error_walk(true, 2 * LINE, p);
  else if (p.bytes == 4 * LINE) call->result = squared_error_walk(true, 4 * LINE, p);
  else call->result = squared_error_walk(true, p.bytes, p);
}

// The terms of FLOATS columns, with the step and the curvature folded in.
typedef struct {
  Floats gain, per_rating, fixed, least;
} Steps;

// Returns whether any column has a bound.
static bool prepare_steps(Steps *steps, Matrix terms, double step) {
  bool bounded = false;
  for (size_t f = 0; f < terms.cols; f++) {
    double curvature = row_of(terms, CURVATURE)[f], gain = curvature ? step / curvature : 0;
    Steps *own = steps + f / FLOATS;
    own->gain[f % FLOATS] = gain;
    own->per_rating[f % FLOATS] = gain * row_of(terms, PER_RATING)[f];
    own->fixed[f % FLOATS] = gain * row_of(terms, FIXED)[f];
    own->least[f % FLOATS] = curvature ? row_of(terms, LEAST)[f] : -INFINITY;
    bounded |= own->least[f % FLOATS] > -INFINITY;
  }
  return bounded;
}

INLINE Floats descended(bool bounded, Floats x, Floats other, const Steps *steps, float rate, float share, float error) {
  Floats moved = x + rate * (error * (steps->gain * other) - (steps->per_rating + share * steps->fixed) * x);
  return bounded ? at_least(steps->least, moved) : moved;
}

INLINE Floats products_of(const Problem *p, size_t e, size_t bytes) {
  return lane_products(row_for(p->w, p->users, e, bytes), row_for(p->h, p->items, e, bytes), bytes / sizeof(Floats));
}

INLINE float error_of(const Problem *p, size_t e, Floats products) {
  return (float)((const double *)p->values.data)[e] - sum_floats(products);
}

// The share of a rating's error that its step would remove, to first order.
INLINE float reach_of(const Floats *w, const Floats *h, const Steps *steps, size_t vectors, float user_rate, float item_rate) {
  Floats sum = {0};
  for (size_t v = 0; v < vectors; v++) sum += user_rate * steps[v].gain * h[v] * h[v] + item_rate * steps[vectors + v].gain * w[v] * w[v];
  return sum_floats(sum);
}

// `steps` has those of the users' columns, and then those of the items'.
INLINE double sgd_walk(bool bounded, size_t bytes, Problem p, const Steps *restrict steps, const float *user_pace, const float *item_pace, float most) {
  const int32_t *users = p.users.data, *items = p.items.data;
  size_t vectors = bytes / sizeof(Floats);
  double sum = 0;
  float early = 0;
  Floats earlier = {0};
  for (size_t e = 0; e < p.count; e++) {
    fetch_ahead(&p, e, bytes);
    Floats *w = row_for(p.w, p.users, e, bytes), *h = row_for(p.h, p.items, e, bytes);
    const float *of_user = user_pace + 2 * (size_t)users[e], *of_item = item_pace + 2 * (size_t)items[e];
    float user_rate = of_user[0], user_share = of_user[1], item_rate = of_item[0], item_share = of_item[1];
    // A rating's error is worked out during the two steps before it, and again if either changed one of its rows.
    bool changed = e < 2 || users[e] == users[e - 1] || items[e] == items[e - 1] || users[e] == users[e - 2] || items[e] == items[e - 2];
    float error = changed ? error_of(&p, e, products_of(&p, e, bytes)) : early;
    if (e + 1 < p.count) early = error_of(&p, e + 1, earlier);
    if (e + 2 < p.count) earlier = products_of(&p, e + 2, bytes);
    sum += error * error;
    if (__builtin_expect(error * error > LARGE_ERROR * LARGE_ERROR || user_share + item_share > 1.0f / FEW_RATINGS, 0)) {
      float reach = reach_of(w, h, steps, vectors, user_rate, item_rate);
      if (reach > most) error *= most / reach;
    }
    UNROLLED for (size_t v = 0; v < vectors; v++) {
      Floats x = w[v], y = h[v];
      w[v] = descended(bounded, x, y, steps + v, user_rate, user_share, error);
      h[v] = descended(bounded, y, x, steps + vectors + v, item_rate, item_share, error);
    }
  }
  return sum;
}

static Matrix take_terms(Call *call, size_t cols) {
  Matrix terms = take_matrix(call);
  require(call, terms.rows == TERMS && terms.cols == cols, "shapes do not match");
  return terms;
}

static void sgd(Call *call) {
  Problem p = take_problem(call);
  Matrix user_terms = take_terms(call, p.w.cols);
  Array user_pace = take_array(call, napi_float32_array);
  Matrix item_terms = take_terms(call, p.h.cols);
  Array item_pace = take_array(call, napi_float32_array);
  double step = take_number(call);
  require(call, p.w.values.type == napi_float32_array, "an array has the wrong type");
  require(call, user_pace.length >= 2 * p.w.rows && item_pace.length >= 2 * p.h.rows, "an array is too short");
  if (!all_apart(call, (Array[]){p.w.values, p.h.values, p.users, p.items}, 4)) return;
  Steps *steps = (Steps *)workspace(2 * TERMS * p.bytes / sizeof(double));
  if (!require(call, steps, "out of memory")) return;

  bool bounded = prepare_steps(steps, user_terms, step);
  bounded |= prepare_steps(steps + p.w.cols / FLOATS, item_terms, step);
  const float *users = user_pace.data, *items = item_pace.data, most = step > 1 ? step : 1;
  if (bounded) call->result = sgd_walk(true, p.bytes, p, steps, users, items, most);
  else if (p.bytes == LINE) call->result = sgd_walk(false, LINE, p, steps, users, items, most);
  else if (p.bytes == 2 * LINE) call->result = sgd_walk(false, 2 * LINE, p, steps, users, items, most);
  else if (p.bytes == 4 * LINE) call->result = sgd_walk(false, 4 * LINE, p, steps, users, items, most);
  else call->result = sgd_walk(false, p.bytes, p, steps, users, items, most);
}

// One row's least squares problem: `count` rows of Y, and a penalty for each column.
typedef struct {
  Matrix y;
  const int32_t *picks;
  size_t count;
  double *penalty;
} Ridge;

// Adds the terms of `width` ratings from e on, so that x and the gradient are read once for all of them.
INLINE void add_ratings(int width, double *gradient, const double *x, const Ridge *r, const double *targets, size_t e) {
  const double *rows[4];
  Vector sums[4] = {0};
  double errors[4];
  UNROLLED for (int j = 0; j < width; j++) rows[j] = row_of(r->y, r->picks[e + j]);
  for (size_t f = 0; f < r->y.cols; f += LANES) {
    UNROLLED for (int j = 0; j < width; j++) sums[j] += load(x + f) * load(rows[j] + f);
  }
  UNROLLED for (int j = 0; j < width; j++) errors[j] = sum_lanes(sums[j]) - (targets ? targets[e + j] : 0);
  for (size_t f = 0; f < r->y.cols; f += LANES) {
    Vector sum = load(gradient + f);
    UNROLLED for (int j = 0; j < width; j++) sum += errors[j] * load(rows[j] + f);
    store(gradient + f, sum);
  }
}

static void gradient_of(double *gradient, const double *x, Ridge r, const double *targets) {
  for (size_t f = 0; f < r.y.cols; f++) gradient[f] = r.penalty[f] * x[f];
  // The first pass, which has the targets, leaves all but the longest lists of rows in cache.
  size_t e = 0, fetched = targets || r.count * r.y.cols * sizeof(double) > CACHED_BYTES ? r.count : 0;
  for (; e + 4 <= r.count; e += 4) {
    for (size_t later = e + RATINGS_AHEAD; later < smaller(e + RATINGS_AHEAD + 4, fetched); later++) {
      fetch(row_of(r.y, r.picks[later]), r.y.cols * sizeof(double));
    }
    add_ratings(4, gradient, x, &r, targets, e);
  }
  for (; e < r.count; e++) add_ratings(1, gradient, x, &r, targets, e);
}

enum { SOLVER_ROWS = 6 };  // `r.penalty` has room for this many rows.

static void solve_row(double *x, Ridge r, const double *targets, Matrix terms, size_t steps) {
  size_t n = r.y.cols;
  double *gradient = r.penalty + n, *scaling = gradient + n, *scaled = scaling + n, *direction = scaled + n, *image = direction + n;
  const double *curvature = row_of(terms, CURVATURE), *least = row_of(terms, LEAST), count = (double)r.count;
  for (size_t f = 0; f < n; f++) r.penalty[f] = row_of(terms, PER_RATING)[f] * count + row_of(terms, FIXED)[f];
  gradient_of(gradient, x, r, targets);
  for (size_t f = 0; f < n; f++) {
    bool is_free = curvature[f] > 0 && (x[f] > least[f] || gradient[f] < 0);
    scaling[f] = is_free ? 1 / (curvature[f] * count + r.penalty[f]) : 0, direction[f] = 0;
  }
  for (double before = INFINITY; steps > 0; steps--) {
    for (size_t f = 0; f < n; f++) scaled[f] = scaling[f] * gradient[f];
    double size = dot_doubles(scaled, gradient, n);
    for (size_t f = 0; f < n; f++) direction[f] = size / before * direction[f] - scaled[f];
    gradient_of(image, direction, r, NULL);
    double bend = dot_doubles(direction, image, n);
    if (!(bend > 0 && size > 1e-24 * count)) break;
    for (size_t f = 0; f < n; f++) x[f] += size / bend * direction[f], gradient[f] += size / bend * image[f];
    before = size;
  }
  for (size_t f = 0; f < n; f++) x[f] = x[f] < least[f] ? least[f] : x[f];
}

static void solve_rows(Call *call) {
  Matrix x = take_matrix(call);
  Sparse a = take_sparse(call, x);
  Array counts = take_array(call, napi_int32_array);
  Matrix y = take_matrix(call), terms = take_terms(call, x.cols);
  size_t steps = take_size(call);
  require(call, x.rows == a.rows && y.rows == a.cols && x.cols == y.cols && counts.length >= a.rows, "shapes do not match");
  require(call, x.cols > 0 && x.cols * sizeof(double) % LINE == 0, "a row must fill whole cache lines");
  double *room = call->error ? NULL : workspace(SOLVER_ROWS * x.cols);
  if (!require(call, room, "out of memory")) return;
  const int32_t *offsets = a.offsets.data, *indices = a.indices.data;
  for (size_t i = 0; i < a.rows; i++) {
    int32_t count = ((const int32_t *)counts.data)[i], first = offsets[i];
    if (!require(call, count >= 0 && count <= offsets[i + 1] - first, "a count is out of range")) return;
    Ridge ridge = {y, indices + first, (size_t)count, room};
    if (count > 0) solve_row(row_of(x, i), ridge, (const double *)a.values.data + first, terms, steps);
  }
}

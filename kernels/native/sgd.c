// Stochastic gradient descent on ratings, in float32. The twin is in numeric/sgd.ts.
#include "factors.h"

enum { LARGE_ERROR = 3, FEW_RATINGS = 10 };

typedef int32_t FloatMask __attribute__((vector_size(sizeof(Vector))));

INLINE Floats at_least(Floats least, Floats v) {
  FloatMask below = v < least;
  return (Floats)(((FloatMask)least & below) | ((FloatMask)v & ~below));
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
  else if (p.bytes == CACHE_LINE) call->result = sgd_walk(false, CACHE_LINE, p, steps, users, items, most);
  else if (p.bytes == 2 * CACHE_LINE) call->result = sgd_walk(false, 2 * CACHE_LINE, p, steps, users, items, most);
  else if (p.bytes == 4 * CACHE_LINE) call->result = sgd_walk(false, 4 * CACHE_LINE, p, steps, users, items, most);
  else call->result = sgd_walk(false, p.bytes, p, steps, users, items, most);
}

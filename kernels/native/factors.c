// Kernels that round, weigh and measure factors. The twins are in numeric/factors.ts.
#include "factors.h"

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
  else if (p.bytes == CACHE_LINE) call->result = squared_error_walk(true, CACHE_LINE, p);
  else if (p.bytes == 2 * CACHE_LINE) call->result = squared_error_walk(true, 2 * CACHE_LINE, p);
  else if (p.bytes == 4 * CACHE_LINE) call->result = squared_error_walk(true, 4 * CACHE_LINE, p);
  else call->result = squared_error_walk(true, p.bytes, p);
}

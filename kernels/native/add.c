// The communicator's sum. The twin is in numeric/add.ts.
#include "vector.h"

static void add_arrays(Call *call) {
  Array target = take_array(call, napi_float64_array), other = take_array(call, napi_float64_array);
  if (!require(call, target.length == other.length, "lengths do not match")) return;
  double *sums = target.data;
  const double *source = other.data;
  size_t i = 0;
  for (; i + LANES <= target.length; i += LANES) store(sums + i, load(sums + i) + load(source + i));
  for (; i < target.length; i++) sums[i] += source[i];
}

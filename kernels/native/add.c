// The communicator's sum. The twin is in numeric/add.ts.
#include "vector.h"

static void add_arrays(Call *call) {
  Array target = take_array(call, napi_float64_array);
  const double *source = take_doubles(call, target.length);
  if (call->error) return;
  double *sums = target.data;
  size_t i = 0;
  for (; i + LANES <= target.length; i += LANES) store(sums + i, load(sums + i) + load(source + i));
  for (; i < target.length; i++) sums[i] += source[i];
}

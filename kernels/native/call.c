#include "call.h"

#include <stdlib.h>
#include <sys/mman.h>

double *workspace(size_t doubles) {
  static _Thread_local double *memory;
  static _Thread_local size_t capacity;
  if (doubles > capacity) {
    free(memory);
    size_t unit = doubles * sizeof(double) < HUGE_PAGE / 2 ? CACHE_LINE : HUGE_PAGE, bytes = round_up(doubles * sizeof(double), unit);
    memory = aligned_alloc(unit, bytes);
#ifdef MADV_HUGEPAGE
    if (memory && unit == HUGE_PAGE) madvise(memory, bytes, MADV_HUGEPAGE);
#endif
    capacity = memory ? doubles : 0;
  }
  return memory;
}

bool require(Call *call, bool holds, const char *failure) {
  if (!holds && !call->error) call->error = failure;
  return !call->error;
}

bool disjoint(const void *a, size_t a_bytes, const void *b, size_t b_bytes) {
  return !a_bytes || !b_bytes || (uintptr_t)a + a_bytes <= (uintptr_t)b || (uintptr_t)b + b_bytes <= (uintptr_t)a;
}

static napi_value take(Call *call) {
  bool present = call->taken < smaller(call->count, MAX_ARGUMENTS);
  return require(call, present, "too few arguments") ? call->arguments[call->taken++] : NULL;
}

double take_number(Call *call) {
  napi_value value = take(call);
  double number = 0;
  require(call, value && napi_get_value_double(call->env, value, &number) == napi_ok, "expected a number");
  return number;
}

size_t take_size(Call *call) {
  double number = take_number(call);
  bool whole = number >= 0 && number <= INT32_MAX && number == (int32_t)number;
  return require(call, whole, "expected a whole number from 0 to 2^31 - 1") ? (size_t)number : 0;
}

bool take_flag(Call *call) {
  napi_value value = take(call);
  bool flag = false;
  require(call, value && napi_get_value_bool(call->env, value, &flag) == napi_ok, "expected a boolean");
  return flag;
}

Array take_any_array(Call *call) {
  napi_value value = take(call);
  Array array = {.type = napi_biguint64_array};
  if (value) napi_get_typedarray_info(call->env, value, &array.type, &array.length, &array.data, NULL, NULL);
  array.bytes = array.length * size_of(array.type);
  return require(call, size_of(array.type) > 0, "expected a typed array of real numbers") ? array : (Array){0};
}

Array take_array(Call *call, napi_typedarray_type type) {
  Array array = take_any_array(call);
  return require(call, array.type == type, "an array has the wrong type") ? array : (Array){0};
}

double *take_doubles(Call *call, size_t length) {
  Array array = take_array(call, napi_float64_array);
  return require(call, array.length >= length, "an array is too short") ? array.data : NULL;
}

Stored take_stored(Call *call) {
  Stored a;
  a.rows = take_size(call);
  a.cols = take_size(call);
  a.stride = take_size(call);
  a.values = take_any_array(call);
  bool fits = a.stride >= a.cols && extent_of((Matrix){a.rows, a.cols, a.stride, NULL}) <= a.values.length;
  return require(call, fits, "a matrix does not fit its array") ? a : (Stored){0};
}

Matrix take_matrix(Call *call) {
  Stored a = take_stored(call);
  if (!require(call, a.values.type == napi_float64_array, "expected a float64 matrix")) return (Matrix){0};
  return (Matrix){a.rows, a.cols, a.stride, a.values.data};
}

Coded take_coded(Call *call) {
  size_t rows = take_size(call), cols = take_size(call), groups = round_up(rows, CODES_IN_BYTE) / CODES_IN_BYTE;
  Array codes = take_array(call, napi_uint8_array);
  const double *levels = take_doubles(call, LEVELS * cols);
  if (!require(call, codes.length >= groups * cols, "a matrix does not fit its array")) return (Coded){0};
  return (Coded){rows, {groups, cols, cols, codes}, levels};
}

// Its codes stand where a stored matrix has its stride.
bool next_is_coded(Call *call) {
  bool is_array = false;
  size_t third = call->taken + 2;
  if (third < smaller(call->count, MAX_ARGUMENTS)) napi_is_typedarray(call->env, call->arguments[third], &is_array);
  return is_array;
}

// The loops have no early exit, so that they are vectorised.
static bool well_formed(Sparse a) {
  const int32_t *offsets = a.offsets.data, *indices = a.indices.data;
  if (a.offsets.length <= a.rows) return false;
  int32_t faults = offsets[0] < 0, cols = (int32_t)a.cols, last = offsets[a.rows];
  for (size_t i = 0; i < a.rows; i++) faults |= offsets[i] > offsets[i + 1];
  if (faults || (size_t)last > smaller(a.indices.length, a.values.length)) return false;
  for (int32_t e = offsets[0]; e < last; e++) faults |= (uint32_t)indices[e] >= (uint32_t)cols;
  return !faults;
}

Sparse take_sparse(Call *call, Matrix output) {
  Sparse a;
  a.rows = take_size(call);
  a.cols = take_size(call);
  a.offsets = take_array(call, napi_int32_array);
  a.indices = take_array(call, napi_int32_array);
  a.values = take_array(call, napi_float64_array);
  size_t bytes = extent_of(output) * sizeof(double);
  require(call, disjoint(output.values, bytes, a.offsets.data, a.offsets.bytes), "the output overlaps the offsets");
  require(call, disjoint(output.values, bytes, a.indices.data, a.indices.bytes), "the output overlaps the indices");
  return require(call, well_formed(a), "a sparse offset or index is out of range") ? a : (Sparse){0};
}

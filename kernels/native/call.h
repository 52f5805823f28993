// Checked access to the arguments of a call from JavaScript. A kernel takes its arguments in order, states what it
// needs with require(), and runs only if all of that held. The first failure is thrown when the kernel returns.
#pragma once

#include <node_api.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { MAX_ARGUMENTS = 32, CACHE_LINE = 64, HUGE_PAGE = 2 << 20 };

typedef struct {
  napi_env env;
  napi_value arguments[MAX_ARGUMENTS];
  size_t count, taken;
  const char *error;
  double result;  // What the call returns.
} Call;

typedef struct {
  const char *name;
  void (*run)(Call *);
} Kernel;

typedef struct {
  void *data;
  size_t length, bytes;
  napi_typedarray_type type;
} Array;

// Entry (i, j) is values[i * stride + j].
typedef struct {
  size_t rows, cols, stride;
  double *values;
} Matrix;

// The same, in any real type.
typedef struct {
  size_t rows, cols, stride;
  Array values;
} Stored;

typedef struct {
  size_t rows, cols;
  Array offsets, indices, values;
} Sparse;

enum { CODES_IN_BYTE = 4, LEVELS = 4 };

// A CodedPanel of view.ts.
typedef struct {
  size_t rows;
  Stored bytes;
  const double *levels;
} Coded;

// Bytes that the caller is likely to pass next. Kernels fetch them while they compute, so memory is never idle.
typedef struct {
  const char *next, *end;
} Stream;
extern _Thread_local Stream upcoming;

// Memory that is kept between calls, because fresh pages cost more than the work done in them. NULL if there is none.
double *workspace(size_t doubles);

// Records the failure unless `holds`. Returns whether the call is still sound.
bool require(Call *call, bool holds, const char *failure);
// Whether two ranges of bytes share none. An index that was checked must not be overwritten by the kernel's output.
bool disjoint(const void *a, size_t a_bytes, const void *b, size_t b_bytes);

// Zero unless it is a real type.
static inline size_t size_of(napi_typedarray_type type) {
  switch (type) {
    case napi_int8_array:
    case napi_uint8_array: return 1;
    case napi_int16_array:
    case napi_uint16_array: return 2;
    case napi_int32_array:
    case napi_uint32_array:
    case napi_float32_array: return 4;
    case napi_float64_array: return 8;
    default: return 0;
  }
}

double take_number(Call *call);
size_t take_size(Call *call);  // An integer from 0 to 2^31 - 1.
bool take_flag(Call *call);
Array take_any_array(Call *call);
Array take_array(Call *call, napi_typedarray_type type);
double *take_doubles(Call *call, size_t length);  // A Float64Array of at least this length.
Stored take_stored(Call *call);
Matrix take_matrix(Call *call);
Coded take_coded(Call *call);
bool next_is_coded(Call *call);  // Rather than stored, where a kernel takes either.
Sparse take_sparse(Call *call, Matrix output);  // Offsets and indices are in range, and apart from `output`.

static inline double *row_of(Matrix a, size_t i) { return a.values + i * a.stride; }
static inline size_t extent_of(Matrix a) { return a.rows && a.cols ? (a.rows - 1) * a.stride + a.cols : 0; }
static inline size_t smaller(size_t a, size_t b) { return a < b ? a : b; }
static inline size_t round_up(size_t count, size_t unit) { return (count + unit - 1) / unit * unit; }

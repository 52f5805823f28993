// What the kernels on tables of factors share. A row of factors fills whole cache lines.
#pragma once

#include "vector.h"

enum { CURVATURE, PER_RATING, FIXED, LEAST, TERMS };
enum { FLOATS = 2 * LANES, RATINGS_AHEAD = 8, CACHED_BYTES = 1 << 19 };

typedef float Floats __attribute__((vector_size(sizeof(Vector)), aligned(4), may_alias));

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

INLINE void fetch(const void *row, size_t bytes) {
  UNROLLED for (size_t at = 0; at < bytes; at += CACHE_LINE) __builtin_prefetch((const char *)row + at);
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
  require(call, p.bytes > 0 && p.bytes % CACHE_LINE == 0, "a row must fill whole cache lines");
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

static Matrix take_terms(Call *call, size_t cols) {
  Matrix terms = take_matrix(call);
  require(call, terms.rows == TERMS && terms.cols == cols, "shapes do not match");
  return terms;
}

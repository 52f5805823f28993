// Moving vectors to and from the lines that sweep.c reads. The twins are in numeric/sweep.ts.
#include "stored.h"

typedef struct {
  Array values;
  size_t length;  // Of a line, which has each vector's entries for two rows of `vectors`.
  Matrix vectors;
  const double *factor;
} Lines;

static Lines check_lines(Call *call, Array values, Matrix vectors) {
  Lines lines = {values, 0, vectors, take_doubles(call, vectors.rows)};
  if (!require(call, values.type == napi_float32_array || values.type == napi_float64_array, "an array has the wrong type")) return lines;
  lines.length = line_length(vectors.cols, size_of(values.type));
  require(call, values.length >= (vectors.rows + 1) / 2 * lines.length, "an array is too short");
  return lines;
}

INLINE Vector load_lanes(Array values, size_t at) {
  if (values.type == napi_float64_array) return load((double *)values.data + at);
  return widen_floats(*(NarrowLanes *)((float *)values.data + at));
}

INLINE void store_lanes(Array values, size_t at, Vector lanes) {
  if (values.type == napi_float64_array) store((double *)values.data + at, lanes);
  else *(NarrowLanes *)((float *)values.data + at) = __builtin_convertvector(lanes, NarrowLanes);
}

// The compiler makes one permutation of each of these loops.
INLINE Vector zip(Vector even, Vector odd, int from) {
  Vector zipped = {0};
  UNROLLED for (int i = 0; i < LANES; i++) zipped[i] = (i % 2 ? odd : even)[from + i / 2];
  return zipped;
}

INLINE Vector unzip(Vector first, Vector second, int parity) {
  Vector lanes = {0};
  UNROLLED for (int i = 0; i < LANES; i++) lanes[i] = (2 * i < LANES ? first : second)[(2 * i + parity) % LANES];
  return lanes;
}

static void interleave(Call *call) {
  Array values = take_any_array(call);
  Lines lines = check_lines(call, values, take_matrix(call));
  Matrix x = lines.vectors;
  for (size_t j = 0; j < x.rows && !call->error; j += 2) {
    for (size_t v = 0, at = j / 2 * lines.length; v < x.cols; v += LANES, at += 2 * LANES) {
      size_t count = smaller(LANES, x.cols - v);
      Vector even = load_first(row_of(x, j) + v, count) * lines.factor[j], odd = {0};
      if (j + 1 < x.rows) odd = load_first(row_of(x, j + 1) + v, count) * lines.factor[j + 1];
      store_lanes(values, at, zip(even, odd, 0));
      if (2 * count > LANES) store_lanes(values, at + LANES, zip(even, odd, LANES / 2));
    }
  }
}

static void drain(Call *call) {
  Matrix z = take_matrix(call);
  Lines lines = check_lines(call, take_any_array(call), z);
  if (call->error) return;
  for (size_t j = 0; j < z.rows; j += 2) {
    for (size_t v = 0, at = j / 2 * lines.length; v < z.cols; v += LANES, at += 2 * LANES) {
      size_t count = smaller(LANES, z.cols - v);
      Vector first = load_lanes(lines.values, at), second = 2 * count > LANES ? load_lanes(lines.values, at + LANES) : first;
      UNROLLED for (int parity = 0; parity < 2; parity++) {
        if (j + parity == z.rows) break;
        double *to = row_of(z, j + parity) + v;
        store_first(to, load_first(to, count) + unzip(first, second, parity) * lines.factor[j + parity], count);
      }
    }
  }
  memset(lines.values.data, 0, lines.values.bytes);
}

// Kernels that count, renumber and sort lists of ratings. The twins are in numeric/ratings.ts.
// Each index is checked as it is used, so arrays that overlap can spoil the result but not reach other memory.
#include "vector.h"

static void refuse_index(Call *call) { require(call, false, "an index is out of range"); }

static void renumber(Call *call) {
  Array indices = take_array(call, napi_int32_array), numbers = take_array(call, napi_int32_array);
  if (call->error) return;
  uint32_t *index = indices.data;
  for (size_t e = 0; e < indices.length; e++) {
    if (index[e] >= numbers.length) return refuse_index(call);
    index[e] = ((const uint32_t *)numbers.data)[index[e]];
  }
}

// Ratings are often in the order of their users, so a block of indices that are all the same is taken at once.
enum { SAME_BLOCK = 8 };

INLINE bool all_same(const uint32_t *indices) {
  if (indices[0] != indices[SAME_BLOCK - 1]) return false;
  uint32_t differences = 0;
  for (int j = 0; j < SAME_BLOCK; j++) differences |= indices[j] ^ indices[0];
  return !differences;
}

static void tally(Call *call) {
  Array counts = take_array(call, napi_int32_array), indices = take_array(call, napi_int32_array);
  if (call->error) return;
  const uint32_t *list = indices.data;
  for (size_t e = 0; e < indices.length;) {
    size_t end = smaller(e + SAME_BLOCK, indices.length), step = end - e == SAME_BLOCK && all_same(list + e) ? SAME_BLOCK : 1;
    for (; e < end; e += step) {
      uint32_t index = list[e];
      if (index >= counts.length) return refuse_index(call);
      ((uint32_t *)counts.data)[index] += step;
    }
  }
}

typedef struct {
  int32_t *users, *items;
  double *values;
  size_t count;
} Ratings;

// Empty lists of values, and where they are `optional` of users, are given as NULL.
static Ratings take_ratings(Call *call, bool users_optional) {
  Array users = take_array(call, napi_int32_array), items = take_array(call, napi_int32_array);
  Array values = take_array(call, napi_float64_array);
  require(call, users.length == items.length || (users_optional && users.length == 0), "shapes do not match");
  require(call, values.length == items.length || values.length == 0, "shapes do not match");
  return (Ratings){users.length ? users.data : NULL, items.data, values.length ? values.data : NULL, items.length};
}

INLINE void copy_ratings(size_t count, Ratings to, size_t at, Ratings from, size_t e) {
  if (to.users) memmove(to.users + at, from.users + e, count * sizeof(int32_t));
  memmove(to.items + at, from.items + e, count * sizeof(int32_t));
  if (to.values && from.values) memmove(to.values + at, from.values + e, count * sizeof(double));
  else if (to.values) for (size_t j = 0; j < count; j++) to.values[at + j] = 1;
}

typedef struct {
  Ratings to, from;
  Array next, bucket_of;
} Sorting;

// Moves `count` ratings that have the same key, from e on. Returns whether every index was in range.
INLINE bool move_to_bucket(size_t count, Sorting s, uint32_t key, size_t e) {
  if (key >= s.bucket_of.length) return false;
  int32_t bucket = ((const int32_t *)s.bucket_of.data)[key];
  if (bucket < 0) return true;
  if ((size_t)bucket >= s.next.length) return false;
  size_t at = ((uint32_t *)s.next.data)[bucket];
  if (at + count > s.to.count) return false;
  ((uint32_t *)s.next.data)[bucket] = (uint32_t)(at + count);
  copy_ratings(count, s.to, at, s.from, e);
  return true;
}

static void bucket_ratings(Call *call) {
  Sorting s;
  s.to = take_ratings(call, true), s.from = take_ratings(call, false);
  s.next = take_array(call, napi_int32_array), s.bucket_of = take_array(call, napi_int32_array);
  Array keys = take_array(call, napi_int32_array);
  size_t e = take_size(call), stride = take_size(call), count = s.from.count, left = count;
  require(call, keys.length == count, "shapes do not match");
  if (!require(call, count == 0 || (e < count && stride <= count), "the start or the stride is out of range")) return;
  const uint32_t *key = keys.data;
  for (; stride == 1 && e + SAME_BLOCK < count; e += SAME_BLOCK, left -= SAME_BLOCK) {
    if (all_same(key + e)) {
      if (!move_to_bucket(SAME_BLOCK, s, key[e], e)) return refuse_index(call);
    } else for (size_t j = e; j < e + SAME_BLOCK; j++) if (!move_to_bucket(1, s, key[j], j)) return refuse_index(call);
  }
  for (; left > 0; left--, e += stride, e -= e >= count ? count : 0) {
    if (!move_to_bucket(1, s, key[e], e)) return refuse_index(call);
  }
}

static void select_ratings(Call *call) {
  Ratings to = take_ratings(call, false), from = take_ratings(call, false);
  Array lots = take_array(call, napi_uint8_array);
  size_t lot = take_size(call), count = 0, e = 0;
  require(call, lot <= UINT8_MAX, "a lot is out of range");
  if (!require(call, lots.length == from.count, "shapes do not match")) return;
  const uint8_t *drawn = lots.data;
  // Most lots are rare, or nearly all there are, so eight are tested at once.
  for (const uint64_t ones = 0x0101010101010101; e + 8 <= from.count && count + 8 <= to.count; e += 8) {
    uint64_t word;
    memcpy(&word, drawn + e, 8);
    word ^= lot * ones;
    if (word == 0) copy_ratings(8, to, count, from, e), count += 8;
    else if ((word - ones) & ~word & ones << 7) {
      for (size_t j = e; j < e + 8; j++) if (drawn[j] == lot) copy_ratings(1, to, count++, from, j);
    }
  }
  for (; e < from.count && count < to.count; e++) if (drawn[e] == lot) copy_ratings(1, to, count++, from, e);
  for (; e < from.count; e++) count += drawn[e] == (uint8_t)lot;
  call->result = (double)count;
}

static void count_repeats(Call *call) {
  Array offsets = take_array(call, napi_int32_array), items = take_array(call, napi_int32_array);
  Array last_rows = take_array(call, napi_int32_array);
  if (call->error) return;
  uint32_t *last_row = last_rows.data;
  for (size_t j = 0; j < last_rows.length; j++) last_row[j] = 0;
  size_t repeats = 0;
  for (size_t i = 1, e = 0; i < offsets.length; i++) {
    size_t end = ((const uint32_t *)offsets.data)[i];
    if (end > items.length) return refuse_index(call);
    for (; e < end; e++) {
      uint32_t j = ((const uint32_t *)items.data)[e];
      if (j >= last_rows.length) return refuse_index(call);
      repeats += last_row[j] == i, last_row[j] = (uint32_t)i;
    }
  }
  call->result = (double)repeats;
}

static void drop_repeats(Call *call) {
  Array offsets = take_array(call, napi_int32_array), items = take_array(call, napi_int32_array);
  Array values = take_array(call, napi_float64_array), places = take_array(call, napi_int32_array);
  bool add = take_flag(call);
  require(call, items.length == values.length && items.length <= INT32_MAX, "shapes do not match");
  // A place is used as an index without a check, so nothing else may write there.
  if (!all_apart(call, (Array[]){offsets, items, values, places}, 4)) return;
  int32_t *offset = offsets.data, *place = places.data, kept = 0;
  uint32_t *item = items.data;
  double *value = values.data;
  for (size_t j = 0; j < places.length; j++) place[j] = -1;
  size_t e = 0;
  for (size_t i = 1; i < offsets.length; offset[i++] = kept) {
    size_t end = (uint32_t)offset[i];
    if (end > items.length) return refuse_index(call);
    for (int32_t first = kept; e < end; e++) {
      uint32_t j = item[e];
      if (j >= places.length) return refuse_index(call);
      bool repeated = place[j] >= first;
      int32_t at = repeated ? place[j] : (place[j] = kept++);
      item[at] = j, value[at] = repeated && add ? value[at] + value[e] : value[e];
    }
  }
  call->result = (double)(e - (size_t)kept);
}

static void add_residuals(Call *call) {
  Array totals = take_array(call, napi_float64_array), biases = take_array(call, napi_float64_array);
  Ratings from = take_ratings(call, false);
  if (!require(call, from.values || from.count == 0, "shapes do not match")) return;
  const uint32_t *users = (const uint32_t *)from.users, *items = (const uint32_t *)from.items;
  double squares = 0;
  for (size_t e = 0; e < from.count;) {
    uint32_t user = users[e];
    if (user >= totals.length) return refuse_index(call);
    double total = ((double *)totals.data)[user];
    do {
      uint32_t item = items[e];
      if (item >= biases.length) return refuse_index(call);
      double residual = from.values[e] - ((const double *)biases.data)[item];
      total += residual, squares += residual * residual;
    } while (++e < from.count && users[e] == user);
    ((double *)totals.data)[user] = total;
  }
  call->result = squares;
}

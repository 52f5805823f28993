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

static void tally(Call *call) {
  Array counts = take_array(call, napi_int32_array), indices = take_array(call, napi_int32_array);
  if (call->error) return;
  for (size_t e = 0; e < indices.length; e++) {
    uint32_t index = ((const uint32_t *)indices.data)[e];
    if (index >= counts.length) return refuse_index(call);
    ((uint32_t *)counts.data)[index]++;
  }
}

typedef struct {
  int32_t *users, *items;
  double *values;
  size_t count;
} Ratings;

// Where `users_optional` is set, an empty list of users is given as NULL.
static Ratings take_ratings(Call *call, bool users_optional) {
  Array users = take_array(call, napi_int32_array), items = take_array(call, napi_int32_array);
  Array values = take_array(call, napi_float64_array);
  bool absent = users_optional && users.length == 0;
  require(call, (absent || users.length == values.length) && items.length == values.length, "shapes do not match");
  return (Ratings){absent ? NULL : users.data, items.data, values.data, values.length};
}

INLINE void copy_rating(Ratings to, size_t at, Ratings from, size_t e) {
  if (to.users) to.users[at] = from.users[e];
  to.items[at] = from.items[e], to.values[at] = from.values[e];
}

static void bucket_ratings(Call *call) {
  Ratings to = take_ratings(call, true), from = take_ratings(call, false);
  Array next = take_array(call, napi_int32_array), bucket_of = take_array(call, napi_int32_array);
  Array keys = take_array(call, napi_int32_array);
  size_t e = take_size(call), stride = take_size(call), count = from.count;
  require(call, keys.length == count, "shapes do not match");
  if (!require(call, count == 0 || (e < count && stride <= count), "the start or the stride is out of range")) return;
  for (size_t left = count; left > 0; left--, e += stride, e -= e >= count ? count : 0) {
    uint32_t key = ((const uint32_t *)keys.data)[e];
    if (key >= bucket_of.length) return refuse_index(call);
    int32_t bucket = ((const int32_t *)bucket_of.data)[key];
    if (bucket < 0) continue;
    if ((size_t)bucket >= next.length) return refuse_index(call);
    uint32_t at = ((uint32_t *)next.data)[bucket]++;
    if (at >= to.count) return refuse_index(call);
    copy_rating(to, at, from, e);
  }
}

static void select_ratings(Call *call) {
  Ratings to = take_ratings(call, false), from = take_ratings(call, false);
  Array lots = take_array(call, napi_uint8_array);
  size_t lot = take_size(call), count = 0;
  if (!require(call, lots.length == from.count, "shapes do not match")) return;
  const uint8_t *drawn = lots.data;
  size_t e = 0;
  for (; e < from.count && count < to.count; e++) if (drawn[e] == lot) copy_rating(to, count++, from, e);
  for (; e < from.count; e++) count += drawn[e] == lot;
  call->result = (double)count;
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

// The inner loops of a Parquet page. The twins are in decoding/parquet.ts.
#include "vector.h"

// The eight bytes from `at`, lowest first, with zeros for those from `end` on.
INLINE uint64_t eight_bytes(const uint8_t *at, const uint8_t *end) {
  uint64_t word = 0;
  if (__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ && __builtin_expect(end - at >= 8, 1)) memcpy(&word, at, 8);
  else for (int i = 0; i < 8 && i < end - at; i++) word |= (uint64_t)at[i] << 8 * i;
  return word;
}

// `wide` is a constant: whether the target holds 32 bits for each number, or 8.
INLINE double unpack_runs(bool wide, Array target, const uint8_t *at, const uint8_t *end, size_t width) {
  uint32_t *words = target.data, mask = (uint32_t)(((uint64_t)1 << width) - 1), least = UINT32_MAX;
  uint8_t *bytes = target.data;
  for (size_t to = 0; to < target.length;) {
    uint32_t header = 0;
    for (int shift = 0, more = true; more; shift += 7, more = *at++ > 127) {
      if (at == end || shift > 28) return -1;
      header |= (uint32_t)(*at & 127) << shift;
    }
    size_t packed = header & 1, count = smaller(target.length - to, (size_t)(header >> 1) * (packed ? 8 : 1));
    size_t stored = packed ? count : 1, used = (stored * width + 7) / 8;
    if (used > (size_t)(end - at)) return -1;
    uint32_t value = 0;
    for (size_t i = 0, bit = 0; i < smaller(stored, count); i++, bit += width) {
      value = (uint32_t)(eight_bytes(at + bit / 8, end) >> bit % 8) & mask;
      least = value < least ? value : least;
      if (wide) words[to + i] = value;
      else bytes[to + i] = (uint8_t)value;
    }
    if (!packed && wide) for (size_t i = 0; i < count; i++) words[to + i] = value;
    if (!packed && !wide) memset(bytes + to, (int)value, count);
    at += used, to += count;
  }
  return least;
}

static void unpack_hybrid(Call *call) {
  Array target = take_any_array(call), bytes = take_array(call, napi_uint8_array);
  size_t width = take_size(call);
  bool wide = target.type == napi_uint32_array;
  if (!require(call, wide ? width <= 32 : target.type == napi_uint8_array && width <= 8, "the target is too narrow")) return;
  const uint8_t *at = bytes.data, *end = at + bytes.length;
  call->result = wide ? unpack_runs(true, target, at, end, width) : unpack_runs(false, target, at, end, width);
}

INLINE bool look_up_items(size_t size, Array target, Array dictionary, const uint32_t *indices) {
  for (size_t i = 0; i < target.length; i++) {
    size_t index = indices[i];
    if (index >= dictionary.length) return false;
    memcpy((char *)target.data + i * size, (char *)dictionary.data + index * size, size);
  }
  return true;
}

static void look_up(Call *call) {
  Array target = take_any_array(call), dictionary = take_any_array(call), indices = take_array(call, napi_uint32_array);
  size_t size = size_of(target.type);
  require(call, size >= 4 && dictionary.type == target.type, "expected one type of 4 or 8 bytes");
  require(call, target.length == indices.length, "shapes do not match");
  if (!require(call, disjoint(target.data, target.bytes, dictionary.data, dictionary.bytes), "the arrays overlap")) return;
  call->result = size == 8 ? look_up_items(8, target, dictionary, indices.data) : look_up_items(4, target, dictionary, indices.data);
}

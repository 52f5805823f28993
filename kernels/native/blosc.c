// The inner loops of Blosc. The twins are in decoding/blosc.ts.
#include <string.h>

#include "call.h"

static inline size_t lz4_length(size_t length, const uint8_t *packed, size_t *from, size_t packed_size) {
  for (bool more = length == 15; more && *from < packed_size; more = packed[(*from)++] == 255) length += packed[*from];
  return length;
}

// Short pieces move in whole words where there is room, because what they overrun is written again later.
static double lz4_bytes(uint8_t *target, size_t to, size_t size, const uint8_t *packed, size_t packed_size) {
  size_t from = 0;
  while (from < packed_size) {
    size_t token = packed[from++], literals = lz4_length(token >> 4, packed, &from, packed_size);
    size_t room = smaller(size - to, packed_size - from);
    if (literals > room) return -1;
    if (literals <= 16 && room >= 16) memcpy(target + to, packed + from, 16);
    else memcpy(target + to, packed + from, literals);
    from += literals, to += literals;
    if (from == packed_size) break;
    if (packed_size - from < 2) return -1;
    size_t distance = packed[from] + 256 * packed[from + 1];
    from += 2;
    size_t length = 4 + lz4_length(token & 15, packed, &from, packed_size);
    if (distance == 0 || distance > to || length > size - to) return -1;
    uint8_t *out = target + to;
    if (distance == 1) memset(out, out[-1], length);
    else if (distance >= 8 && length + 8 <= size - to) for (size_t i = 0; i < length; i += 8) memcpy(out + i, out - distance + i, 8);
    else for (size_t i = 0; i < length; i++) out[i] = (out - distance)[i];
    to += length;
  }
  return (double)to;
}

static bool take_target_and_source(Call *call, Array *target, Array *source) {
  *target = take_array(call, napi_uint8_array), *source = take_array(call, napi_uint8_array);
  return require(call, disjoint(target->data, target->bytes, source->data, source->bytes), "the arrays overlap");
}

static void decompress_lz4(Call *call) {
  Array target, packed;
  take_target_and_source(call, &target, &packed);
  size_t first = take_size(call);
  if (require(call, first <= target.length, "an array is too short")) call->result = lz4_bytes(target.data, first, target.length, packed.data, packed.length);
}

static inline __attribute__((always_inline)) void weave(uint8_t *restrict to, const uint8_t *restrict from, size_t count, size_t size) {
  for (size_t i = 0; i < count; i++) {
    for (size_t byte = 0; byte < size; byte++) to[i * size + byte] = from[byte * count + i];
  }
}

static void unshuffle(Call *call) {
  Array target, shuffled;
  take_target_and_source(call, &target, &shuffled);
  size_t size = take_size(call);
  if (!require(call, size > 0 && target.length == shuffled.length, "shapes do not match")) return;
  uint8_t *to = target.data, *from = shuffled.data;
  size_t count = target.length / size;
  // A size that the compiler knows is done in vectors.
  if (size == 2) weave(to, from, count, 2);
  else if (size == 4) weave(to, from, count, 4);
  else if (size == 8) weave(to, from, count, 8);
  else weave(to, from, count, size);
  for (size_t at = count * size; at < target.length; at++) to[at] = from[at];
}

static void unshuffle_bits(Call *call) {
  Array target, planes;
  take_target_and_source(call, &target, &planes);
  if (!require(call, target.length == planes.length && target.length % 8 == 0, "shapes do not match")) return;
  uint8_t *restrict to = target.data;
  const uint8_t *restrict from = planes.data;
  for (size_t length = target.length / 8, i = 0; i < length; i++) {
    // Transposes 8 × 8 bits, by swapping ever larger squares across the diagonal.
    uint64_t x = 0, moved;
    for (size_t bit = 0; bit < 8; bit++) x |= (uint64_t)from[bit * length + i] << 8 * bit;
    moved = (x ^ x >> 7) & 0x00aa00aa00aa00aa, x ^= moved ^ moved << 7;
    moved = (x ^ x >> 14) & 0x0000cccc0000cccc, x ^= moved ^ moved << 14;
    moved = (x ^ x >> 28) & 0x00000000f0f0f0f0, x ^= moved ^ moved << 28;
    memcpy(to + 8 * i, &x, 8);
  }
}

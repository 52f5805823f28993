// Snappy's raw format. The twin is in decoding/snappy.ts.
#include <string.h>

#include "call.h"

// Short pieces move in whole words where there is room, because what they overrun is written again later.
static bool unsnap_bytes(uint8_t *target, size_t size, const uint8_t *packed, size_t packed_size) {
  size_t from = 0, to = 0;
  while (from < packed_size) {
    size_t tag = packed[from++], kind = tag & 3, operand = 0, length;
    size_t operand_bytes = kind ? (size_t)1 << (kind - 1) : tag >> 2 < 60 ? 0 : (tag >> 2) - 59;
    if (operand_bytes > packed_size - from) return false;
    for (size_t i = 0; i < operand_bytes; i++) operand |= (size_t)packed[from++] << 8 * i;
    if (kind == 0) {
      length = 1 + (operand_bytes ? operand : tag >> 2);
      size_t room = smaller(size - to, packed_size - from);
      if (length > room) return false;
      if (length <= 16 && room >= 16) memmove(target + to, packed + from, 16);
      else memmove(target + to, packed + from, length);
      from += length;
    } else {
      length = kind == 1 ? 4 + (tag >> 2 & 7) : 1 + (tag >> 2);
      size_t distance = kind == 1 ? 256 * (tag >> 5) + operand : operand;
      if (distance == 0 || distance > to || length > size - to) return false;
      uint8_t *out = target + to;
      const uint8_t *earlier = out - distance;
      bool by_words = distance >= 8 && length + 8 <= size - to;
      if (by_words) for (size_t i = 0; i < length; i += 8) memcpy(out + i, earlier + i, 8);
      else for (size_t i = 0; i < length; i++) out[i] = earlier[i];
    }
    to += length;
  }
  return to == size;
}

static void decompress_snappy(Call *call) {
  Array target = take_array(call, napi_uint8_array), packed = take_array(call, napi_uint8_array);
  if (!require(call, disjoint(target.data, target.bytes, packed.data, packed.bytes), "the arrays overlap")) return;
  call->result = unsnap_bytes(target.data, target.length, packed.data, packed.length);
}

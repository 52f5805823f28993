// PLINK's calls. The twin is in decoding/genotypes.ts.
#include "call.h"

static void unpack_genotypes(Call *call) {
  Array target = take_array(call, napi_float32_array), packed = take_array(call, napi_uint8_array);
  size_t person = take_size(call);
  if (!require(call, target.length == packed.length && person < 4, "shapes do not match")) return;
  if (!require(call, disjoint(target.data, target.bytes, packed.data, packed.bytes), "the arrays overlap")) return;
  // The bits of each float are chosen by masks, which every instruction set can do to a vector.
  const uint32_t two = 0x40000000, missing = 0x7fc00000, one = 0x3f800000, shift = 2 * person;
  uint32_t *restrict to = target.data;
  const uint8_t *restrict from = packed.data;
  for (size_t j = 0; j < target.length; j++) {
    uint32_t code = (uint32_t)from[j] >> shift & 3;
    to[j] = (-(code == 0) & two) | (-(code == 1) & missing) | (-(code == 2) & one);
  }
}

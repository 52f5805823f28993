// Random numbers. The twin is in numeric/random.ts.
#include "vector.h"

INLINE uint32_t mix(uint32_t x) {
  x = (x ^ x >> 16) * 0x21f0aaad;
  x = (x ^ x >> 15) * 0x735a2d97;
  return x ^ x >> 15;
}

static uint32_t take_unsigned(Call *call) {
  double word = take_number(call);
  return require(call, word >= 0 && word <= UINT32_MAX, "expected a word of 32 bits") ? (uint32_t)word : 0;
}

static void randomize(Call *call) {
  Matrix out = take_matrix(call);
  uint32_t low = take_unsigned(call), high = take_unsigned(call), index = take_unsigned(call);
  for (size_t i = 0; i < out.rows && !call->error; i++) {
    // Flipping the top bit subtracts ½, and leaves a signed number, which converts faster.
    for (size_t j = 0; j < out.cols; j++) row_of(out, i)[j] = ((int32_t)(mix(mix(index++ + low) ^ high) ^ 0x80000000) + 0.5) * 0x1p-32;
  }
}

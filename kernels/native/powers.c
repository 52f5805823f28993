// Fills the table of powers when the addon loads. That happens on any processor, so this unit is for the baseline alone.
#include "powers.h"

Power powers_of_five[GREATEST_POWER - LEAST_POWER + 1];

enum { LIMBS = 16 };  // Enough for 5^308 × 2^128, and for 128 bits of 2^960 / 5^326.

// Records 5^q, given as limbs × 2^−scale with the least limb first.
static void record_power(int q, const uint64_t *limbs, int scale) {
  int top = LIMBS - 1;
  while (!limbs[top]) top--;
  int zeros = __builtin_clzll(limbs[top]);
  Wide bits = ((Wide)limbs[top] << 64 | limbs[top - 1]) << zeros | (Wide)limbs[top - 2] << zeros >> 64;
  powers_of_five[q - LEAST_POWER].bits = bits;
  powers_of_five[q - LEAST_POWER].exponent = 64 * top + 63 - zeros - scale;
}

__attribute__((constructor)) static void tabulate_powers(void) {
  uint64_t rising[LIMBS] = {[2] = 1}, falling[LIMBS] = {[LIMBS - 1] = 1};
  for (int q = 0; q <= GREATEST_POWER; q++) {
    record_power(q, rising, 128);
    Wide carry = 0;
    for (int i = 0; i < LIMBS; i++) carry += (Wide)rising[i] * 5, rising[i] = (uint64_t)carry, carry >>= 64;
  }
  for (int q = -1; q >= LEAST_POWER; q--) {
    Wide rest = 0;
    for (int i = LIMBS - 1; i >= 0; i--) rest = rest << 64 | falling[i], falling[i] = (uint64_t)(rest / 5), rest %= 5;
    record_power(q, falling, 64 * (LIMBS - 1));
  }
}

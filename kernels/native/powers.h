// The powers of five by which decimal text is scaled.
#pragma once

#include <stdint.h>

typedef unsigned __int128 Wide;

enum { LEAST_POWER = -326, GREATEST_POWER = 308 };

// 5^q lies in [bits, bits + 1) × 2^(exponent − 127), and the top bit of `bits` is set.
typedef struct {
  Wide bits;
  int exponent;
} Power;

__attribute__((visibility("hidden"))) extern Power powers_of_five[GREATEST_POWER - LEAST_POWER + 1];

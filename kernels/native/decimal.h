// Decimal text to the nearest double. The text ends with a line break, which stops every scan.
#pragma once

#include <stdio.h>

#include "powers.h"
#include "vector.h"

enum { LONGEST_NUMBER = 400, EXACT_DIGITS = 19 };

// w × 10^q for w > 0, from a 128-bit product (Lemire, 2021). The product falls short by less than two
// units, or by less than 2^69 if digits were `cut` from w, so it rounds rightly unless a midpoint lies that near.
// Returns false there, and outside the normal range.
INLINE bool scale_by_power(uint64_t w, int64_t q, bool cut, double *value) {
  if (q < LEAST_POWER || q > GREATEST_POWER) return false;
  int zeros = __builtin_clzll(w);
  Wide power = powers_of_five[q - LEAST_POWER].bits;
  w <<= zeros;
  Wide product = (Wide)w * (uint64_t)(power >> 64) + ((Wide)w * (uint64_t)power >> 64);
  uint64_t high = (uint64_t)(product >> 64), top = high >> 63, half = (uint64_t)1 << (9 + top);
  if (half - (high & (2 * half - 1)) <= (cut ? 33 : 1)) return false;
  int64_t exponent = q + powers_of_five[q - LEAST_POWER].exponent - zeros + 63 + (int64_t)top + 1023;
  if (exponent < 1 || exponent > 2045) return false;
  uint64_t bits = ((uint64_t)(exponent - 1) << 52) + (((high >> (9 + top)) + 1) >> 1);  // A carry raises the exponent.
  memcpy(value, &bits, sizeof bits);
  return true;
}

INLINE bool is_digit(uint8_t byte) { return (uint8_t)(byte - '0') < 10; }

// Appends a run of digits to `whole`, which wraps after 19 of them.
INLINE const uint8_t *scan_digits(const uint8_t *at, uint64_t *whole) {
  for (; is_digit(*at); at++) *whole = 10 * *whole + (*at - '0');
  return at;
}

// The same for a first run, with no branch on whether it has one digit or two, which is hard to predict.
INLINE const uint8_t *scan_few_digits(const uint8_t *at, uint64_t *whole) {
  if (!is_digit(*at)) return at;
  uint64_t first = at[0] - '0', second = (uint8_t)(at[1] - '0'), two = second < 10;
  *whole = first + ((9 * first + second) & -two);
  return scan_digits(at + 1 + two, whole);
}

// The same, up to eight at a time, for runs that are likely to be long.
INLINE const uint8_t *scan_many_digits(const uint8_t *at, const uint8_t *end, uint64_t *whole) {
  static const uint64_t TENS[] = {1, 10, 100, 1000, 10000, 100000, 1000000, 10000000, 100000000};
  while (__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ && end - at >= 8) {
    uint64_t word;
    memcpy(&word, at, 8);
    word ^= 0x3030303030303030;
    uint64_t others = (word | (word + 0x7676767676767676)) & 0x8080808080808080;
    int count = others ? __builtin_ctzll(others) / 8 : 8;
    word = word << (32 - 4 * count) << (32 - 4 * count);
    word = (word * 10 + (word >> 8)) & 0x00ff00ff00ff00ff;
    word = (word * 100 + (word >> 16)) & 0x0000ffff0000ffff;
    *whole = *whole * TENS[count] + (uint32_t)(word * 10000 + (word >> 32));
    if (others) return at + count;
    at += 8;
  }
  return scan_digits(at, whole);
}

// A whole number of at most ten digits, or else −1.
INLINE int64_t scan_index(const uint8_t **at) {
  const uint8_t *start = *at;
  uint64_t whole = 0;
  *at = scan_digits(start, &whole);
  return *at > start && *at - start <= 10 ? (int64_t)whole : -1;
}

// The digits in [start, stop), with any mark among them dropped, times 10^q.
__attribute__((noinline)) static double convert_slowly(const uint8_t *start, const uint8_t *stop, int64_t q) {
  char digits[LONGEST_NUMBER + 32];
  int count = 0;
  uint64_t w = 0;
  for (; start < stop; start++) {
    if (!is_digit(*start) || (*start == '0' && !count)) continue;
    if (count < EXACT_DIGITS) w = 10 * w + (*start - '0');
    digits[count++] = (char)*start;
  }
  int cut = count > EXACT_DIGITS ? count - EXACT_DIGITS : 0;
  double value = 0;
  if (!w || scale_by_power(w, q + cut, cut, &value)) return value;
  snprintf(digits + count, 32, "e%lld", (long long)q);  // With no decimal mark, the locale does not matter.
  return strtod(digits, NULL);
}

// Reads a number and moves past it, or returns false without moving.
INLINE bool scan_number(const uint8_t **cursor, const uint8_t *end, int decimal, double *value) {
  static const double TENS[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,  1e8,  1e9,  1e10, 1e11,
                                1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
  bool negative = **cursor == '-';
  const uint8_t *start = *cursor + (negative | (**cursor == '+'));
  uint64_t w = 0;
  const uint8_t *at = scan_few_digits(start, &w);
  int64_t count = at - start, q = 0;
  if (*at == decimal) {
    const uint8_t *fraction = at + 1;
    at = scan_many_digits(fraction, end, &w);
    q = fraction - at;
    count -= q;
  }
  const uint8_t *stop = at;
  if ((*at | 0x20) == 'e') {
    bool falls = *++at == '-';
    at += falls | (*at == '+');
    int64_t size = scan_index(&at);
    if (size < 0) return false;
    q += falls ? -size : size;
  }
  if (!count || at - *cursor > LONGEST_NUMBER) return false;

  // Leading zeros add nothing to w.
  if (count > EXACT_DIGITS) for (const uint8_t *p = start; *p == '0' || *p == decimal; p++) count -= *p == '0';
  // With few digits both operands are exact, so the one rounding is the right one (Clinger, 1990).
  if (count <= 15 && q >= -22 && q <= 0) *value = (double)(int64_t)w / TENS[-q];
  else if (count > EXACT_DIGITS || !w || !scale_by_power(w, q, false, value)) *value = convert_slowly(start, stop, q);
  *value = copysign(*value, 0.5 - negative);
  *cursor = at;
  return true;
}

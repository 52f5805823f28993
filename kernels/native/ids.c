// Kernels that find ids in lines of text and number them. The twins are in decoding/ids.ts.
#include "vector.h"

enum { USER, ITEM, RATING };

// Records where the id in the cell [start, s->at) lies, without its quotes and the blanks after it.
INLINE bool mark_id(const Scanner *s, const uint8_t *start, bool ascii, int32_t *span) {
  const uint8_t *end = s->at;
  if (*start == '"') start++, end--;
  while (end > start && (end[-1] == ' ' || end[-1] == '\t')) end--;
  if (end == start || end[-1] < ' ') return false;
  if (ascii) for (const uint8_t *at = start; at < end; at++) if (*at > 0x7f) return false;
  span[0] = (int32_t)(start - s->start), span[1] = (int32_t)(end - s->start);
  return true;
}

INLINE bool parse_rating(Scanner *s, int32_t *spans[2], double *value, Array roles, int decimal, bool ascii) {
  if (*s->at == '#') return false;
  for (size_t j = 0; j < roles.length; j++) {
    if (j > 0 && !take_separator(s)) return false;
    skip_blanks(s);
    int32_t role = ((const int32_t *)roles.data)[j];
    const uint8_t *start = s->at;
    if (role == RATING) {
      bool quoted = take_byte(s, '"');
      int mark = quoted || decimal != s->separator ? decimal : -1;
      if (!scan_number(&s->at, s->end, mark, value) || !isfinite(*value)) return false;
      if (quoted && !take_byte(s, '"')) return false;
    } else if (!skip_text(s)) return false;
    if ((role == USER || role == ITEM) && !mark_id(s, start, ascii, spans[role])) return false;
  }
  skip_blanks(s);
  return at_line_end(s);
}

enum { WINDOW = 32 };

// A bit for each of the next WINDOW bytes that is the separator, or may need care: a blank, a line end, a quote, a
// comment's mark, or no ASCII.
INLINE uint32_t stops_at(const uint8_t *at, uint8_t separator) {
#ifdef __AVX2__
  typedef int8_t Bytes __attribute__((vector_size(WINDOW), aligned(1), may_alias));
  Bytes bytes = *(const Bytes *)at;
  return (uint32_t)_mm256_movemask_epi8((__m256i)((bytes <= '#') | (bytes == (int8_t)separator)));
#else
  typedef int8_t Bytes __attribute__((vector_size(16), aligned(1), may_alias));
  typedef uint64_t Words __attribute__((vector_size(16)));
  uint32_t stops = 0;
  UNROLLED for (int i = 0; i < WINDOW; i += 16) {
    Bytes bytes = *(const Bytes *)(at + i);
    Words flags = (Words)((bytes <= '#') | (bytes == (int8_t)separator)) & 0x8080808080808080;
    // The product gathers the top bit of each byte.
    stops |= (uint32_t)(flags[0] * 0x0002040810204081 >> 56 | flags[1] * 0x0002040810204081 >> 56 << 8) << i;
  }
  return stops;
#endif
}

// The number that eight digits spell, each a byte from 0 to 9, with the first lowest.
INLINE uint32_t join_digits(uint64_t word) {
  word = (word * 10 + (word >> 8)) & 0x00ff00ff00ff00ff;
  word = (word * 100 + (word >> 16)) & 0x0000ffff0000ffff;
  return (uint32_t)(word * 10000 + (word >> 32));
}

// Whether the ASCII in [start, end) is a finite number. Most ratings are a few digits and perhaps a decimal mark, which
// fit in one word. Memory may be read up to `limit`.
INLINE bool plain_number(const uint8_t *start, const uint8_t *end, const uint8_t *limit, int decimal, double *value) {
  static const double TENS[] = {1e7, 1e6, 1e5, 1e4, 1e3, 1e2, 1e1, 1e0};
  size_t length = (size_t)(end - start);
  if (LIKELY(length <= 8 && limit - start >= 8)) {
    uint64_t word;
    memcpy(&word, start, 8);
    word = (word ^ 0x3030303030303030) << (64 - 8 * length);
    uint64_t others = ((word + 0x7676767676767676) & 0x8080808080808080) >> 7;
    if (!others) return *value = join_digits(word), true;
    int place = __builtin_ctzll(others) / 8;
    if (!(others & (others - 1)) && end[place - 8] == decimal && length > 1) {
      uint64_t before = word & (others - 1), after = word & -(others << 8);
      return *value = join_digits(before << 8 | after) / TENS[place], true;
    }
  }
  return scan_number(&start, limit, decimal, value) && start == end && isfinite(*value);
}

// The usual record, in fewer steps: no cell is empty or has a byte that needs care. The ends of all its cells are
// found at once, so that no cell waits for the one before. It does not move the scanner unless it succeeds.
INLINE bool parse_plain_rating(Scanner *s, int32_t *spans[2], double *value, Array roles, int decimal) {
  const uint8_t *start = s->at, *window = s->at;
  if (s->end - window <= WINDOW) return false;
  uint32_t stops = stops_at(window, s->separator);
  for (size_t j = 0;;) {
    while (!stops) {
      if (s->end - (window += WINDOW) <= WINDOW) return false;
      stops = stops_at(window, s->separator);
    }
    const uint8_t *end = window + __builtin_ctz(stops);
    stops &= stops - 1;
    if (end < start) continue;  // The second byte of a doubled separator.
    if (end == start) return false;
    int32_t role = ((const int32_t *)roles.data)[j];
    if (role == USER) spans[USER][0] = (int32_t)(start - s->start), spans[USER][1] = (int32_t)(end - s->start);
    else if (role == ITEM) spans[ITEM][0] = (int32_t)(start - s->start), spans[ITEM][1] = (int32_t)(end - s->start);
    else if (role == RATING && !plain_number(start, end, s->end, decimal, value)) return false;
    if (++j == roles.length) return (*end == '\n' || *end == '\r') && (s->at = end, true);
    if (end[0] != s->separator || end[s->doubled] != s->separator) return false;
    start = end + 1 + s->doubled;
  }
}

// Takes records while they are plain, and returns their number. The scanner is left at the start of a line.
__attribute__((noinline)) static size_t parse_plain_ratings(Scanner *from, size_t capacity, int32_t *users, int32_t *items, double *values, Array roles, int decimal) {
  Scanner s = *from;
  size_t rows = 0;
  for (; s.at < s.end && rows < capacity; s.at++) {
    if (at_line_end(&s)) continue;
    if (!parse_plain_rating(&s, (int32_t *[]){users + 2 * rows, items + 2 * rows}, values + rows, roles, decimal)) break;
    rows++;
  }
  *from = s;
  return rows;
}

static void parse_ratings(Call *call) {
  Array users = take_array(call, napi_int32_array), items = take_array(call, napi_int32_array);
  Array values = take_array(call, napi_float64_array), consumed = take_array(call, napi_int32_array);
  Array text = take_array(call, napi_uint8_array), marks = take_array(call, napi_uint8_array);
  Array roles = take_array(call, napi_int32_array);
  bool ascii = take_flag(call);
  Scanner s = take_lines(call, consumed, text);
  const uint8_t *mark = checked_marks(call, marks);
  if (!all_apart(call, (Array[]){users, items, values, consumed, text, marks, roles}, 7)) return;

  s.separator = mark[1], s.doubled = mark[2] != 1;
  size_t rows = 0, capacity = smaller(values.length, smaller(users.length, items.length) / 2);
  // One record that is not plain suggests that the next are not either.
  if (__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ && roles.length > 0 && mark[0] != s.separator) {
    rows = parse_plain_ratings(&s, capacity, users.data, items.data, values.data, roles, mark[0]);
  }
  const uint8_t *line = s.at;
  for (; s.at < s.end && rows < capacity; line = ++s.at) {
    if (at_line_end(&s)) continue;
    int32_t *spans[] = {(int32_t *)users.data + 2 * rows, (int32_t *)items.data + 2 * rows};
    if (!parse_rating(&s, spans, (double *)values.data + rows, roles, mark[0], ascii)) break;
    rows++;
  }
  *(int32_t *)consumed.data = (int32_t)(line - s.start);
  call->result = (double)rows;
}

// Up to eight bytes of [at, end) with the first lowest, padded with zeros. Memory may be read up to `limit`.
INLINE uint64_t word_at(const uint8_t *at, const uint8_t *end, const uint8_t *limit) {
  uint64_t word = 0;
  size_t length = smaller(8, (size_t)(end - at));
  if (__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ && limit - at >= 8) {
    memcpy(&word, at, 8);
    return word & ~(uint64_t)0 >> (64 - 8 * length);
  }
  while (length > 0) word = word << 8 | at[--length];
  return word;
}

INLINE uint32_t stir(uint32_t hash, uint32_t word) {
  hash = (hash ^ word) * 0x9e3779b1;
  return hash ^ hash >> 15;
}

INLINE bool same_bytes(const uint8_t *a, const uint8_t *a_limit, const uint8_t *b, const uint8_t *b_limit,
                       size_t length) {
  uint64_t difference = 0;
  for (size_t i = 0; i < length; i += 8) {
    difference |= word_at(a + i, a + length, a_limit) ^ word_at(b + i, b + length, b_limit);
  }
  return !difference;
}

// The whole number that [at, end) spells in at most eight digits, with no zero before them, or else SIZE_MAX.
INLINE size_t value_of(const uint8_t *at, const uint8_t *end, const uint8_t *limit) {
  size_t length = (size_t)(end - at);
  if (length - 1 >= 8 || *at == '0') return SIZE_MAX;
  uint64_t word = (word_at(at, end, limit) ^ 0x3030303030303030) << (64 - 8 * length);
  return (word | (word + 0x7676767676767676)) & 0x8080808080808080 ? SIZE_MAX : join_digits(word);
}

// Numbers spans from e on while they are whole numbers that have been seen, and returns where it stopped.
__attribute__((noinline)) static size_t number_known(uint32_t *restrict numbers, size_t e, size_t count, Array text, const uint32_t *spans, Array by_value) {
  const uint8_t *bytes = text.data;
  for (; e < count; e++) {
    size_t start = spans[2 * e], end = spans[2 * e + 1];
    if (start + 8 > text.length) break;
    size_t value = value_of(bytes + start, bytes + end, bytes + start + 8);
    if (value >= by_value.length || !((const uint32_t *)by_value.data)[value]) break;
    numbers[e] = ((const uint32_t *)by_value.data)[value] - 1;
  }
  return e;
}

static void intern(Call *call) {
  Array numbers = take_array(call, napi_int32_array), slots = take_array(call, napi_int32_array);
  Array bounds = take_array(call, napi_int32_array), pool = take_array(call, napi_uint8_array);
  size_t count = take_size(call), mask = slots.length - 1;
  Array text = take_array(call, napi_uint8_array), spans = take_array(call, napi_int32_array);
  Array by_value = take_array(call, napi_int32_array);
  require(call, slots.length > 0 && !(slots.length & mask), "the slots must be a power of two in number");
  require(call, spans.length >= 2 * numbers.length && count + numbers.length < bounds.length, "an array is too short");
  if (!all_apart(call, (Array[]){numbers, slots, bounds, pool, text, spans, by_value}, 7)) return;

  const uint8_t *text_end = (const uint8_t *)text.data + text.length;
  uint8_t *kept = pool.data;
  uint32_t *slot = slots.data, *bound = bounds.data, *number = numbers.data, *shortcut = by_value.data;
  for (size_t e = 0; (e = number_known(number, e, numbers.length, text, spans.data, by_value)) < numbers.length; e++) {
    const uint32_t *span = (const uint32_t *)spans.data + 2 * e;
    if (span[0] > span[1] || span[1] > text.length) return (void)require(call, false, "a span is out of range");
    const uint8_t *id = (const uint8_t *)text.data + span[0];
    size_t length = span[1] - span[0], probes = 0, at = 0;
    // Files are often sorted by one of their ids.
    bool as_long = e > 0 && length == span[-1] - span[-2];
    if (as_long && same_bytes(id, text_end, (const uint8_t *)text.data + span[-2], text_end, length)) {
      number[e] = number[e - 1];
      continue;
    }
    for (size_t i = 0; i < length; i += 8) {
      uint64_t word = word_at(id + i, id + length, text_end);
      at = stir(stir((uint32_t)at, (uint32_t)word), (uint32_t)(word >> 32));
    }
    for (at &= mask; slot[at]; at = (at + 1) & mask) {
      bool sound = slot[at] <= count && bound[slot[at]] <= pool.length && probes++ <= mask;
      if (!sound) return (void)require(call, false, "the table is full or damaged");
      size_t start = bound[slot[at] - 1];
      if (start + length == bound[slot[at]] && same_bytes(id, text_end, kept + start, kept + pool.length, length)) break;
    }
    if (!slot[at]) {
      if (!require(call, bound[count] + length <= smaller(pool.length, INT32_MAX), "an array is too short")) return;
      memcpy(kept + bound[count], id, length);
      bound[count + 1] = bound[count] + (uint32_t)length;
      slot[at] = (uint32_t)++count;
    }
    number[e] = slot[at] - 1;
    size_t value = value_of(id, id + length, text_end);
    if (value < by_value.length) shortcut[value] = slot[at];
  }
  call->result = (double)count;
}

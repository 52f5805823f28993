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

// Most ids are digits, which can be passed over a word at a time.
INLINE bool skip_cell(Scanner *s) {
  uint64_t unused = 0;
  const uint8_t *after = scan_many_digits(s->at, s->end, &unused);
  bool all_digits = *after == s->separator && (!s->doubled || after[1] == s->separator);
  return all_digits ? (s->at = after, true) : skip_text(s);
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
    } else if (!skip_cell(s)) return false;
    if ((role == USER || role == ITEM) && !mark_id(s, start, ascii, spans[role])) return false;
  }
  skip_blanks(s);
  return at_line_end(s);
}

// Passes over some digits and the separator after them, and records their span.
INLINE bool take_digits(const Scanner *s, const uint8_t **at, int32_t *span) {
  uint64_t unused = 0;
  const uint8_t *start = *at, *end = scan_many_digits(start, s->end, &unused);
  span[0] = (int32_t)(start - s->start), span[1] = (int32_t)(end - s->start), *at = end + 1;
  return end > start && *end == s->separator;
}

// The usual record, in fewer steps: a user and an item of digits, a bare rating, and perhaps ignored cells of digits,
// with one byte between them. It does not move the scanner unless it succeeds.
INLINE bool parse_plain_rating(Scanner *s, int32_t *spans[2], double *value, size_t cells, int decimal) {
  const uint8_t *at = s->at;
  if (!take_digits(s, &at, spans[USER]) || !take_digits(s, &at, spans[ITEM])) return false;
  if (!scan_number(&at, s->end, decimal, value) || !isfinite(*value)) return false;
  for (size_t j = RATING + 1; j < cells; j++) {
    uint64_t unused = 0;
    if (at[0] != s->separator || !is_digit(at[1])) return false;
    at = scan_many_digits(at + 1, s->end, &unused);
  }
  if (*at != '\n' && *at != '\r') return false;
  s->at = at;
  return true;
}

static bool in_usual_order(Array roles) {
  bool usual = roles.length > RATING;
  for (size_t j = 0; j < roles.length; j++) usual &= ((const int32_t *)roles.data)[j] == (j <= RATING ? (int32_t)j : IGNORED);
  return usual;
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
  const uint8_t *line = s.at;
  // One record that is not plain suggests that the next are not either.
  bool plain = in_usual_order(roles) && !s.doubled && mark[0] != s.separator;
  for (; s.at < s.end && rows < capacity; line = ++s.at) {
    if (at_line_end(&s)) continue;
    int32_t *spans[] = {(int32_t *)users.data + 2 * rows, (int32_t *)items.data + 2 * rows};
    double *value = (double *)values.data + rows;
    plain = plain && parse_plain_rating(&s, spans, value, roles.length, mark[0]);
    if (!plain && !parse_rating(&s, spans, value, roles, mark[0], ascii)) break;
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
  if ((word | (word + 0x7676767676767676)) & 0x8080808080808080) return SIZE_MAX;
  word = (word * 10 + (word >> 8)) & 0x00ff00ff00ff00ff;
  word = (word * 100 + (word >> 16)) & 0x0000ffff0000ffff;
  return (uint32_t)(word * 10000 + (word >> 32));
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
  const uint32_t *span = spans.data;
  for (size_t e = 0; e < numbers.length; e++, span += 2) {
    if (span[0] > span[1] || span[1] > text.length) return (void)require(call, false, "a span is out of range");
    const uint8_t *id = (const uint8_t *)text.data + span[0];
    size_t length = span[1] - span[0], probes = 0, at = 0;
    size_t value = value_of(id, id + length, text_end);
    if (value < by_value.length && shortcut[value]) {
      number[e] = shortcut[value] - 1;
      continue;
    }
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
    if (value < by_value.length) shortcut[value] = slot[at];
  }
  call->result = (double)count;
}

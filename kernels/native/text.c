// Kernels that parse runs of plain lines. The twins are in decoding/text.ts.
#include "decimal.h"

#define LIKELY(condition) __builtin_expect(condition, 1)

enum { IGNORED = -1, VACANT = -2, LABEL = -3 };

typedef struct {
  const uint8_t *start, *at, *end;
  uint8_t separator;
  bool doubled;
} Scanner;

INLINE int32_t offset_of(const Scanner *s) { return (int32_t)(s->at - s->start); }
INLINE bool at_line_end(const Scanner *s) { return *s->at == '\n' || *s->at == '\r'; }
INLINE bool take_byte(Scanner *s, uint8_t byte) { return *s->at == byte && s->at++; }

INLINE bool take_word(Scanner *s, const char *word) {
  size_t i = 0;
  for (; word[i]; i++) if (s->at[i] != word[i]) return false;
  s->at += i;
  return true;
}

INLINE bool skip_blanks(Scanner *s) {
  const uint8_t *start = s->at;
  while (*s->at <= ' ' && (*s->at == ' ' || (*s->at == '\t' && s->separator != '\t'))) s->at++;
  return s->at > start;
}

INLINE bool take_separator(Scanner *s) {
  bool blanks = skip_blanks(s);
  if (s->separator == ' ') return blanks && !at_line_end(s);
  return take_byte(s, s->separator) && (!s->doubled || take_byte(s, s->separator));
}

INLINE bool skip_text(Scanner *s) {
  if (take_byte(s, '"')) {
    while (!at_line_end(s) && *s->at != '"' && *s->at != '\\') s->at++;
    return take_byte(s, '"');
  }
  for (; !at_line_end(s) && *s->at != '"'; s->at++) {
    if (*s->at == s->separator && (!s->doubled || s->at[1] == s->separator)) break;
    if (s->separator == ' ' && *s->at == '\t') break;
  }
  return *s->at != '"';
}

// Whole lines, and the array that is told how many bytes of them were consumed.
static Scanner take_lines(Call *call, Array positions, Array text) {
  const uint8_t *bytes = text.data;
  bool ended = text.length > 0 && (bytes[text.length - 1] == '\n' || bytes[text.length - 1] == '\r');
  require(call, ended && text.length <= INT32_MAX, "the text must be whole lines");
  require(call, positions.length > 0, "an array is too short");
  return (Scanner){bytes, bytes, ended ? bytes + text.length : bytes, ' ', false};
}

static const uint8_t *checked_marks(Call *call, Array marks) {
  const uint8_t *mark = marks.data;
  bool known = marks.length == 3 && (mark[0] == '.' || mark[0] == ',') && mark[1] != '\n' && mark[1] != '\r';
  require(call, known, "expected a decimal mark, a separator and its length");
  return mark;
}

static bool all_apart(Call *call, const Array *arrays, size_t count) {
  bool apart = true;
  for (size_t i = 0; i < count; i++) {
    for (size_t j = 0; j < i; j++) apart &= disjoint(arrays[i].data, arrays[i].bytes, arrays[j].data, arrays[j].bytes);
  }
  return require(call, apart, "two arrays overlap");
}

INLINE bool parse_record(Scanner *s, double *row, int32_t *label, const int32_t *targets, size_t cells, int decimal) {
  skip_blanks(s);
  if (s->at[*s->at == '"'] == '#') return false;
  int unquoted_decimal = decimal == s->separator ? -1 : decimal;
  int plain_separator = s->doubled || s->separator == ' ' ? -1 : s->separator;
  bool any = false;
  for (size_t j = 0; j < cells; j++) {
    // Most cells are a bare number straight after the separator.
    if (j > 0 && LIKELY(*s->at == plain_separator)) s->at++;
    else if (j > 0 && !take_separator(s)) return false;
    if (LIKELY(targets[j] >= 0 && scan_number(&s->at, s->end, unquoted_decimal, &row[targets[j]]))) {
      any = true;
      continue;
    }
    skip_blanks(s);
    if (targets[j] == IGNORED || targets[j] == LABEL) {
      int32_t start = offset_of(s);
      if (!skip_text(s)) return false;
      if (targets[j] == LABEL) label[0] = start, label[1] = offset_of(s);
      continue;
    }
    bool quoted = take_byte(s, '"');
    double value = NAN;
    if (targets[j] != VACANT && scan_number(&s->at, s->end, quoted ? decimal : unquoted_decimal, &value)) any = true;
    else (void)(take_word(s, "NA") || take_word(s, "NaN") || take_word(s, "nan"));
    if (quoted && !take_byte(s, '"')) return false;
    if (targets[j] >= 0) row[targets[j]] = value;
  }
  skip_blanks(s);
  return any && at_line_end(s);
}

static void parse_records(Call *call) {
  Array values = take_array(call, napi_float64_array), positions = take_array(call, napi_int32_array);
  Array text = take_array(call, napi_uint8_array), marks = take_array(call, napi_uint8_array);
  Array targets = take_array(call, napi_int32_array);
  size_t cols = take_size(call), rows = 0;
  Scanner s = take_lines(call, positions, text);
  const uint8_t *mark = checked_marks(call, marks);
  const int32_t *target = targets.data;
  bool in_range = cols > 0, labelled = false;
  for (size_t j = 0; j < targets.length; j++) {
    in_range &= (target[j] >= LABEL) & (target[j] < (int32_t)cols);
    labelled |= target[j] == LABEL;
  }
  require(call, in_range, "a target is out of range");
  if (!all_apart(call, (Array[]){values, positions, text, marks, targets}, 5)) return;

  s.separator = mark[1], s.doubled = mark[2] != 1;
  const uint8_t *line = s.at;
  size_t capacity = smaller(values.length / cols, labelled ? (positions.length - 1) / 2 : SIZE_MAX);
  for (; s.at < s.end && rows < capacity; line = ++s.at) {
    if (at_line_end(&s)) continue;
    int32_t *label = labelled ? (int32_t *)positions.data + 2 * rows + 1 : NULL;
    if (!parse_record(&s, (double *)values.data + rows * cols, label, target, targets.length, mark[0])) break;
    rows++;
  }
  *(int32_t *)positions.data = (int32_t)(line - s.start);
  call->result = (double)rows;
}

INLINE bool skip_label(Scanner *s, int32_t *bounds) {
  double label;
  bounds[0] = offset_of(s);
  if (!scan_number(&s->at, s->end, '.', &label)) return false;
  bounds[1] = offset_of(s);
  return true;
}

// Appends one line's pairs from entry offsets[0] on, and sets offsets[1].
INLINE bool parse_pair_line(Scanner *s, int32_t *offsets, int32_t *indices, double *values, int32_t room, int base) {
  int32_t entry = offsets[0];
  for (int64_t previous = -1; take_separator(s) && *s->at != '#';) {
    if (take_word(s, "qid:")) {
      if (scan_index(&s->at) < 0) return false;
      continue;
    }
    int64_t column = scan_index(&s->at) - base;
    if (column <= previous || column >= INT32_MAX || entry >= room || !take_byte(s, ':')) return false;
    indices[entry] = (int32_t)(previous = column);
    if (!scan_number(&s->at, s->end, '.', &values[entry++])) return false;
  }
  if (*s->at == '#') while (!at_line_end(s)) s->at++;
  offsets[1] = entry;
  return at_line_end(s);
}

static void parse_pairs(Call *call) {
  Array offsets = take_array(call, napi_int32_array), indices = take_array(call, napi_int32_array);
  Array values = take_array(call, napi_float64_array), positions = take_array(call, napi_int32_array);
  Array text = take_array(call, napi_uint8_array);
  int base = (int)take_size(call);
  Scanner s = take_lines(call, positions, text);
  int32_t *offset = offsets.data, room = (int32_t)smaller(smaller(indices.length, values.length), INT32_MAX);
  require(call, offsets.length > 0 && offset[0] >= 0, "a sparse offset is out of range");
  if (!all_apart(call, (Array[]){offsets, indices, values, positions, text}, 5)) return;

  size_t rows = 0;
  const uint8_t *line = s.at;
  size_t capacity = smaller(offsets.length - 1, (positions.length - 1) / 2);
  for (; s.at < s.end && rows < capacity; line = ++s.at) {
    if (at_line_end(&s)) continue;
    if (!skip_label(&s, (int32_t *)positions.data + 2 * rows + 1)) break;
    if (!parse_pair_line(&s, offset + rows, indices.data, values.data, room, base)) break;
    rows++;
  }
  *(int32_t *)positions.data = (int32_t)(line - s.start);
  call->result = (double)rows;
}

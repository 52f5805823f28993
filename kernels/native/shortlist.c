// Lists of the best entries so far, as heaps with the worst first. The twins are in numeric/shortlist.ts.
#include "vector.h"

typedef struct {
  double *scores;
  int32_t *numbers;
} Heap;

INLINE bool is_worse(Heap heap, size_t at, double score, int32_t number) {
  return heap.scores[at] < score || (heap.scores[at] == score && heap.numbers[at] > number);
}

static void replace_worst(Heap heap, size_t size, double score, int32_t number) {
  size_t at = 0;
  for (size_t child = 1; child < size; at = child, child = 2 * at + 1) {
    child += child + 1 < size && is_worse(heap, child + 1, heap.scores[child], heap.numbers[child]);
    if (!is_worse(heap, child, score, number)) break;
    heap.scores[at] = heap.scores[child], heap.numbers[at] = heap.numbers[child];
  }
  heap.scores[at] = score, heap.numbers[at] = number;
}

static int32_t *take_numbers(Call *call, Matrix scores) {
  Array numbers = take_array(call, napi_int32_array);
  require(call, scores.cols > 0 && scores.stride == scores.cols && numbers.length >= scores.rows * scores.cols, "shapes do not match");
  return numbers.data;
}

static void shortlist(Call *call) {
  Matrix scores = take_matrix(call);
  int32_t *numbers = take_numbers(call, scores);
  Array lists = take_array(call, napi_int32_array);
  Matrix offers = take_matrix(call);
  Array offered = take_array(call, napi_int32_array), exclusions = take_array(call, napi_int32_array);
  if (!require(call, lists.length >= offers.rows && offered.length >= offers.cols, "an array is too short")) return;
  for (size_t r = 0; r < offers.rows; r++) {
    uint32_t list = ((const uint32_t *)lists.data)[r];
    if (list >= smaller(scores.rows, 32)) return refuse_index(call);
    Heap heap = {row_of(scores, list), numbers + list * scores.cols};
    const double *offer = row_of(offers, r);
    for (size_t j = 0; j < offers.cols; j++) {
      if (LIKELY(offer[j] < heap.scores[0])) continue;
      int32_t number = ((const int32_t *)offered.data)[j];
      if ((uint32_t)number >= exclusions.length) return refuse_index(call);
      if (((const uint32_t *)exclusions.data)[number] >> list & 1 || !is_worse(heap, 0, offer[j], number)) continue;
      replace_worst(heap, scores.cols, offer[j], number);
    }
  }
}

static void sort_shortlists(Call *call) {
  Matrix scores = take_matrix(call);
  int32_t *numbers = take_numbers(call, scores);
  for (size_t i = 0; i < scores.rows && !call->error; i++) {
    Heap heap = {row_of(scores, i), numbers + i * scores.cols};
    for (size_t last = scores.cols - 1; last > 0; last--) {
      double score = heap.scores[0];
      int32_t number = heap.numbers[0];
      replace_worst(heap, last, heap.scores[last], heap.numbers[last]);
      heap.scores[last] = score, heap.numbers[last] = number;
    }
  }
}

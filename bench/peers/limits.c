// One core's limits, as JSON: the rate of multiply-adds that never leave the registers, and of reads from main memory.
// The instruction set is the one that this file is compiled for.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#if defined(__AVX512F__)
enum { LANES = 8 };
#elif defined(__AVX2__)
enum { LANES = 4 };
#else
enum { LANES = 2 };
#endif
enum { CHAINS = 12, STEPS = 10000000, STREAMS = 4, BYTES = 512 << 20, TRIES = 7 };

typedef double Vector __attribute__((vector_size(LANES * sizeof(double))));

static volatile double opaque = 1e-9;

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + 1e-9 * time.tv_nsec;
}

static void consume(const Vector *sums, int count) {
  for (int i = 0; i < count; i++) opaque += 1e-300 * sums[i][0];
}

static double flop_rate(void) {
  Vector sums[CHAINS], x = opaque - (Vector){0};
  for (int i = 0; i < CHAINS; i++) sums[i] = x + (double)i;
  double start = now();
  for (int step = 0; step < STEPS; step++) {
#pragma GCC unroll 12
    for (int i = 0; i < CHAINS; i++) sums[i] = sums[i] * x + x;
  }
  consume(sums, CHAINS);
  return 2.0 * LANES * CHAINS * STEPS / (now() - start);
}

// Several streams at once keep more reads in flight than one does.
static double read_rate(const Vector *memory) {
  size_t length = BYTES / sizeof(Vector) / STREAMS;
  Vector sums[STREAMS] = {0};
  double start = now();
  for (size_t at = 0; at < length; at++) {
#pragma GCC unroll 4
    for (int i = 0; i < STREAMS; i++) sums[i] += memory[i * length + at];
  }
  consume(sums, STREAMS);
  return BYTES / (now() - start);
}

int main(void) {
  Vector *memory = aligned_alloc(64, BYTES);
  if (!memory) return 1;
  memset(memory, 0x3f, BYTES);
  double flops = 0, bytes = 0;
  for (int attempt = 0; attempt < TRIES; attempt++) {
    double computed = flop_rate(), read = read_rate(memory);
    if (computed > flops) flops = computed;
    if (read > bytes) bytes = read;
  }
  printf("{\"flops\": %.0f, \"bytes\": %.0f}\n", flops, bytes);
  return 0;
}

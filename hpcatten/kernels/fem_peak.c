/* The processor's peak rate of multiply-adds, against which the benchmark sets the kernels. */
#include "simd.h"

enum { CHAINS = 12 }; /* independent, and enough of them to keep every unit busy */

/* Run `rounds` multiply-adds in every lane of every chain. Returns the floating-point operations done. */
int64_t multiply_add(int64_t rounds, float factor, float *result) {
  vec chain[CHAINS], total = splat(0);
  for (int n = 0; n < CHAINS; n++) chain[n] = splat((float)n);
  for (int64_t round = 0; round < rounds; round++) {
#pragma GCC unroll 12
    for (int n = 0; n < CHAINS; n++) chain[n] = chain[n] * factor + 1.f;
  }
  for (int n = 0; n < CHAINS; n++) total += chain[n];
  store_unaligned(result, total);
  return 2 * rounds * CHAINS * LANES;
}

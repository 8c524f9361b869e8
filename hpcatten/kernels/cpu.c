/* What this processor can run. */
#include "simd.h"

/* The most float lanes that both the processor and the operating system support. */
int widest_lanes(void) {
#if defined(__x86_64__)
  __builtin_cpu_init();
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return 4;
  return __builtin_cpu_supports("avx512f") ? 16 : 8;
#else
  return 4;
#endif
}

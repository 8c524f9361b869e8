/* The vector type of the width being built (LANES floats), and the processor's handling of denormals. */
#ifndef HPCATTEN_SIMD_H
#define HPCATTEN_SIMD_H

#include <stdint.h>
#if defined(__SSE2__)
#include <immintrin.h>
#endif

#define INLINE static inline __attribute__((always_inline))

typedef float vec __attribute__((vector_size(4 * LANES), may_alias));
typedef float unaligned_vec __attribute__((vector_size(4 * LANES), aligned(4), may_alias));
typedef int32_t int_vec __attribute__((vector_size(4 * LANES), may_alias));

INLINE vec splat(float value) { return value - (vec){0}; }
INLINE vec load_unaligned(const float *from) { return *(const unaligned_vec *)from; }
INLINE void store_unaligned(float *to, vec value) { *(unaligned_vec *)to = value; }

/* Lanes of `yes` where `mask` is all ones, of `no` where it is zero. */
INLINE vec choose(int_vec mask, vec yes, vec no) { return (vec)((mask & (int_vec)yes) | (~mask & (int_vec)no)); }

/* The field ahead of the front decays through denormal numbers, which stall the processor.
   flush_denormals returns the caller's mode, for restore_float_mode. */
#if defined(__SSE2__)
INLINE uint64_t float_mode(void) { return _mm_getcsr(); }
INLINE void restore_float_mode(uint64_t mode) { _mm_setcsr((unsigned)mode); }
#define FLUSH_BITS (_MM_FLUSH_ZERO_ON | _MM_DENORMALS_ZERO_ON)
#elif defined(__aarch64__)
INLINE uint64_t float_mode(void) {
  uint64_t mode;
  __asm__ volatile("mrs %0, fpcr" : "=r"(mode));
  return mode;
}
INLINE void restore_float_mode(uint64_t mode) { __asm__ volatile("msr fpcr, %0" : : "r"(mode)); }
#define FLUSH_BITS (1u << 24)
#else
INLINE uint64_t float_mode(void) { return 0; }
INLINE void restore_float_mode(uint64_t mode) { (void)mode; }
#define FLUSH_BITS 0
#endif

INLINE uint64_t flush_denormals(void) {
  uint64_t mode = float_mode();
  restore_float_mode(mode | FLUSH_BITS);
  return mode;
}

#endif

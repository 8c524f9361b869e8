/* What the finite elements ask of a vector, and of the compiler. */
#ifndef HPCATTEN_FEM_LANES_H
#define HPCATTEN_FEM_LANES_H

#include <stddef.h>

#include "simd.h"

#define UNROLLED _Pragma("GCC unroll 32")
#define EACH(index, count) UNROLLED for (int index = 0; index < (count); index++)

/* The lanes of two vectors in a row, moved down or up by one. */
#if LANES == 16
#define FROM(n) n, n + 1, n + 2, n + 3, n + 4, n + 5, n + 6, n + 7, \
                n + 8, n + 9, n + 10, n + 11, n + 12, n + 13, n + 14, n + 15
#elif LANES == 8
#define FROM(n) n, n + 1, n + 2, n + 3, n + 4, n + 5, n + 6, n + 7
#else
#define FROM(n) n, n + 1, n + 2, n + 3
#endif
#if defined(__AVX512F__)
#define WINDOW(first, second, n) (vec) _mm512_alignr_epi32((__m512i)(second), (__m512i)(first), n)
#elif defined(__clang__)
#define WINDOW(first, second, n) __builtin_shufflevector(first, second, FROM(n))
#else
#define WINDOW(first, second, n) __builtin_shuffle(first, second, (int_vec){FROM(n)})
#endif
INLINE vec next_lanes(vec here, vec after) { return WINDOW(here, after, 1); }
INLINE vec previous_lanes(vec before, vec here) { return WINDOW(before, here, LANES - 1); }

/* The value, worked out at this point and kept in a register. Left alone, compilers reorder and reload so much that
   a fifth of the speed is lost. With 16 registers it gains nothing. */
INLINE vec now(vec value) {
#if defined(__AVX512F__)
  __asm__ volatile("" : "+v"(value));
#endif
  return value;
}

/* A hint, so the bytes may lie past the end of their array. */
INLINE void prefetch(const void *from, size_t bytes) {
  EACH(line, (int)(bytes + 63) / 64) __builtin_prefetch((const char *)from + 64 * line);
}

#endif

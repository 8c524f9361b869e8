/* The stiffness of 3D cells in a few bytes each.

   21 constants a cell would take 84 bytes. Neighbouring cells lie in few grains, so a run of vectors shares a palette
   of SLOTS grains, a cell keeps the number of its slot, and one permutation a constant unpacks a vector of cells. */
#ifndef HPCATTEN_FEM_PALETTE_H
#define HPCATTEN_FEM_PALETTE_H

#include <stdbool.h>

#include "fem_sweep.h"

enum { CONSTANTS = 21, SLOTS = LANES == 8 ? 8 : 16, VOID = -1 /* the grain of padding: it has no stiffness */ };

typedef struct {
  float constants[CONSTANTS][SLOTS];
} palette;

/* One vector of cells. Palette 0 is empty, so a swatch of zeros has no stiffness. */
typedef struct {
  uint8_t slots[LANES];
  uint32_t palette;
} swatch;

typedef struct {
  swatch *swatches;
  palette *palettes;
} painting;

/* The Voigt index of the pair ij, and the place of C_pq in the lower triangle. */
INLINE int voigt(int i, int j) { return i == j ? i : 6 - i - j; }
INLINE int constant(int p, int q) { return p > q ? p * (p + 1) / 2 + q : q * (q + 1) / 2 + p; }

INLINE void look_up(const palette *palettes, const swatch *cells, vec c[CONSTANTS]) {
  const palette *from = palettes + cells->palette;
#if LANES == 16
  __m512i slots = _mm512_cvtepu8_epi32(_mm_loadu_si128((const __m128i *)cells->slots));
  EACH(n, CONSTANTS) c[n] = _mm512_permutexvar_ps(slots, _mm512_load_ps(from->constants[n]));
#elif LANES == 8
  __m256i slots = _mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)cells->slots));
  EACH(n, CONSTANTS) c[n] = _mm256_permutevar8x32_ps(_mm256_load_ps(from->constants[n]), slots);
#else
  EACH(n, CONSTANTS) {
    const float *row = from->constants[n];
    c[n] = (vec){row[cells->slots[0]], row[cells->slots[1]], row[cells->slots[2]], row[cells->slots[3]]};
  }
#endif
}

/* Fills one palette after another. */
typedef struct {
  palette *palettes; /* or NULL, to count them */
  const double *stiffness;
  double scale;
  int64_t current;
  int used;
  int32_t grains[SLOTS];
} painter;

static painter new_painter(palette *palettes, const double *stiffness, double scale) {
  return (painter){.palettes = palettes, .stiffness = stiffness, .scale = scale, .current = 1};
}

/* Find each lane's grain in the current palette, or add it. False if there is no room. */
static bool find_slots(painter *brush, const int32_t ids[LANES], swatch *cells) {
  int slot = 0;
  for (int lane = 0; lane < LANES; lane++) {
    if (lane == 0 || ids[lane] != ids[lane - 1]) {
      for (slot = brush->used - 1; slot >= 0 && brush->grains[slot] != ids[lane];) slot--;
      if (slot < 0 && brush->used == SLOTS) return false;
      if (slot < 0) brush->grains[slot = brush->used++] = ids[lane];
    }
    cells->slots[lane] = (uint8_t)slot;
  }
  return true;
}

static void paint(painter *brush, const int32_t ids[LANES], swatch *cells) {
  int filled = brush->used;
  if (!find_slots(brush, ids, cells)) {
    brush->current++;
    brush->used = filled = 0;
    find_slots(brush, ids, cells);
  }
  cells->palette = (uint32_t)brush->current;
  for (int slot = filled; brush->palettes && slot < brush->used; slot++) {
    if (brush->grains[slot] == VOID) continue;
    const double *matrix = brush->stiffness + 36 * (int64_t)brush->grains[slot];
    palette *to = brush->palettes + brush->current;
    for (int p = 0; p < 6; p++)
      for (int q = 0; q <= p; q++) to->constants[constant(p, q)][slot] = (float)(brush->scale * matrix[6 * p + q]);
  }
}

#endif

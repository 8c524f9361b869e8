/* The stiffness of 3D cells in a few bytes each.

   21 constants a cell would take 84 bytes. Neighbouring cells lie in few grains, so a run of vectors shares a palette
   of SLOTS grains, a cell keeps the number of its slot, and one permutation a constant unpacks a vector of cells. */
#ifndef HPCATTEN_FEM_PALETTE_H
#define HPCATTEN_FEM_PALETTE_H

#include <stdbool.h>

#include "fem_mixing.h"
#include "fem_sweep.h"

enum {
  TWIST = 21,             /* the lower triangle of C_pq is followed by that of C_iaka, summed over a */
  CONSTANTS = TWIST + 6,
  SLOTS = LANES == 8 ? 8 : 16,
  VOID = -1, /* the grain of padding: it has no stiffness */
};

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

/* A swatch, ready for use. */
typedef struct {
  const palette *palette;
  int_vec slots;
} cells;

INLINE cells open_swatch(const palette *palettes, const swatch *from) {
#if LANES == 16
  int_vec slots = (int_vec)_mm512_cvtepu8_epi32(_mm_loadu_si128((const __m128i *)from->slots));
#elif LANES == 8
  int_vec slots = (int_vec)_mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *)from->slots));
#else
  int_vec slots = {from->slots[0], from->slots[1], from->slots[2], from->slots[3]};
#endif
  return (cells){palettes + from->palette, slots};
}

/* Constant n of each cell. */
INLINE vec look_up(cells of, int n) {
  const float *row = of.palette->constants[n];
#if LANES == 16
  return _mm512_permutexvar_ps((__m512i)of.slots, _mm512_load_ps(row));
#elif LANES == 8
  return _mm256_permutevar8x32_ps(_mm256_load_ps(row), (__m256i)of.slots);
#else
  return (vec){row[of.slots[0]], row[of.slots[1]], row[of.slots[2]], row[of.slots[3]]};
#endif
}

/* What a slot holds: an element's grain, or below VOID the element itself, if a boundary cuts it. */
INLINE int64_t colour_of(const raster *grains, int64_t element) {
  return is_cut(grains, element) ? VOID - 1 - element : grains->grain_id[element * grains->parts];
}

/* Fills one palette after another. */
typedef struct {
  palette *palettes; /* or NULL, to count them */
  const raster *grains;
  int64_t current;
  int used;
  int64_t colours[SLOTS];
} painter;

/* Find each lane's colour in the current palette, or add it. False if there is no room. */
static bool find_slots(painter *brush, const int64_t ids[LANES], swatch *to) {
  int slot = 0;
  for (int lane = 0; lane < LANES; lane++) {
    if (lane == 0 || ids[lane] != ids[lane - 1]) {
      for (slot = brush->used - 1; slot >= 0 && brush->colours[slot] != ids[lane];) slot--;
      if (slot < 0 && brush->used == SLOTS) return false;
      if (slot < 0) brush->colours[slot = brush->used++] = ids[lane];
    }
    to->slots[lane] = (uint8_t)slot;
  }
  return true;
}

static void fill_slot(const painter *brush, int slot) {
  const raster *grains = brush->grains;
  int64_t colour = brush->colours[slot];
  moduli c = colour < VOID ? hill_mean(grains, VOID - 1 - colour) : of_grain(grains->stiffness, colour);
  float(*constants)[SLOTS] = brush->palettes[brush->current].constants;
  EACH(p, 6) EACH(q, p + 1) constants[constant(p, q)][slot] = (float)(grains->scale * c.entry[p][q]);
  EACH(i, 3) EACH(k, i + 1) {
    double sum = 0;
    EACH(a, 3) sum += c.entry[voigt(i, a)][voigt(k, a)];
    constants[TWIST + constant(i, k)][slot] = (float)(grains->scale * sum);
  }
}

static void paint(painter *brush, const int64_t ids[LANES], swatch *to) {
  int filled = brush->used;
  if (!find_slots(brush, ids, to)) {
    brush->current++;
    brush->used = filled = 0;
    find_slots(brush, ids, to);
  }
  to->palette = (uint32_t)brush->current;
  for (int slot = filled; brush->palettes && slot < brush->used; slot++)
    if (brush->colours[slot] != VOID) fill_slot(brush, slot);
}

#endif

/* The stiffness of an element that spans several cells of the raster.

   Where its cells lie in different grains it is Hill's mean, (<C> + <C^-1>^-1) / 2. In plane strain C is the part that
   acts in the plane. The including file defines DIMENSION first. */
#ifndef HPCATTEN_FEM_MIXING_H
#define HPCATTEN_FEM_MIXING_H

#include <stdbool.h>

#include "fem_lanes.h"

enum { STRAINS = DIMENSION == 2 ? 3 : 6 };

typedef struct {
  double entry[STRAINS][STRAINS];
} moduli;

/* The grains of a block. fem.py fills it in. */
typedef struct {
  const int32_t *grain_id;  /* (elements, parts) */
  int64_t parts;            /* the cells in an element */
  const double *stiffness;  /* (grains, 6, 6) */
  const moduli *compliance; /* (grains); read only where an element is cut */
  double scale;             /* of the kernel's constants */
} raster;

INLINE moduli of_grain(const double *stiffness, int64_t grain) {
  moduli c;
#define VOIGT(p) (DIMENSION == 2 && p == 2 ? 5 : p)
  EACH(p, STRAINS) EACH(q, STRAINS) c.entry[p][q] = stiffness[36 * grain + 6 * VOIGT(p) + VOIGT(q)];
  return c;
}

/* By Gauss and Jordan. A positive definite matrix needs no exchange of rows. */
static moduli inverse(moduli m) {
  EACH(p, STRAINS) {
    double factor = 1 / m.entry[p][p];
    m.entry[p][p] = 1;
    EACH(q, STRAINS) m.entry[p][q] *= factor;
    EACH(r, STRAINS) if (r != p) {
      factor = m.entry[r][p];
      m.entry[r][p] = 0;
      EACH(q, STRAINS) m.entry[r][q] -= factor * m.entry[p][q];
    }
  }
  return m;
}

void fill_compliance(int64_t grains, const double *stiffness, moduli *compliance) {
  for (int64_t grain = 0; grain < grains; grain++) compliance[grain] = inverse(of_grain(stiffness, grain));
}

INLINE bool is_cut(const raster *grains, int64_t element) {
  const int32_t *ids = grains->grain_id + element * grains->parts;
  int32_t differ = 0;
  for (int64_t n = 1; n < grains->parts; n++) differ |= ids[n] ^ ids[0];
  return differ;
}

static moduli hill_mean(const raster *grains, int64_t element) {
  const int32_t *ids = grains->grain_id + element * grains->parts;
  moduli stiffness = {0}, compliance = {0};
  for (int64_t n = 0; n < grains->parts; n++) {
    moduli c = of_grain(grains->stiffness, ids[n]);
    EACH(p, STRAINS) EACH(q, STRAINS) {
      stiffness.entry[p][q] += c.entry[p][q];
      compliance.entry[p][q] += grains->compliance[ids[n]].entry[p][q];
    }
  }
  moduli mean = inverse(compliance);
  double parts = (double)grains->parts, share = 1 / parts;
  EACH(p, STRAINS) EACH(q, STRAINS) mean.entry[p][q] = (share * stiffness.entry[p][q] + parts * mean.entry[p][q]) / 2;
  return mean;
}

INLINE moduli of_element(const raster *grains, int64_t element) {
  if (is_cut(grains, element)) return hill_mean(grains, element);
  return of_grain(grains->stiffness, grains->grain_id[element * grains->parts]);
}

#endif

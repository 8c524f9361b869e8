/* Trilinear elements, fully integrated.

   Sums and differences of a cell's corners split its displacement into the modes 1, x, y, xy, z, xz, yz and xyz.
   The strain is then a sum of the orthogonal shapes 1, x, y, z, xy, xz and yz, each of which stores energy by itself,
   with a factor of 1/3 for each coordinate in it.

   A column is cut along y into strips LANES nodes wide, and a strip is stored and worked through along z. */
#include "simd.h"

#include <string.h>

#define DIMENSION 3
#include "fem_palette.h"
#include "fem_sweep.h"

enum { U, V, W };             /* the displacement's components */
enum { X = 1, Y = 2, Z = 4 }; /* a mode is the set of the axes along which it is a difference */
#define THIRD (1.f / 3)
#define NOTHING splat(-0.f) /* the zero that the compiler may drop from a sum */

/* The strain's mean and its slopes along x, y and z, in Voigt order, are made of 15 terms. */
enum { XX, YY, ZZ, YZ, XZ, XY, U_XY, U_XZ, V_XY, V_YZ, W_XZ, W_YZ, YZ_X, XZ_Y, XY_Z, TERMS, NONE = -1 };
static const int STRAIN[4][6] = {
    {XX, YY, ZZ, YZ, XZ, XY},
    {NONE, V_XY, W_XZ, YZ_X, U_XZ, U_XY},
    {U_XY, NONE, W_YZ, V_YZ, XZ_Y, V_XY},
    {U_XZ, V_YZ, NONE, W_YZ, W_XZ, XY_Z},
};

/* Each term is one mode of one component, or the sum of two. */
static const struct {
  int component, mode;
} PARTS[TERMS][2] = {
    [XX] = {{U, X}},       [YZ] = {{V, Z}, {W, Y}},
    [YY] = {{V, Y}},       [XZ] = {{U, Z}, {W, X}},
    [ZZ] = {{W, Z}},       [XY] = {{U, Y}, {V, X}},
    [U_XY] = {{U, X | Y}}, [U_XZ] = {{U, X | Z}}, [YZ_X] = {{V, X | Z}, {W, X | Y}},
    [V_XY] = {{V, X | Y}}, [V_YZ] = {{V, Y | Z}}, [XZ_Y] = {{U, Y | Z}, {W, X | Y}},
    [W_XZ] = {{W, X | Z}}, [W_YZ] = {{W, Y | Z}}, [XY_Z] = {{U, Y | Z}, {V, X | Z}},
};

/* The modes 1, x, y and xy of one component on a face across z; or the forces on them. */
typedef struct {
  vec mode[4];
} face;

INLINE int64_t strip_count(const layout *grid) { return grid->ny / LANES + 1; }

/* Component i on the face whose first corners are the nodes n. The next strip lies `ahead`. */
INLINE face face_at(layer at, int64_t n, int64_t ahead, int i) {
  vec left = now(at.left[n].u[i]), far_left = next_lanes(left, at.left[n + ahead].u[i]);
  vec right = now(at.right[n].u[i]), far_right = next_lanes(right, at.right[n + ahead].u[i]);
  vec sum = right + left, far_sum = far_right + far_left;
  vec difference = right - left, far_difference = far_right - far_left;
  return (face){{far_sum + sum, far_difference + difference, far_sum - sum, far_difference - difference}};
}

INLINE vec mode_of(const face lower[3], const face upper[3], int i, int mode) {
  return mode & Z ? upper[i].mode[mode - Z] - lower[i].mode[mode - Z] : upper[i].mode[mode] + lower[i].mode[mode];
}

INLINE vec term_of(const face lower[3], const face upper[3], int term) {
  vec sum = NOTHING;
  EACH(n, 2) if (PARTS[term][n].mode) sum += mode_of(lower, upper, PARTS[term][n].component, PARTS[term][n].mode);
  return sum;
}

/* Add the stress that the strain's component q causes. */
INLINE void add_stress(cells here, const face lower[3], const face upper[3], int q, vec stress[TERMS]) {
  vec strain[4];
  EACH(shape, 4) strain[shape] = STRAIN[shape][q] == NONE ? NOTHING : now(term_of(lower, upper, STRAIN[shape][q]));
  EACH(p, 6) {
    vec c = now(look_up(here, constant(p, q)));
    EACH(shape, 4) {
      int term = STRAIN[shape][p];
      if (term != NONE && STRAIN[shape][q] != NONE) stress[term] = now(stress[term] + c * strain[shape]);
    }
  }
}

/* The forces on the mode xyz, which alone makes the strain's shapes xy, xz and yz. */
INLINE void twist_forces(cells here, const face lower[3], const face upper[3], vec force[3]) {
  EACH(i, 3) force[i] = NOTHING;
  EACH(i, 3) EACH(k, i + 1) {
    vec c = now(look_up(here, TWIST + constant(i, k)));
    force[i] += c * mode_of(lower, upper, k, X | Y | Z);
    if (k != i) force[k] += c * mode_of(lower, upper, i, X | Y | Z);
  }
}

/* The forces along i on a cell's lower face. `passed` holds those from the cell below, and takes those for the cell
   above. The forces on xy still lack a factor of 1/3. */
INLINE face face_forces(const vec stress[TERMS], vec twist, int i, face *passed) {
  vec force[8];
  face total;
  EACH(mode, 8) force[mode] = mode == (X | Y | Z) ? twist : NOTHING;
  EACH(term, TERMS) EACH(n, 2) {
    if (PARTS[term][n].mode && PARTS[term][n].component == i) force[PARTS[term][n].mode] += stress[term];
  }
  EACH(mode, 4) {
    vec odd = (mode ? THIRD : 1.f) * force[mode | Z];
    total.mode[mode] = force[mode] - odd + passed->mode[mode];
    passed->mode[mode] = force[mode] + odd;
  }
  return total;
}

/* Share a face's forces among its corners. `carry` hands the far corners of the last lane to the next strip. */
INLINE void update_nodes(layer at, int64_t n, int i, int64_t weights, vec carry[6], face force) {
  vec sum = force.mode[0] - force.mode[Y], far_sum = force.mode[0] + force.mode[Y];
  vec difference = force.mode[X] - THIRD * force.mode[X | Y];
  vec far_difference = force.mode[X] + THIRD * force.mode[X | Y];
  sum += previous_lanes(carry[2 * i], far_sum);
  difference += previous_lanes(carry[2 * i + 1], far_difference);
  vec left = at.left[n].v[i] - at.left_weights[weights + i] * (sum - difference);
  vec right = at.right[n].v[i] - at.right_weights[weights + i] * (sum + difference);
  vec moved = at.left[n].u[i] + left;
  carry[2 * i] = far_sum;
  carry[2 * i + 1] = far_difference;
  at.new_right[n].v[i] = right;
  at.new_left[n].v[i] = left;
  at.new_left[n].u[i] = moved;
}

static void update_layer(const layout *grid, const void *medium, int64_t index, layer at) {
  const painting grains = *(const painting *)medium;
  int64_t nz = grid->nz, strips = strip_count(grid);
  const swatch *swatches = grains.swatches + index * strips * nz;
  memset(grid->carry, 0, 6 * (nz + 1) * sizeof(vec));

  for (int64_t strip = 0; strip < strips; strip++) {
    int64_t n = strip * (nz + 1), ahead = strip + 1 < strips ? nz + 1 : 0;
    int64_t inner = 6 * strip, wall = inner + 3; /* the weights are (strips, inner or wall, component) */
    vec *carry = grid->carry;
    face faces[3][3], *lower = faces[0], *upper = faces[1], *next = faces[2], passed[3] = {0};
    EACH(i, 3) {
      lower[i] = face_at(at, n, ahead, i);
      upper[i] = face_at(at, n + 1, ahead, i);
    }
    for (int64_t k = 0; k < nz; k++, n++, carry += 6) {
      cells here = open_swatch(grains.palettes, swatches++);
      vec stress[TERMS], twist[3];
      EACH(term, TERMS) stress[term] = NOTHING;
      EACH(q, 6) {
        add_stress(here, lower, upper, q, stress);
        /* Fetching, and the additions of the next face, run beside the products. */
        if (q == 0) prefetch(at.left + n + ahead + 4, sizeof(node));
        if (q == 1) prefetch((const char *)(here.palette + 1) + k % 8 * (sizeof(palette) / 8), sizeof(palette) / 8);
        if (q == 2) prefetch(at.right + n + ahead + 4, sizeof(node));
        if (q >= 3) next[q - 3] = face_at(at, n + 1 + (k + 1 < nz), ahead, q - 3);
      }
      twist_forces(here, lower, upper, twist);
      EACH(i, 3) update_nodes(at, n, i, k ? inner : wall, carry, face_forces(stress, twist[i], i, passed + i));
      face *used = lower;
      lower = upper, upper = next, next = used;
    }
    EACH(i, 3) update_nodes(at, n, i, wall, carry, passed[i]);
  }
}

int64_t swatch_bytes(void) { return sizeof(swatch); }
int64_t palette_bytes(void) { return sizeof(palette); }

/* Paint (layers, ny, nz) elements, and return the number of palettes. Both arrays of `picture` start as zeros.
   Without palettes it only counts them. */
int64_t assemble(const layout *grid, int64_t layers, const raster *grains, const painting *picture) {
  painter brush = {.palettes = picture->palettes, .grains = grains, .current = 1};
  swatch *swatches = picture->swatches;
  for (int64_t i = 0; i < layers; i++)
    for (int64_t strip = 0; strip < strip_count(grid); strip++)
      for (int64_t k = 0; k < grid->nz; k++) {
        int64_t ids[LANES];
        for (int64_t lane = 0, j = strip * LANES; lane < LANES; lane++, j++)
          ids[lane] = j < grid->ny ? colour_of(grains, (i * grid->ny + j) * grid->nz + k) : VOID;
        paint(&brush, ids, swatches++);
      }
  return brush.current + 1;
}

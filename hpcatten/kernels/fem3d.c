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

enum { X = 1, Y = 2, Z = 4 }; /* a mode is the set of the axes along which it is a difference */
#define THIRD (1.f / 3)
#define NOTHING splat(-0.f) /* the zero that the compiler may drop from a sum */

/* The modes 1, x, y and xy of a face across z; or the forces on them. */
typedef struct {
  vec mode[4][3];
} face;

INLINE int64_t strip_count(const layout *grid) { return grid->ny / LANES + 1; }

/* The face whose first corners are `left` and `right`. The next strip lies `ahead`. */
INLINE face face_at(const node *left, const node *right, int64_t ahead) {
  face f;
  EACH(i, 3) {
    vec far_left = next_lanes(left->u[i], left[ahead].u[i]), far_right = next_lanes(right->u[i], right[ahead].u[i]);
    vec near_sum = right->u[i] + left->u[i], near_difference = right->u[i] - left->u[i];
    vec far_sum = far_right + far_left, far_difference = far_right - far_left;
    f.mode[0][i] = far_sum + near_sum;
    f.mode[Y][i] = far_sum - near_sum;
    f.mode[X][i] = far_difference + near_difference;
    f.mode[X | Y][i] = far_difference - near_difference;
  }
  return f;
}

/* Add the forces of the part of the strain that is constant (`shape` 0), or linear along one axis. */
INLINE void add_stress(const vec c[CONSTANTS], int shape, vec mode[8][3], vec force[8][3]) {
  vec strain[6], stress[6];
  EACH(p, 6) strain[p] = stress[p] = NOTHING;
  EACH(a, 3) EACH(i, 3) if (shape != 1 << a) strain[voigt(i, a)] += mode[shape | 1 << a][i];
  EACH(p, 6) EACH(q, 6) if (q > 2 || shape != 1 << q) stress[p] += c[constant(p, q)] * strain[q];
  EACH(a, 3) EACH(i, 3) if (shape != 1 << a) force[shape | 1 << a][i] += stress[voigt(i, a)];
}

/* The three bilinear parts of the strain all come from the mode xyz: its stiffness is C_iaka, summed over a. */
INLINE void add_twist(const vec c[CONSTANTS], vec mode[8][3], vec force[8][3]) {
  EACH(i, 3) EACH(k, 3) {
    vec stiffness = NOTHING;
    EACH(a, 3) stiffness += c[constant(voigt(i, a), voigt(k, a))];
    force[X | Y | Z][i] += stiffness * mode[X | Y | Z][k];
  }
}

/* K u of one cell, on its lower and upper face. The forces on xy still lack a factor of 1/3. */
INLINE void cell_forces(const vec c[CONSTANTS], face lower, face upper, face *on_lower, face *on_upper) {
  vec mode[8][3], force[8][3];
  EACH(m, 4) EACH(i, 3) {
    mode[m][i] = upper.mode[m][i] + lower.mode[m][i];
    mode[m | Z][i] = upper.mode[m][i] - lower.mode[m][i];
    force[m][i] = force[m | Z][i] = NOTHING;
  }
  add_twist(c, mode, force);
  add_stress(c, Z, mode, force);
  add_stress(c, Y, mode, force);
  add_stress(c, X, mode, force);
  add_stress(c, 0, mode, force);
  EACH(m, 4) EACH(i, 3) {
    vec odd = (m ? THIRD : 1.f) * force[m | Z][i];
    on_lower->mode[m][i] = force[m][i] - odd;
    on_upper->mode[m][i] = force[m][i] + odd;
  }
}

/* Share a face's forces among its corners. `carry` hands the far corners of the last lane to the next strip. */
INLINE void update_nodes(layer at, int64_t n, int64_t weight, vec carry[6], face force) {
  EACH(i, 3) {
    vec sum = force.mode[0][i] - force.mode[Y][i], far_sum = force.mode[0][i] + force.mode[Y][i];
    vec difference = force.mode[X][i] - THIRD * force.mode[X | Y][i];
    vec far_difference = force.mode[X][i] + THIRD * force.mode[X | Y][i];
    sum += previous_lanes(carry[2 * i], far_sum);
    difference += previous_lanes(carry[2 * i + 1], far_difference);
    vec left = at.left[n].v[i] - at.left_weights[weight + i] * (sum - difference);
    vec right = at.right[n].v[i] - at.right_weights[weight + i] * (sum + difference);
    vec moved = at.left[n].u[i] + left;
    carry[2 * i] = far_sum;
    carry[2 * i + 1] = far_difference;
    at.new_right[n].v[i] = right;
    at.new_left[n].v[i] = left;
    at.new_left[n].u[i] = moved;
  }
}

static void update_layer(const layout *grid, const void *medium, int64_t index, layer at) {
  const painting *grains = medium;
  int64_t nz = grid->nz, strips = strip_count(grid);
  const swatch *cells = grains->swatches + index * strips * nz;
  const palette *palettes = grains->palettes;
  vec *carry = grid->carry;
  memset(carry, 0, 6 * (nz + 1) * sizeof(vec));

  for (int64_t strip = 0; strip < strips; strip++) {
    int64_t n = strip * (nz + 1), ahead = strip + 1 < strips ? nz + 1 : 0;
    int64_t inner = 6 * strip, wall = inner + 3; /* the weights are (strips, inner or wall, component) */
    face lower = face_at(at.left + n, at.right + n, ahead), from_below;
    EACH(m, 4) EACH(i, 3) from_below.mode[m][i] = splat(0);
    for (int64_t k = 0; k < nz; k++, n++) {
      vec c[CONSTANTS];
      face upper = face_at(at.left + n + 1, at.right + n + 1, ahead), force, on_upper;
      look_up(palettes, cells++, c);
      cell_forces(c, lower, upper, &force, &on_upper);
      EACH(m, 4) EACH(i, 3) force.mode[m][i] += from_below.mode[m][i];
      update_nodes(at, n, k ? inner : wall, carry + 6 * k, force);
      lower = upper;
      from_below = on_upper;
    }
    update_nodes(at, n, wall, carry + 6 * nz, from_below);
  }
}

int64_t swatch_bytes(void) { return sizeof(swatch); }
int64_t palette_bytes(void) { return sizeof(palette); }

/* Paint grain_id (layers, ny, nz) with the grains' 6 x 6 matrices times `scale`, and return the number of palettes.
   Both arrays of `grains` start as zeros. Without palettes it only counts them. */
int64_t assemble(const layout *grid, int64_t layers, const int32_t *grain_id, const double *stiffness, double scale,
                 const painting *grains) {
  painter brush = new_painter(grains->palettes, stiffness, scale);
  swatch *cells = grains->swatches;
  for (int64_t i = 0; i < layers; i++)
    for (int64_t strip = 0; strip < strip_count(grid); strip++)
      for (int64_t k = 0; k < grid->nz; k++) {
        int32_t ids[LANES];
        for (int64_t lane = 0, j = strip * LANES; lane < LANES; lane++, j++)
          ids[lane] = j < grid->ny ? grain_id[(i * grid->ny + j) * grid->nz + k] : VOID;
        paint(&brush, ids, cells++);
      }
  return brush.current + 1;
}

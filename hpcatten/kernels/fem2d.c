/* Bilinear elements in plane strain, fully integrated.

   Sums and differences of a cell's corners split its displacement into two slopes and a twist (the hourglass
   mode). The slopes give the mean stress; the twist stores energy by itself, with 1/3 of the weight.

   A column is cut into LANES runs of equal length, one a lane, so the neighbour along y is the next vector. */
#include "simd.h"

#define DIMENSION 2
#include "fem_mixing.h"
#include "fem_sweep.h"

typedef struct {
  vec c11, c12, c16, c22, c26, c66;
} cell;

/* The two ends of an edge along x, as right + left and right - left; or the forces on those two. */
typedef struct {
  vec sum[2], difference[2];
} edge;

typedef struct {
  vec left[2], right[2];
} weights;

INLINE int64_t run_length(const layout *grid) { return grid->ny / LANES + 1; }

INLINE edge edge_at(layer at, int64_t j) {
  edge e;
  EACH(k, 2) {
    vec left = now(at.left[j].u[k]), right = now(at.right[j].u[k]);
    e.sum[k] = right + left;
    e.difference[k] = right - left;
  }
  return e;
}

/* K u of one cell, on its lower and upper edge. */
INLINE void cell_forces(const cell *c, edge lower, edge upper, edge *on_lower, edge *on_upper) {
  vec along_x[2], along_y[2], twist[2];
  EACH(k, 2) {
    along_x[k] = upper.difference[k] + lower.difference[k];
    along_y[k] = upper.sum[k] - lower.sum[k];
    twist[k] = upper.difference[k] - lower.difference[k];
  }
  vec c11 = now(c->c11), c12 = now(c->c12), c16 = now(c->c16), c22 = now(c->c22), c26 = now(c->c26), c66 = now(c->c66);
  vec exx = along_x[0], eyy = along_y[1], shear = along_x[1] + along_y[0];
  vec sxx = c11 * exx + c12 * eyy + c16 * shear;
  vec syy = c12 * exx + c22 * eyy + c26 * shear;
  vec sxy = c16 * exx + c26 * eyy + c66 * shear;
  vec coupling = c16 + c26;
  vec moment[2] = {(c11 + c66) * twist[0] + coupling * twist[1], (c22 + c66) * twist[1] + coupling * twist[0]};
  vec across_x[2] = {sxx, sxy}, across_y[2] = {sxy, syy};
  EACH(k, 2) {
    on_lower->sum[k] = -across_y[k];
    on_upper->sum[k] = across_y[k];
    on_lower->difference[k] = across_x[k] - (1.f / 3) * moment[k];
    on_upper->difference[k] = across_x[k] + (1.f / 3) * moment[k];
  }
}

INLINE weights weights_at(layer at, int64_t j) {
  const vec *left = at.left_weights + 2 * j, *right = at.right_weights + 2 * j;
  return (weights){{left[0], left[1]}, {right[0], right[1]}};
}

INLINE void update_nodes(layer at, int64_t j, weights weight, edge from_below, edge from_above) {
  vec left[2], right[2], moved[2];
  EACH(k, 2) {
    vec sum = from_below.sum[k] + from_above.sum[k];
    vec difference = from_below.difference[k] + from_above.difference[k];
    left[k] = at.left[j].v[k] - weight.left[k] * (sum - difference);
    right[k] = at.right[j].v[k] - weight.right[k] * (sum + difference);
    moved[k] = at.left[j].u[k] + left[k];
  }
  EACH(k, 2) at.new_right[j].v[k] = right[k];
  EACH(k, 2) at.new_left[j].u[k] = moved[k];
  EACH(k, 2) at.new_left[j].v[k] = left[k];
}

/* Update the nodes j, and move `lower` and `from_below` on to the next. */
INLINE void pass_cell(layer at, const cell *cells, int64_t j, weights weight, edge *lower, edge *from_below) {
  edge upper = edge_at(at, j + 1), on_lower, on_upper;
  cell_forces(cells + j, *lower, upper, &on_lower, &on_upper);
  update_nodes(at, j, weight, *from_below, on_lower);
  *lower = upper;
  *from_below = on_upper;
}

static void update_layer(const layout *grid, const void *medium, int64_t index, layer at) {
  int64_t last = run_length(grid) - 1;
  const cell *cells = (const cell *)medium + index * (last + 1);

  /* A run's last cell reaches the first node of the next lane's run, so it comes before that node moves. */
  edge lower = edge_at(at, 0), upper, on_last, from_below;
  EACH(k, 2) {
    upper.sum[k] = next_lanes(lower.sum[k], splat(0));
    upper.difference[k] = next_lanes(lower.difference[k], splat(0));
  }
  cell_forces(cells + last, edge_at(at, last), upper, &on_last, &from_below);
  EACH(k, 2) {
    from_below.sum[k] = previous_lanes(splat(0), from_below.sum[k]);
    from_below.difference[k] = previous_lanes(splat(0), from_below.difference[k]);
  }

  /* Each step fetches its share of what the first will next need from main memory. */
  int64_t node_stride = ((uint32_t)sizeof(node) - 1) / at.steps + 1;
  int64_t cell_stride = ((uint32_t)sizeof(cell) - 1) / at.steps + 1;
  const char *coming_nodes = (const char *)(at.left + (at.lag + 2) * (last + 1)) + at.lag * last * node_stride;
  const char *coming_cells = (const char *)(cells + (at.lag + 1) * (last + 1)) + at.lag * last * cell_stride;

  /* The weights are 1 but in the two vectors that hold a wall's node, and at the domain's ends. Padding bears no
     force. Doing without them frees four registers. */
  int64_t wall = (uint32_t)grid->ny % (uint32_t)(last + 1);
  bool inner = at.left_weights == grid->weights[0] && at.right_weights == grid->weights[0];
  const weights ones = {{splat(1), splat(1)}, {splat(1), splat(1)}};
  for (int64_t j = 0; j < last;) {
    pass_cell(at, cells, j, weights_at(at, j), &lower, &from_below);
    j++;
    for (int64_t stop = !inner ? j : j <= wall ? wall : last; j < stop; j++) {
      prefetch(coming_nodes += node_stride, 1);
      prefetch(coming_cells += cell_stride, 1);
      pass_cell(at, cells, j, ones, &lower, &from_below);
    }
  }
  update_nodes(at, last, weights_at(at, last), from_below, on_last);
}

/* Fill `cells`, which start as zeros, from (layers, ny) elements. */
void assemble(const layout *grid, int64_t layers, const raster *grains, cell *cells) {
  int64_t length = run_length(grid);
  for (int64_t i = 0; i < layers; i++)
    for (int64_t j = 0; j < length; j++) {
      float *constants = (float *)cells++;
      for (int64_t lane = 0, y = j; y < grid->ny; lane++, y += length) {
        moduli c = of_element(grains, i * grid->ny + y);
        int n = 0;
        EACH(p, 3) EACH(q, 3) if (q >= p) constants[n++ * LANES + lane] = (float)(grains->scale * c.entry[p][q]);
      }
    }
}

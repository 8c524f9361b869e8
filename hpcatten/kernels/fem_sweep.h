/* What the finite elements share in 2D and 3D: the load, the receivers, the sides and the order of the work.

   A node holds its velocity v, half a step back, and its displacement over dt, u. One step is
   v -= weight K u, then u += v, where K is the stiffness times dt^2 / (rho h^2) and `weight` is one over the node's
   share of a cell's mass, or zero where a wall holds it.

   A column of nodes is an array of `node`, each LANES nodes wide. The including file defines DIMENSION first,
   and `update_layer` afterwards. */
#ifndef HPCATTEN_FEM_SWEEP_H
#define HPCATTEN_FEM_SWEEP_H

#include <stdbool.h>

#include "fem_lanes.h"

typedef struct {
  vec u[DIMENSION], v[DIMENSION];
} node;

/* The same for every column. fem_layout.py fills it in. */
typedef struct {
  int64_t ny, nz;         /* cells across; nz is 0 in 2D */
  int64_t column_floats;  /* from one column to the next */
  int64_t component;      /* the one that is loaded and recorded */
  int64_t depth;          /* how many steps cross the block together */
  int64_t pooled;         /* whether the far face has one receiver, like the load's, in place of one a cell */
  int64_t sites;          /* the vectors of nodes in a column */
  int64_t own_cells[4];   /* the cells that record, which a halo's do not: from and to, along y and then z */
  int64_t seam_count;     /* periodic sides store the nodes of a wall twice */
  const int64_t *seams;   /* (seam_count, 2): the places of such twins */
  const int64_t *places;  /* (ny + 1, nz + 1): the float at which a node's first unknown lies */
  const float *footprint; /* (ny + 1, nz + 1): the share of a node's face that bears the load */
  const float *shares;    /* (ny + 1, nz + 1): a node's share of the loaded area; 0 in a halo */
  const vec *drag;        /* (sites): g / (1 + g) for the damping g of a step; NULL if no side absorbs */
  const vec *weights[2];  /* of an inner column, and of one at an end of the domain */
  float *spare;           /* a column that takes the results which nobody wants */
  vec *carry;             /* working space */
} layout;

/* The layer of cells between two columns of nodes. */
typedef struct {
  const node *left, *right;
  node *new_left, *new_right;
  const vec *left_weights, *right_weights;
  uint32_t lag, steps; /* of the steps that cross together, this one is `lag` layers behind the first */
} layer;

/* Add the forces of the block's layer `index` to the velocities on both sides, then move the left column, which
   has had all of its forces by then. It is never inlined, so that every column is rounded alike. */
static __attribute__((noinline)) void update_layer(const layout *grid, const void *medium, int64_t index, layer at);

INLINE int64_t velocity_offset(const layout *grid) { return (DIMENSION + grid->component) * LANES; }

static void push(const layout *grid, float *column, float gain) {
  float *velocity = column + velocity_offset(grid);
  for (int64_t n = 0; n < (grid->ny + 1) * (grid->nz + 1); n++) velocity[grid->places[n]] += gain * grid->footprint[n];
}

/* Adding and subtracting this rounds a double to a multiple of 2^-44. Such multiples add exactly while their sum is
   below 2^9, and so in any order; a velocity is of order 1. */
#define ROUNDER 0x1.8p8

/* This tile's part of the mean velocity under the load, or under its like on the far face. */
static double face_mean(const layout *grid, const float *column) {
  const float *velocity = column + velocity_offset(grid);
  double sum = 0;
  for (int64_t n = 0; n < (grid->ny + 1) * (grid->nz + 1); n++)
    sum += ((double)grid->shares[n] * velocity[grid->places[n]] + ROUNDER) - ROUNDER;
  return sum;
}

/* Fill a row of `traces` from the domain's last column: with doubles of its `face_mean` if the face is pooled, or
   else with floats of the mean velocity of the corners of each cell's face. */
static __attribute__((noinline)) void record(const layout *grid, const float *column, void *traces, int64_t row) {
  if (grid->pooled) {
    ((double *)traces)[row] = face_mean(grid, column);
    return;
  }
  const int64_t *y = grid->own_cells, *z = y + 2;
  const float *v = column + velocity_offset(grid);
  float *trace = (float *)traces + row * (y[1] - y[0]) * (DIMENSION == 2 ? 1 : z[1] - z[0]);
  for (int64_t j = y[0]; j < y[1]; j++) {
    const int64_t *near = grid->places + j * (grid->nz + 1), *far = near + grid->nz + 1;
    if (DIMENSION == 2) *trace++ = 0.5f * (v[*near] + v[*far]);
    for (int64_t k = z[0]; k < z[1]; k++)
      *trace++ = 0.25f * ((v[near[k]] + v[far[k]]) + (v[near[k + 1]] + v[far[k + 1]]));
  }
}

/* `record`, outside a sweep. */
void record_again(const layout *grid, const float *column, void *traces, int64_t row) {
  uint64_t mode = flush_denormals();
  record(grid, column, traces, row);
  restore_float_mode(mode);
}

/* Each twin has moved as half of the node under the forces of its own side: their mean is the node. */
static void join_seams(const layout *grid, float *column) {
  for (int64_t n = 0; n < grid->seam_count; n++) {
    float *one = column + grid->seams[2 * n], *other = column + grid->seams[2 * n + 1];
    EACH(k, 2 * DIMENSION) one[k * LANES] = other[k * LANES] = 0.5f * (one[k * LANES] + other[k * LANES]);
  }
}

/* Turn the step just taken into (1 + g) v' = (1 - g) v - weight K u, which only removes energy and so is stable for
   any g. The factor 1 - g of the next step goes in now. */
static void absorb(const layout *grid, node *column) {
  for (int64_t n = 0; n < grid->sites; n++)
    EACH(k, DIMENSION) {
      vec lost = grid->drag[n] * column[n].v[k];
      column[n].u[k] -= lost;
      column[n].v[k] -= 2 * lost;
    }
}

/* Take `steps` steps on a block. `first` and `last` are the domain's end columns, counted from the block's start.
   Beyond the last lies a layer without stiffness. gains[s] is the velocity that step s adds to the first,
   and echo[s], unless `echo` is NULL, takes its `face_mean` afterwards.

   Steps cross the block `depth` at a time, each one layer behind the one before, so that a column is fetched from
   memory once for all of them. */
void advance(const layout *grid, const void *medium, float *fields, int64_t first, int64_t last, int64_t steps,
             const int32_t *low, const int32_t *high, const float *gains, const int32_t *rows, void *traces,
             double *echo) {
  uint64_t mode = flush_denormals();
  int64_t passes = (steps + grid->depth - 1) / grid->depth;
  for (int64_t pass = 0; pass < passes; pass++) {
    int64_t begin = pass * steps / passes, end = (pass + 1) * steps / passes;
    int64_t front = INT64_MAX, finish = 0;
    for (int64_t s = begin; s < end; s++) {
      if (low[s] >= high[s]) continue;
      if (low[s] - 1 + s < front) front = low[s] - 1 + s;
      if (high[s] + s > finish) finish = high[s] + s;
    }
    for (; front < finish; front++)
      for (int64_t s = begin; s < end; s++) {
        int64_t i = front - s;
        if (low[s] >= high[s] || i < low[s] - 1 || i >= high[s] || i < first) continue;
        float *left = fields + i * grid->column_floats, *right = i == last ? left : left + grid->column_floats;
        bool moves = i >= low[s];
        if (moves && i == first) push(grid, left, gains[s]);
        layer at = {
            .left = (node *)left,
            .right = (node *)right,
            .new_left = (node *)(moves ? left : grid->spare),
            .new_right = (node *)(i + 1 < high[s] ? right : grid->spare),
            .left_weights = grid->weights[i == first],
            .right_weights = grid->weights[i + 1 == last],
            .lag = (uint32_t)(s - begin),
            .steps = (uint32_t)(end - begin),
        };
        update_layer(grid, medium, i, at);
        if (moves) join_seams(grid, left);
        if (moves && grid->drag) absorb(grid, (node *)left);
        if (moves && i == first && echo) echo[s] = face_mean(grid, left);
        if (i == last && rows[s] >= 0) record(grid, left, traces, rows[s]);
      }
  }
  restore_float_mode(mode);
}

#endif

/* Laguerre cells of prescribed volumes: packing balls, measuring cells, and painting them on a raster.

   Lengths are in raster cells. A function that takes `start` and `stop` reads every seed and writes the rows of
   that range, counted from `start`. No row depends on the range, so any split over ranks gives the same bits. */
#include "laguerre_cell.h"

enum { NO_MEMORY = -1, NO_ROOM = -2 };

/* Where two cells meet. */
typedef struct {
  int32_t seed;
  float coupling;  /* area / (2 × the distance between the seeds): the volume gained for a unit of weight */
  float centre[3]; /* of the facet, from the row's own seed */
} Contact;

static int longest_axis(const double *low, const double *high) {
  int axis = 0;
  for (int a = 1; a < 3; a++)
    if (high[a] - low[a] > high[axis] - low[axis]) axis = a;
  return axis;
}

/* Cuts the box again and again, in proportion to the volumes on either side, and puts each seed in the middle of
   its own piece. below[i] is the volume of the grains before i; chance holds numbers from 0 to 1. */
void deal(int64_t start, int64_t stop, const double *low, const double *high, const double *below,
          const double *chance, Seed *seeds) {
  if (stop - start == 1) {
    for (int a = 0; a < 3; a++) seeds[start].at[a] = (low[a] + high[a]) / 2;
    return;
  }
  int64_t middle = start + 1 + (int64_t)((0.25 + 0.5 * chance[start + (stop - start) / 2]) * (stop - start - 1));
  int axis = longest_axis(low, high);
  double share = (below[middle] - below[start]) / (below[stop] - below[start]), upper[3], lower[3];
  memcpy(upper, high, sizeof upper);
  memcpy(lower, low, sizeof lower);
  upper[axis] = lower[axis] = low[axis] + share * (high[axis] - low[axis]);
  deal(start, middle, low, upper, below, chance, seeds);
  deal(middle, stop, lower, high, below, chance, seeds);
}

/* The order that makes the boxes of the tree tight. */
void spatial_order(const Seed *seeds, int64_t count, int32_t *order) {
  for (int64_t i = 0; i < count; i++) order[i] = (int32_t)i;
  for (int level = 0; level < depth_for(count); level++) {
    for (int64_t part = 0; part < (int64_t)1 << level; part++) {
      int64_t start = first_seed(count, level, part), stop = first_seed(count, level, part + 1);
      double low[3] = {INFINITY, INFINITY, INFINITY}, high[3] = {-INFINITY, -INFINITY, -INFINITY};
      for (int64_t i = start; i < stop; i++) {
        for (int a = 0; a < 3; a++) {
          low[a] = lesser(low[a], seeds[order[i]].at[a]);
          high[a] = greater(high[a], seeds[order[i]].at[a]);
        }
      }
      split_at(seeds, order, start, stop - 1, first_seed(count, level + 1, 2 * part + 1), longest_axis(low, high));
    }
  }
}

static inline int may_touch(double squared_distance, double radius, double own_radius, double margin) {
  double reach = own_radius + radius + margin * lesser(own_radius, radius);
  return squared_distance < reach * reach;
}

/* Lists for each ball those within `margin` times the smaller radius of touching it. Returns the list's length. */
int64_t list_near(const Seed *balls, int64_t count, int64_t start, int64_t stop, double margin, int64_t *first,
                  int32_t *near, int64_t room) {
  Tree tree = fit_tree(balls, count);
  int32_t *found = malloc((count + 1) * sizeof *found);
  int64_t used = tree.nodes && found ? 0 : NO_MEMORY;
  for (int64_t i = start; i < stop && used >= 0; i++) {
    int64_t more = search(&tree, i, may_touch, balls[i].weight, margin, found);
    first[i - start] = used;
    if (used + more <= room) memcpy(near + used, found, more * sizeof *found);
    used = used + more <= room ? used + more : NO_ROOM;
  }
  first[stop - start] = used;
  free(tree.nodes);
  free(found);
  return used;
}

/* One step of overlapping balls pushing each other, and their mirror images in the walls, apart. A contact is as
   stiff as the smaller ball's section, so that a crowd of small balls does not press two large ones together. */
void push(int dimension, const double *box, const Seed *balls, int64_t start, int64_t stop, const int64_t *first,
          const int32_t *near, double inertia, double top_speed, double (*velocity)[3], Seed *moved) {
  for (int64_t i = start; i < stop; i++) {
    const Seed *ball = balls + i;
    double force[3] = {0, 0, 0}, stiffness = 0, radius = ball->weight;
    double section = dimension == 2 ? radius : radius * radius;
    for (int64_t k = first[i - start]; k < first[i - start + 1]; k++) {
      const Seed *other = balls + near[k];
      double apart[3] = {ball->at[0] - other->at[0], ball->at[1] - other->at[1], ball->at[2] - other->at[2]};
      double distance = sqrt(dot(apart, apart)) + 1e-12;
      double smaller = lesser(radius, other->weight), spring = dimension == 2 ? smaller : smaller * smaller;
      double overlap = lesser(greater(radius + other->weight - distance, 0), 2 * smaller);
      for (int a = 0; a < 3; a++) force[a] += apart[a] * (spring * overlap / distance);
      stiffness += spring * (overlap > 0);
    }
    moved[i - start] = *ball;
    for (int a = 0; a < dimension; a++) {
      double clearance = lesser(radius, box[a] / 2), *speed = &velocity[i - start][a];
      double wall = greater(clearance - ball->at[a], 0) - greater(ball->at[a] + clearance - box[a], 0);
      *speed = inertia * *speed + (force[a] + 2 * section * wall) / (stiffness + 2 * section);
    }
    double *speed = velocity[i - start], brake = top_speed / greater(sqrt(dot(speed, speed)), top_speed);
    for (int a = 0; a < dimension; a++) {
      speed[a] *= brake;
      double clearance = lesser(radius, box[a] / 2), at = ball->at[a] + speed[a];
      moved[i - start].at[a] = lesser(greater(at, 0.1 * clearance), box[a] - 0.1 * clearance);
    }
  }
}

/* The raster cells whose centres may lie in the cell: the first, then one past the last, along each axis. */
static void bound(const Cell *cell, const double *seed, int32_t *bounds) {
  for (int a = 0; a < 3; a++) {
    double low = INFINITY, high = -INFINITY;
    for (int64_t v = 0; v < cell->vertex_count; v++) {
      low = lesser(low, cell->vertices[v].at[a]);
      high = greater(high, cell->vertices[v].at[a]);
    }
    bounds[a] = cell->vertex_count ? (int32_t)(seed[a] + low + 0.499) : 0;
    bounds[3 + a] = a >= cell->dimension ? 1 : cell->vertex_count ? (int32_t)(seed[a] + high + 0.501) : 0;
  }
}

/* Measures cells. A row of `moments` is the centroid, from the seed, then the volume. `reach` brings a guess of
   each cell's radius and takes the radius back. Returns the number of contacts. */
int64_t measure(int dimension, const double *box, const Seed *seeds, int64_t count, int64_t start, int64_t stop,
                double *reach, double (*moments)[4], double *diagonal, int32_t (*bounds)[6], int64_t *first,
                Contact *contacts, int64_t room) {
  Cell cell;
  if (!new_cell(&cell, dimension, box, seeds, count)) return NO_MEMORY;
  int64_t used = 0;
  for (int64_t row = 0; row < stop - start; row++) {
    const Seed *seed = seeds + start + row;
    build_cell(&cell, start + row, seed->weight, reach[row]);
    if (used + cell.facet_count > room) {
      used = NO_ROOM;
      break;
    }
    if (cell.radius > 0) reach[row] = cell.radius;
    memcpy(moments[row], cell.centroid, sizeof cell.centroid);
    moments[row][3] = cell.volume;
    bound(&cell, seed->at, bounds[row]);
    first[row] = used;
    diagonal[row] = 0;
    for (const Facet *facet = cell.facets + WALLS; facet < cell.facets + cell.facet_count; facet++) {
      if (!(facet->area > 0)) continue;
      Contact *contact = contacts + used++;
      contact->seed = facet->seed;
      contact->coupling = (float)(facet->area / (2 * facet->apart));
      for (int a = 0; a < 3; a++) contact->centre[a] = (float)(facet->moment[a] * (1 / facet->area));
      diagonal[row] += contact->coupling;
    }
  }
  first[stop - start] = used;
  free_cell(&cell);
  return used;
}

/* For each chosen seed, a weight that gives it from 0.4 to 0.9 of its `target` while all others keep theirs. */
int64_t revive(int dimension, const double *box, const Seed *seeds, int64_t count, const int64_t *chosen,
               int64_t chosen_count, const double *target, double *weights) {
  Cell cell;
  if (!new_cell(&cell, dimension, box, seeds, count)) return NO_MEMORY;
  for (int64_t k = 0; k < chosen_count; k++) {
    double wanted = target[chosen[k]], size = dimension == 2 ? sqrt(wanted) : cbrt(wanted);
    double low = seeds[chosen[k]].weight, high = INFINITY, step = size * size / 4;
    for (int trial = 0; trial < 60; trial++, step *= 2) {
      weights[k] = isinf(high) ? low + step : (low + high) / 2;
      build_cell(&cell, chosen[k], weights[k], size);
      if (cell.volume < 0.4 * wanted) low = weights[k];
      else if (cell.volume > 0.9 * wanted) high = weights[k];
      else break;
    }
  }
  free_cell(&cell);
  return 0;
}

/* The change of the volumes, to first order, when the weights change by `change`. */
void gain_from_weights(int64_t start, int64_t stop, const int64_t *first, const Contact *contacts,
                       const double *change, double *gain) {
  for (int64_t i = start; i < stop; i++) {
    double sum = 0;
    for (const Contact *c = contacts + first[i - start]; c < contacts + first[i - start + 1]; c++)
      sum += c->coupling * (change[i] - change[c->seed]);
    gain[i - start] = sum;
  }
}

/* The same when the seeds move by `move`. */
void gain_from_moves(int64_t start, int64_t stop, const int64_t *first, const Contact *contacts, const Seed *seeds,
                     const double (*move)[3], double *gain) {
  for (int64_t i = start; i < stop; i++) {
    double sum = 0;
    for (const Contact *c = contacts + first[i - start]; c < contacts + first[i - start + 1]; c++) {
      for (int a = 0; a < 3; a++) {
        double from_other = c->centre[a] + seeds[i].at[a] - seeds[c->seed].at[a];
        sum += 2 * c->coupling * (c->centre[a] * move[i][a] - from_other * move[c->seed][a]);
      }
    }
    gain[i - start] = sum;
  }
}

/* Gives each raster cell from `low` up to `high` to the seed of least power |p − x|² − w at its centre. A raster
   cell measures `sides` in the seeds' space. `power` is scratch of the size of `grain_id`. */
void paint(const Seed *seeds, const int32_t (*bounds)[6], int64_t count, const double *sides, const int32_t *low,
           const int32_t *high, double *restrict power, int32_t *restrict grain_id) {
  const double hx = sides[0], hy = sides[1], hz = sides[2];
  const int64_t nx = high[0] - low[0], ny = high[1] - low[1], nz = high[2] - low[2];
  for (int64_t k = 0; k < nx * ny * nz; k++) power[k] = INFINITY, grain_id[k] = NO_SEED;
  for (int32_t i = 0; i < count; i++) {
    const double *at = seeds[i].at;
    int32_t from[3], to[3], a = 0;
    for (; a < 3; a++) {
      from[a] = bounds[i][a] > low[a] ? bounds[i][a] : low[a];
      to[a] = bounds[i][3 + a] < high[a] ? bounds[i][3 + a] : high[a];
      if (from[a] >= to[a]) break;
    }
    if (a < 3) continue;
    for (int64_t x = from[0]; x < to[0]; x++) {
      for (int64_t y = from[1]; y < to[1]; y++) {
        double dx = (x + 0.5) * hx - at[0], dy = (y + 0.5) * hy - at[1], in_plane = dx * dx + dy * dy - seeds[i].weight;
        int64_t line = ((x - low[0]) * ny + y - low[1]) * nz - low[2];
        for (int32_t z = from[2]; z < to[2]; z++) {
          double dz = (z + 0.5) * hz - at[2], own = in_plane + dz * dz;
          int32_t wins = -(own < power[line + z]);
          grain_id[line + z] = (i & wins) | (grain_id[line + z] & ~wins);
          power[line + z] = lesser(own, power[line + z]);
        }
      }
    }
  }
}

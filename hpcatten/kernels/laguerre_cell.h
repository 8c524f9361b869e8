/* One Laguerre cell: the box, clipped by the radical plane of every seed that can reach it.

   Coordinates are relative to the cell's seed i. Seed j, at n, leaves it the points p with
   2 n·p ≤ |n|² + w_i − w_j. */
#ifndef HPCATTEN_LAGUERRE_CELL_H
#define HPCATTEN_LAGUERRE_CELL_H

#include <string.h>

#include "laguerre_tree.h"

enum { WALLS = 6, NO_SEED = -1 };
static const double ON_PLANE = 1e-9; /* in raster cells: a vertex this near a plane is kept */

typedef struct {
  double normal[3], height; /* the plane normal·p = height */
  double apart;             /* the distance between the two seeds */
  double area, moment[3];   /* moment: area × centre */
  int32_t seed, vertex;     /* vertex: one that lies on the facet */
} Facet;

/* A polygon lists its vertices in turn, and facet[0] is the edge to the following one.
   In a polyhedron, facet[k] runs along the edge to next[k]; one that arrives from next[k] leaves by next[k + 1]. */
typedef struct { double at[3], side; int32_t next[3], facet[3]; } Vertex;
typedef struct { double height; int32_t seed; } Candidate;

typedef struct {
  int dimension;
  const double *box;
  Tree tree;
  int32_t *found, *cut;
  Candidate *candidates;
  Facet *facets;
  Vertex *vertices, *spare;
  int64_t facet_count, vertex_count, vertex_room;
  double radius, volume, centroid[3];
} Cell;

static void free_cell(Cell *cell) {
  void *held[] = {cell->tree.nodes, cell->found, cell->cut, cell->candidates, cell->facets, cell->vertices, cell->spare};
  for (size_t k = 0; k < sizeof held / sizeof *held; k++) free(held[k]);
}

/* Room for a cell that touches every other; only the pages in use take memory. Returns 0 if there is none. */
static int new_cell(Cell *cell, int dimension, const double *box, const Seed *seeds, int64_t count) {
  int64_t room = (dimension == 2 ? 1 : 3) * count + 64;
  *cell = (Cell){.dimension = dimension, .box = box, .tree = fit_tree(seeds, count), .vertex_room = room};
  cell->found = malloc((count + 1) * sizeof(int32_t));
  cell->cut = malloc(room * sizeof(int32_t));
  cell->candidates = malloc(count * sizeof(Candidate));
  cell->facets = malloc((count + WALLS) * sizeof(Facet));
  cell->vertices = malloc(room * sizeof(Vertex));
  cell->spare = malloc((dimension == 2 ? room : 1) * sizeof(Vertex));
  if (cell->tree.nodes && cell->found && cell->cut && cell->candidates && cell->facets && cell->vertices && cell->spare)
    return 1;
  free_cell(cell);
  return 0;
}

static void start_as_box(Cell *cell, const double *seed) {
  for (int wall = 0; wall < WALLS; wall++) {
    Facet *facet = cell->facets + wall;
    int axis = wall / 2, far = wall % 2;
    for (int a = 0; a < 3; a++) facet->normal[a] = a != axis ? 0 : far ? 1 : -1;
    facet->height = far ? cell->box[axis] - seed[axis] : seed[axis];
    facet->seed = NO_SEED;
  }
  cell->facet_count = WALLS;
  cell->vertex_count = 1 << cell->dimension;
  static const int round_square[4] = {0, 1, 3, 2}, square_walls[4] = {2, 1, 3, 0};
  for (int v = 0; v < cell->vertex_count; v++) {
    Vertex *vertex = cell->vertices + v;
    int corner = cell->dimension == 2 ? round_square[v] : v;
    for (int a = 0; a < 3; a++) vertex->at[a] = (corner >> a & 1) * cell->box[a] - seed[a];
    if (cell->dimension == 2) {
      vertex->facet[0] = square_walls[v];
      continue;
    }
    int turn = (v ^ v >> 1 ^ v >> 2) & 1 ? 2 : 1;
    for (int k = 0; k < 3; k++) {
      int along = k * turn % 3, across = (k + 1) * turn % 3;
      vertex->next[k] = v ^ 1 << along;
      vertex->facet[k] = 2 * across + (v >> across & 1);
    }
  }
}

static inline void place_crossing(Vertex *crossing, const Vertex *from, const Vertex *to) {
  double share = from->side / (from->side - to->side);
  for (int a = 0; a < 3; a++) crossing->at[a] = from->at[a] + share * (to->at[a] - from->at[a]);
}

static void cut_polygon(Cell *cell, int32_t facet) {
  Vertex *old = cell->vertices, *fresh = cell->spare;
  int64_t count = 0;
  for (int64_t v = 0; v < cell->vertex_count; v++) {
    const Vertex *from = old + v, *to = v + 1 < cell->vertex_count ? from + 1 : old;
    if (from->side <= 0) fresh[count++] = *from;
    if ((from->side <= 0) != (to->side <= 0)) {
      place_crossing(fresh + count, from, to);
      fresh[count++].facet[0] = from->side <= 0 ? facet : from->facet[0];
    }
  }
  cell->vertices = fresh, cell->spare = old, cell->vertex_count = count;
}

static inline void relink(Vertex *vertex, int32_t from, int32_t to) {
  for (int k = 0; k < 3; k++) vertex->next[k] = vertex->next[k] == from ? to : vertex->next[k];
}

static void cut_polyhedron(Cell *cell, int32_t facet, int64_t cut_count) {
  Vertex *vertices = cell->vertices;
  int32_t first = (int32_t)cell->vertex_count, count = first;
  for (int64_t c = 0; c < cut_count; c++) {
    const Vertex *lost = vertices + cell->cut[c];
    for (int k = 0; k < 3 && count < cell->vertex_room; k++) {
      Vertex *kept = vertices + lost->next[k];
      if (kept->side > 0) continue;
      vertices[count] = (Vertex){.next = {lost->next[k], count, count},
                                 .facet = {lost->facet[k], lost->facet[(k + 1) % 3], facet}};
      place_crossing(vertices + count, kept, lost);
      relink(kept, cell->cut[c], count);
      cell->facets[lost->facet[k]].vertex = count++;
    }
  }
  for (int32_t v = first; v < count; v++) {
    int32_t following = cell->facets[vertices[v].facet[1]].vertex;
    if (following < first || following >= count) continue;
    vertices[v].next[1] = following;
    vertices[following].next[2] = v;
  }
  while (cut_count--) { /* The last vertex fills each hole. */
    int32_t hole = cell->cut[cut_count];
    if (hole == --count) continue;
    vertices[hole] = vertices[count];
    for (int k = 0; k < 3; k++) relink(vertices + vertices[hole].next[k], count, hole);
  }
  cell->vertex_count = count;
}

/* Clips by the plane in the first free facet, which is kept if it cuts. */
static void clip(Cell *cell) {
  const Facet *plane = cell->facets + cell->facet_count;
  int64_t cut_count = 0;
  for (int64_t v = 0; v < cell->vertex_count; v++) {
    Vertex *vertex = cell->vertices + v;
    vertex->side = dot(vertex->at, plane->normal) - plane->height - ON_PLANE;
    cell->cut[cut_count] = (int32_t)v;
    cut_count += vertex->side > 0;
  }
  if (cut_count == 0) return;
  if (cut_count == cell->vertex_count) cell->vertex_count = 0;
  else if (cell->dimension == 2) cut_polygon(cell, (int32_t)cell->facet_count++);
  else cut_polyhedron(cell, (int32_t)cell->facet_count++, cut_count);
}

/* A radical plane passes within `radius` of the seed if d² + w_i − w_j < 2·radius·d for the distance d. */
static inline int may_cut(double squared_distance, double weight, double radius, double own_weight) {
  double excess = squared_distance + own_weight - weight, bound = 4 * radius * radius * squared_distance;
  return (squared_distance <= radius * radius) | (excess <= 0) | (excess * excess < bound);
}

static int by_height(const void *left, const void *right) {
  const Candidate *a = left, *b = right;
  return a->height != b->height ? (a->height > b->height) - (a->height < b->height) : a->seed - b->seed;
}

static void sort_candidates(Candidate *candidates, int64_t count) {
  if (count > 100) {
    qsort(candidates, count, sizeof *candidates, by_height);
    return;
  }
  for (int64_t k = 1; k < count; k++) {
    Candidate moved = candidates[k];
    int64_t place = k;
    for (; place && candidates[place - 1].height > moved.height; place--) candidates[place] = candidates[place - 1];
    candidates[place] = moved;
  }
}

/* Clips by the planes whose height lies from `done` up to `reach`, nearest first. */
static void clip_shell(Cell *cell, int64_t self, double weight, double done, double reach) {
  const Seed *seeds = cell->tree.seeds;
  const double *at = seeds[self].at;
  int64_t found = search(&cell->tree, self, may_cut, reach, weight, cell->found), count = 0;
  for (int64_t k = 0; k < found; k++) {
    const Seed *other = seeds + cell->found[k];
    double n[3] = {other->at[0] - at[0], other->at[1] - at[1], other->at[2] - at[2]}, squared = dot(n, n);
    double height = (squared + weight - other->weight) / (2 * sqrt(squared));
    cell->candidates[count] = (Candidate){height, cell->found[k]};
    count += (height >= done) & (height < reach) & (squared > 0);
  }
  sort_candidates(cell->candidates, count);
  for (int64_t k = 0; k < count && cell->vertex_count; k++) {
    Facet *plane = cell->facets + cell->facet_count;
    const double *other = seeds[cell->candidates[k].seed].at;
    double n[3] = {other[0] - at[0], other[1] - at[1], other[2] - at[2]};
    plane->apart = sqrt(dot(n, n));
    for (int a = 0; a < 3; a++) plane->normal[a] = n[a] * (1 / plane->apart);
    plane->height = cell->candidates[k].height;
    plane->seed = cell->candidates[k].seed;
    plane->vertex = -1;
    clip(cell);
  }
}

static void measure_facets(Cell *cell) {
  for (Facet *facet = cell->facets; facet < cell->facets + cell->facet_count; facet++) {
    facet->area = facet->moment[0] = facet->moment[1] = facet->moment[2] = 0;
    facet->vertex = -1;
  }
  for (int32_t v = 0; v < cell->vertex_count; v++) {
    const Vertex *vertex = cell->vertices + v;
    const double *p = vertex->at;
    if (cell->dimension == 2) {
      Facet *facet = cell->facets + vertex->facet[0];
      const double *q = cell->vertices[v + 1 < cell->vertex_count ? v + 1 : 0].at;
      facet->area = fabs((q[0] - p[0]) * facet->normal[1] - (q[1] - p[1]) * facet->normal[0]);
      for (int a = 0; a < 2; a++) facet->moment[a] = facet->area * (p[a] + q[a]) / 2;
      continue;
    }
    for (int k = 0; k < 3; k++) { /* A facet is a fan of triangles from the first of its vertices. */
      Facet *facet = cell->facets + vertex->facet[k];
      if (facet->vertex < 0) facet->vertex = v;
      const double *o = cell->vertices[facet->vertex].at, *q = cell->vertices[vertex->next[k]].at;
      double s[3] = {p[0] - o[0], p[1] - o[1], p[2] - o[2]}, t[3] = {q[0] - o[0], q[1] - o[1], q[2] - o[2]};
      double cross[3] = {s[1] * t[2] - s[2] * t[1], s[2] * t[0] - s[0] * t[2], s[0] * t[1] - s[1] * t[0]};
      double area = fabs(dot(cross, facet->normal)) / 2;
      facet->area += area;
      for (int a = 0; a < 3; a++) facet->moment[a] += area * (1.0 / 3) * (o[a] + p[a] + q[a]);
    }
  }
}

/* The exact cell of seed `self` if it had that `weight`. `reach`, a guess of its radius, affects the time alone. */
static void build_cell(Cell *cell, int64_t self, double weight, double reach) {
  start_as_box(cell, cell->tree.seeds[self].at);
  for (double done = -INFINITY;; done = reach, reach = lesser(cell->radius, 1.5 * reach)) {
    clip_shell(cell, self, weight, done, reach);
    double squared = 0;
    for (int64_t v = 0; v < cell->vertex_count; v++)
      squared = greater(squared, dot(cell->vertices[v].at, cell->vertices[v].at));
    cell->radius = sqrt(squared);
    if (!(cell->radius > reach)) break;
  }
  measure_facets(cell);
  double moment[3] = {0, 0, 0}, volume = 0; /* The cell is a sum of signed pyramids from the seed. */
  for (const Facet *facet = cell->facets; facet < cell->facets + cell->facet_count; facet++) {
    volume += facet->height * facet->area;
    for (int a = 0; a < 3; a++) moment[a] += facet->height * facet->moment[a];
  }
  cell->volume = greater(volume / cell->dimension, 0);
  for (int a = 0; a < 3; a++) cell->centroid[a] = volume > 1e-9 ? moment[a] / (cell->dimension + 1) / cell->volume : 0;
}

#endif

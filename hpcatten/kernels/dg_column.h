/* One Runge–Kutta stage on one column of DG cells.

   A column is `rows` vectors of cells. Lane l of row j is the cell y = l · rows + j, so that the neighbours of a
   vector are whole vectors. Cells past ny are vacuum (Z = C = 0), and stay at rest. */
#ifndef HPCATTEN_DG_COLUMN_H
#define HPCATTEN_DG_COLUMN_H

#include "dg_cell.h"

enum { STATE_VECTORS = sizeof(state) / sizeof(vec), CELL_VECTORS = sizeof(cell) / sizeof(vec) };

/* Mirrored by _Grid in schemes/dg.py. */
typedef struct {
  int32_t ny, rows, column_floats;
  int32_t top_row, top_lane; /* where the cell ny − 1 is */
  int32_t periodic, shear, exact;
  int32_t stages; /* of a step; they divide STAGES_UNDER_WAY */
  float courant;
} grid;

/* Ghost rows stand in for the neighbours of the first row, of the last, and of the row that holds the top cell.
   In the medium they follow the column's own rows. */
enum { BELOW, ABOVE, OVER_TOP, GHOSTS };

INLINE int_vec lane_numbers(void) {
  int_vec numbers;
  for (int lane = 0; lane < LANES; lane++) numbers[lane] = lane;
  return numbers;
}

/* Each lane takes the value `by` lanes further on, around the circle. */
#define FOUR(from) (from) % LANES, (from + 1) % LANES, (from + 2) % LANES, (from + 3) % LANES
#if LANES == 4
#define TURNED(by) FOUR(by)
#elif LANES == 8
#define TURNED(by) FOUR(by), FOUR(by + 4)
#else
#define TURNED(by) FOUR(by), FOUR(by + 4), FOUR(by + 8), FOUR(by + 12)
#endif
#if defined(__clang__)
#define TURN(value, by) __builtin_shufflevector(value, value, TURNED(by))
#else
#define TURN(value, by) __builtin_shuffle(value, (int_vec){TURNED(by)})
#endif

INLINE void fill_ghosts(const grid *g, cell *ghosts, const cell *u, int periodic) {
  static const float roller[CELL_VECTORS] = {1, -1, 1, 1, -1, 1, -1, 1, 1, -1, -1, 1, -1, -1, 1};
  const vec *first = (const vec *)u, *last = (const vec *)(u + g->rows - 1), *top = (const vec *)(u + g->top_row);
  vec *below = (vec *)(ghosts + BELOW), *above = (vec *)(ghosts + ABOVE), *over_top = (vec *)(ghosts + OVER_TOP);
  int top_lane = g->top_lane, top_is_last = g->top_row == g->rows - 1;
  const vec *after_top = top_is_last ? above : top + CELL_VECTORS;
  int_vec at_bottom = lane_numbers() == 0, at_top = lane_numbers() == top_lane;
  float parity = g->shear ? -1 : 1;
#pragma GCC unroll 15
  for (int k = 0; k < CELL_VECTORS; k++) {
    if (k % STATE_VECTORS == 2) continue; /* σxx crosses no y face */
    vec under = parity * roller[k] * first[k], over = parity * roller[k] * top[k];
    if (periodic) under = splat(((const float *)(top + k))[top_lane]), over = splat(first[k][0]);
    below[k] = choose(at_bottom, under, TURN(last[k], LANES - 1));
    above[k] = TURN(first[k], 1);
    over_top[k] = choose(at_top, over, after_top[k]);
  }
}

/* The x faces wait in memory from one column to the next. The exact flux needs only their velocity gains. */
typedef struct { vector mean, slope; } half_face;

INLINE face recall(const half_face *faces, int j, rule r) {
  const half_face *v = faces + (r.exact ? j : 2 * j), *t = v + !r.exact;
  return (face){{v->mean, t->mean}, {v->slope, t->slope}};
}

INLINE void keep(half_face *faces, int j, face f, rule r) {
  half_face *v = faces + (r.exact ? j : 2 * j);
  v[0] = (half_face){f.mean.v, f.slope.v};
  if (!r.exact) v[1] = (half_face){f.mean.t, f.slope.t};
}

/* What the faces across n add to `u`. The face before it comes from row j of `faces`, and the one after goes there. */
INLINE derivative derive(int n, half_face *faces, int j, const cell *u, const cell *next, const solid *medium,
                         const solid *next_medium, rule r) {
  crossing after = cross(n, u, next, medium, next_medium, r);
  derivative d = lift(recall(faces, j, r), after.own);
  keep(faces, j, after.next, r);
  end_part();
  return d;
}

/* A stage's work on a column: out = base + dt L(u). */
typedef struct {
  cell *out;
  const cell *base, *u, *east;
  const solid *medium;
  half_face *faces;     /* its west faces, replaced by those of the next column */
  const char *upcoming; /* memory to fetch meanwhile, FETCHED bytes a row */
  float dt;
} task;

/* The order of the work, as timed on 400 cells across. A step crosses TILE columns before the next one follows it.
   With AVX-512 (Zen 4), eight stages hold 0.7 MB and stay in a second-level cache of 1 MB. Narrower processors often
   have half that (Zen 3): one step at a time stays there, and its tile waits in the third level for the next. */
enum { LINE = 64 };
#if LANES == 16
enum { TILE = 1, STAGES_UNDER_WAY = 8, FETCHED = 5 * LINE, FETCHES_OUTPUT = 1 };
#else
enum { TILE = 16, STAGES_UNDER_WAY = 32, FETCHED = LINE, FETCHES_OUTPUT = 0 };
#endif

INLINE void fetch(const void *start, int bytes, int stride) {
  for (int byte = 0; byte < bytes; byte += stride) __builtin_prefetch((const char *)start + byte);
}

/* Up the column, with each y face carried from one row to the next. */
INLINE void climb(const grid *g, task t, const cell *ghosts, rule r) {
  int rows = g->rows, top_row = g->top_row;
  const solid *medium = t.medium, *ghost_medium = medium + rows, *east_medium = ghost_medium + GHOSTS;
  half_face south[2];
  keep(south, 0, cross(Y, ghosts + BELOW, t.u, ghost_medium + BELOW, medium, r).next, r);
  for (int j = 0; j < rows; j++) {
    const cell *u = t.u + j, *next = u + 1;
    const solid *next_medium = medium + j + 1;
    if (j == top_row) next = ghosts + OVER_TOP, next_medium = ghost_medium + OVER_TOP;
    else if (j == rows - 1) next = ghosts + ABOVE, next_medium = ghost_medium + ABOVE;
    fetch(t.upcoming + j * FETCHED, FETCHED, LINE);
    if (FETCHES_OUTPUT) fetch(t.out + j + 1, sizeof(cell), 2 * LINE); /* Every other line is faster than all. */

    derivative dy = derive(Y, south, 0, u, next, medium + j, next_medium, r);
    derivative dx = derive(X, t.faces, j, u, t.east + j, medium + j, east_medium + j, r);
    update(t.out + j, t.base + j, u, dx, dy, medium + j, r);
    end_part();
  }
}

/* Every x face goes through this one copy of the code, so its rounding cannot depend on where a range starts. */
static __attribute__((noinline)) void stage(const grid *g, const task *t) {
  cell ghosts[GHOSTS];
  if (g->periodic) fill_ghosts(g, ghosts, t->u, 1);
  else fill_ghosts(g, ghosts, t->u, 0);
  if (g->exact) climb(g, *t, ghosts, (rule){t->dt, 1});
  else climb(g, *t, ghosts, (rule){t->dt, 0});
}

#endif

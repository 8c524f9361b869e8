/* Degree-1 DG for plane strain: columns, walls and the order of the work. The equations are in dg_cell.h.

   A column is `rows` vectors of cells. Lane l of row j is the cell y = l · rows + j, so that the neighbours of a
   vector are whole vectors. Cells past ny are padding, and stay at rest. Beyond both ends lies vacuum (Z = 0),
   for which the Riemann flux is the traction condition; the load is the stress of the vacuum on the left. */
#include "simd.h"

#include "dg_cell.h"

enum { STATE_VECTORS = sizeof(state) / sizeof(vec), CELL_VECTORS = sizeof(cell) / sizeof(vec) };

/* Mirrored by _Grid in schemes/dg.py. */
typedef struct {
  int32_t ny, rows, column_floats;
  int32_t periodic, shear;
  int32_t stages;
  int32_t depth; /* steps that cross the block together */
  float courant;
} grid;

/* A column of the medium has a ghost row at each end. A block has a vacuum column at each end. */
INLINE int64_t medium_offset(const grid *g, int64_t column) { return (column + 1) * (g->rows + 2) + 1; }

/* ---- Assembly ---- */

/* One row of the table of grains. */
typedef struct { float zx[3], zy[3], c[6]; } grain;

INLINE tensor inverse_of_sum(tensor a, tensor b, int_vec wanted) {
  vec xx = a.xx + b.xx, yy = a.yy + b.yy, xy = a.xy + b.xy;
  vec scale = choose(wanted, splat(1), splat(0)) / choose(wanted, xx * yy - xy * xy, splat(1));
  return (tensor){yy * scale, xx * scale, -xy * scale};
}

static void fill_row(const grid *g, solid *row, int j, const int32_t *grain_id, const grain *grains) {
  for (int lane = 0; lane < LANES; lane++) {
    int y = lane * g->rows + j, ghost = y < 0 || y == g->ny;
    if (y > g->ny) break;
    int source = !ghost ? y : (y < 0) == g->periodic ? g->ny - 1 : 0;
    const grain *from = grains + grain_id[source];
    for (int k = 0; k < 3; k++) ((vec *)&row->y.impedance)[k][lane] = from->zy[k];
    if (ghost && !g->periodic) row->y.impedance.xy[lane] = -from->zy[2];
    if (ghost) continue;
    for (int k = 0; k < 3; k++) ((vec *)&row->x.impedance)[k][lane] = from->zx[k];
    for (int k = 0; k < 6; k++) ((vec *)&row->c)[k][lane] = from->c[k];
  }
}

/* Fill `medium`, which starts as zeros, from grain_id (columns, ny). */
void dg_assemble(const grid *g, solid *medium, int32_t columns, const int32_t *grain_id, const grain *grains) {
  for (int64_t i = -1; i < columns; i++) {
    solid *own = medium + medium_offset(g, i), *east = medium + medium_offset(g, i + 1);
    if (i + 1 < columns)
      for (int j = -1; j <= g->rows; j++) fill_row(g, east + j, j, grain_id + (i + 1) * g->ny, grains);
    for (int j = -1; j < g->rows; j++) {
      tensor zx = own[j].x.impedance, zx_next = east[j].x.impedance;
      tensor zy = own[j].y.impedance, zy_next = own[j + 1].y.impedance;
      own[j].x.admittance = inverse_of_sum(zx, zx_next, zx.xx + zx_next.xx > 0);
      own[j].y.admittance = inverse_of_sum(zy, zy_next, zy.xx + zy_next.xx > 0);
    }
  }
}

/* ---- One stage on one column ---- */

INLINE int_vec lane_numbers(void) {
  int_vec numbers;
  for (int lane = 0; lane < LANES; lane++) numbers[lane] = lane;
  return numbers;
}

/* Each lane takes the value `by` lanes further on, around the circle. */
#if LANES == 4
#define TURNED(by) (0 + by) % 4, (1 + by) % 4, (2 + by) % 4, (3 + by) % 4
#else
#define FOUR(from) (from) % LANES, (from + 1) % LANES, (from + 2) % LANES, (from + 3) % LANES
#if LANES == 8
#define TURNED(by) FOUR(by), FOUR(by + 4)
#else
#define TURNED(by) FOUR(by), FOUR(by + 4), FOUR(by + 8), FOUR(by + 12)
#endif
#endif
#if defined(__clang__)
#define TURN(value, by) __builtin_shufflevector(value, value, TURNED(by))
#else
#define TURN(value, by) __builtin_shuffle(value, (int_vec){TURNED(by)})
#endif

/* The rows that stand in for neighbours at the seams between lanes and beyond the walls. */
typedef struct { cell below, above, top; } ghosts;

INLINE void fill_ghosts(const grid *g, ghosts *ghost, const cell *u, int top_row, int top_lane) {
  static const float roller[CELL_VECTORS] = {1, -1, 1, 1, -1, 1, -1, 1, 1, -1, -1, 1, -1, -1, 1};
  const vec *first = (const vec *)u, *last = (const vec *)(u + g->rows - 1), *top = (const vec *)(u + top_row);
  vec *below = (vec *)&ghost->below, *above = (vec *)&ghost->above, *beyond = (vec *)&ghost->top;
  const vec *over_top = top_row == g->rows - 1 ? above : top + CELL_VECTORS;
  int_vec at_bottom = lane_numbers() == 0, at_top = lane_numbers() == top_lane;
  float parity = g->shear ? -1 : 1;
  int periodic = g->periodic;
#pragma GCC unroll 15
  for (int k = 0; k < CELL_VECTORS; k++) {
    if (k % STATE_VECTORS == 2) continue; /* σxx crosses no y face */
    float sign = parity * roller[k];
    vec under_bottom = sign * first[k], over_wall = sign * top[k];
    if (periodic) under_bottom = splat(top[k][top_lane]), over_wall = splat(first[k][0]);
    below[k] = choose(at_bottom, under_bottom, TURN(last[k], LANES - 1));
    above[k] = TURN(first[k], 1);
    beyond[k] = choose(at_top, over_wall, over_top[k]);
  }
}

/* out = base + dt L(u) on one column. `flux` holds its west faces, and then its east faces.

   Every x face goes through this one copy of the code, so its rounding cannot depend on where a range starts. */
static __attribute__((noinline)) void stage(const grid *g, cell *out, const cell *base, const cell *u,
                                            const cell *east, const solid *medium, face *flux, float step) {
  int rows = g->rows, top_row = (g->ny - 1) % rows, top_lane = (g->ny - 1) / rows;
  const solid *east_medium = medium + rows + 2;
  ghosts ghost;
  fill_ghosts(g, &ghost, u, top_row, top_lane);
  face south = north_flux(&ghost.below, u, &medium[-1].y, &medium[0].y);
  for (int j = 0; j < rows; j++) {
    const cell *next = j == top_row ? &ghost.top : j == rows - 1 ? &ghost.above : u + j + 1;
    vec dt = choose(lane_numbers() < top_lane + (j <= top_row), splat(step), splat(0));
    face north = north_flux(u + j, next, &medium[j].y, &medium[j + 1].y);
    face onward = east_flux(u + j, east + j, &medium[j].x, &east_medium[j].x);
    update(out + j, base + j, u + j, flux[j], onward, south, north, dt, &medium[j].c);
    flux[j] = onward;
    south = north;
  }
}

/* ---- Sweeps ---- */

/* Mirrored by _Sweep in schemes/dg.py; the arrays are those of Sweep in schemes/base.py. */
typedef struct {
  float *fields;
  const solid *medium;
  vec *scratch;
  const int32_t *low, *high, *record;
  const float *load;
  float *traces;
  int32_t steps, columns;
} sweep;

/* The scratch memory, in columns of cells: these three, then three for each stage of each step under way
   (two for its results and one for its fluxes). */
enum { VACUUM, LOADED_VACUUM, DISCARDED, SHARED_COLUMNS };

int64_t dg_scratch_floats(const grid *g) {
  return (int64_t)(SHARED_COLUMNS + 3 * g->stages * g->depth) * g->rows * CELL_VECTORS * LANES;
}

INLINE cell *scratch(const grid *g, const sweep *s, int64_t i) { return (cell *)s->scratch + i * g->rows; }
INLINE cell *field(const grid *g, const sweep *s, int64_t i) { return (cell *)(s->fields + i * g->column_floats); }

static const cell *loaded_vacuum(const grid *g, const sweep *s, float load) {
  cell *column = scratch(g, s, LOADED_VACUUM);
  for (int j = 0; j < g->rows; j++) *(g->shear ? &column[j].mean.stress.xy : &column[j].mean.stress.xx) = splat(-load);
  return column;
}

static void record(const grid *g, const face *flux, float *trace) {
  for (int j = 0; j < g->rows; j++) {
    vec v = g->shear ? flux[j].mean.v.y : flux[j].mean.v.x;
    for (int lane = 0, y = j; y < g->ny; lane++, y += g->rows) trace[y] = v[lane];
  }
}

/* Stage k of a step, on column i if the step needs it. Runge–Kutta is in Horner's form:
   u_0 = u, u_(k+1) = u + dt / (stages − k) · L(u_k). */
INLINE void visit(const grid *g, const sweep *s, int step, int k, int i) {
  int later = g->stages - 1 - k, first = s->low[step] - later;
  if (first < 0) first = 0;
  if (i < first - 1 || i >= s->high[step] + later || i >= s->columns) return;

  int own = SHARED_COLUMNS + 3 * (step % g->depth * g->stages + k), earlier = own - 3;
  face *flux = (face *)scratch(g, s, own + 2);
  cell *base = i < 0 ? scratch(g, s, VACUUM) : field(g, s, i);
  const cell *u = i < 0 ? loaded_vacuum(g, s, s->load[step * g->stages + k])
                  : k   ? scratch(g, s, earlier + (i & 1))
                        : base;
  const cell *east = i + 1 == s->columns ? scratch(g, s, VACUUM)
                     : k                 ? scratch(g, s, earlier + (~i & 1))
                                         : field(g, s, i + 1);
  /* The column before the first is there for its east faces alone. */
  cell *out = i < first ? scratch(g, s, DISCARDED) : later ? scratch(g, s, own + (i & 1)) : base;
  stage(g, out, base, u, east, s->medium + medium_offset(g, i), flux, g->courant / (later + 1));
  if (k == 0 && i + 1 == s->columns && s->record[step] >= 0)
    record(g, flux, s->traces + (int64_t)s->record[step] * g->ny);
}

/* `depth` steps cross the block together, each stage a column behind the one before, and so stay in cache. */
void dg_advance(const grid *g, const sweep *s) {
  uint64_t mode = flush_denormals();
  for (int begin = 0; begin < s->steps; begin += g->depth) {
    int end = begin + g->depth < s->steps ? begin + g->depth : s->steps, low = s->columns, high = 0;
    for (int step = begin; step < end; step++) {
      if (s->low[step] >= s->high[step]) continue;
      if (s->low[step] < low) low = s->low[step];
      if (s->high[step] > high) high = s->high[step];
    }
    for (int front = low - g->stages; front < high + (end - begin) * g->stages; front++)
      for (int step = begin; step < end; step++)
        for (int k = 0; k < g->stages && s->low[step] < s->high[step]; k++)
          visit(g, s, step, k, front - (step - begin) * g->stages - k);
  }
  restore_float_mode(mode);
}

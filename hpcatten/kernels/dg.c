/* Degree-1 DG for plane strain: the medium, and the order of the work. dg_cell.h holds the equations.

   Beyond both ends lies vacuum (Z = 0), against which the flux is the traction condition. The load is the stress
   of the vacuum on the left. */
#include "simd.h"

#include "dg_column.h"

/* A block's medium has a column of vacuum at each end. */
INLINE int64_t medium_offset(const grid *g, int64_t column) { return (column + 1) * (g->rows + GHOSTS); }

/* ---- Assembly ---- */

/* One row of the table of grains. */
typedef struct { float zx[3], zy[3], c[6]; } grain;

/* Lane l takes the cell y = l · rows + j. In a ghost row the cells −1 and ny are mirror or periodic images. */
static void fill_row(const grid *g, solid *row, int j, int ghost, const int32_t *grain_id, const grain *grains) {
  for (int lane = 0, y = j; lane < LANES && y < g->ny + ghost; lane++, y += g->rows) {
    int outside = y < 0 || y == g->ny;
    const grain *from = grains + grain_id[!outside ? y : (y < 0) == g->periodic ? g->ny - 1 : 0];
    for (int k = 0; k < 3; k++) ((vec *)&row->x.impedance)[k][lane] = from->zx[k];
    for (int k = 0; k < 3; k++) ((vec *)&row->y.impedance)[k][lane] = from->zy[k];
    for (int k = 0; k < 6; k++) ((vec *)&row->c)[k][lane] = from->c[k];
    if (outside && !g->periodic) row->y.impedance.xy[lane] = -from->zy[2];
  }
}

/* Set (Z + Z_next)⁻¹, or zero between two cells of vacuum. */
INLINE void join(axis *own, const axis *next) {
  tensor a = own->impedance, b = next->impedance;
  vec xx = a.xx + b.xx, yy = a.yy + b.yy, xy = a.xy + b.xy;
  vec scale = 1 / choose(xx > 0, xx * yy - xy * xy, splat(1));
  own->admittance = (tensor){yy * scale, xx * scale, -xy * scale};
}

/* Fill `medium`, which starts as zeros, from grain_id (columns, ny). */
void dg_assemble(const grid *g, solid *medium, int32_t columns, const int32_t *grain_id, const grain *grains) {
  int rows = g->rows;
  for (int64_t i = 0; i <= columns; i++) {
    solid *own = medium + medium_offset(g, i), *ghosts = own + rows, *west = medium + medium_offset(g, i - 1);
    if (i < columns) {
      const int32_t *ids = grain_id + i * g->ny;
      for (int j = 0; j < rows; j++) fill_row(g, own + j, j, 0, ids, grains);
      fill_row(g, ghosts + BELOW, -1, 1, ids, grains);
      fill_row(g, ghosts + ABOVE, rows, 1, ids, grains);
      fill_row(g, ghosts + OVER_TOP, g->top_row + 1, 1, ids, grains);
      join(&ghosts[BELOW].y, &own->y);
      for (int j = 0; j < rows; j++)
        join(&own[j].y, &(j == g->top_row ? ghosts + OVER_TOP : j == rows - 1 ? ghosts + ABOVE : own + j + 1)->y);
    }
    for (int j = 0; j < rows; j++) join(&west[j].x, &own[j].x);
  }
}

/* ---- Sweeps ---- */

/* Mirrored by _Sweep in schemes/dg.py; the arrays are those of Sweep in schemes/base.py. */
typedef struct {
  float *fields;
  const solid *medium;
  cell *scratch;
  const int32_t *low, *high, *record;
  const float *load;
  float *traces;
  int32_t steps, columns;
} sweep;

/* The scratch memory, in columns of cells: these three, then three for each stage of each step under way
   (two for its results and one for its faces). */
enum { VACUUM, LOADED_VACUUM, DISCARDED, SHARED_COLUMNS };

int64_t dg_scratch_floats(const grid *g) {
  return (int64_t)(SHARED_COLUMNS + 3 * STAGES_UNDER_WAY) * g->rows * CELL_VECTORS * LANES;
}

INLINE cell *scratch(const grid *g, const sweep *s, int64_t i) { return s->scratch + i * g->rows; }
INLINE cell *field(const grid *g, const sweep *s, int64_t i) { return (cell *)(s->fields + i * g->column_floats); }

static const cell *loaded_vacuum(const grid *g, const sweep *s, float load) {
  cell *column = scratch(g, s, LOADED_VACUUM);
  for (int j = 0; j < g->rows; j++) *(g->shear ? &column[j].mean.stress.xy : &column[j].mean.stress.xx) = splat(-load);
  return column;
}

/* The vacuum on the right is at rest, so its gain is dt v*. */
static void record(const grid *g, const task *t, float *trace) {
  for (int j = 0; j < g->rows; j++) {
    vector gain = recall(t->faces, j, (rule){t->dt, g->exact}).mean.v;
    vec v = (g->shear ? gain.y : gain.x) / t->dt;
    for (int lane = 0, y = j; y < g->ny; lane++, y += g->rows) trace[y] = v[lane];
  }
}

/* The stages under way share the fetching of column i, fields and medium, from main memory. */
INLINE const char *share_to_fetch(const grid *g, const sweep *s, int share, int i) {
  int64_t size = (int64_t)g->rows * FETCHED, field_shares = (sizeof(cell) + FETCHED - 1) / FETCHED;
  if (i < 0 || i >= s->columns) return (const char *)s->scratch;
  if (share < field_shares) return (const char *)field(g, s, i) + share * size;
  int64_t offset = (share - field_shares) * size, bytes = (g->rows + GHOSTS) * sizeof(solid);
  return (const char *)(s->medium + medium_offset(g, i)) + (offset < bytes ? offset : bytes - size);
}

/* Stage k of a step, on column i if the step needs it; `lag` stages are ahead of it. Runge–Kutta is in Horner's
   form: u_0 = u, u_(k+1) = u + dt / (stages − k) · L(u_k). */
INLINE void visit(const grid *g, const sweep *s, int step, int k, int lag, int i) {
  int later = g->stages - 1 - k, first = s->low[step] - later;
  if (first < 0) first = 0;
  if (i < first - 1 || i >= s->high[step] + later || i >= s->columns) return;

  int own = SHARED_COLUMNS + 3 * lag, earlier = own - 3;
  task t = {
      .base = field(g, s, i < 0 ? 0 : i),
      .u = i < 0 ? loaded_vacuum(g, s, s->load[step * g->stages + k])
           : k   ? scratch(g, s, earlier + (i & 1))
                 : field(g, s, i),
      .east = i + 1 == s->columns ? scratch(g, s, VACUUM)
              : k                 ? scratch(g, s, earlier + (~i & 1))
                                  : field(g, s, i + 1),
      /* The column before the first is there for its east faces alone. */
      .out = i < first ? scratch(g, s, DISCARDED)
             : later   ? scratch(g, s, own + (i & 1))
                       : field(g, s, i),
      .medium = s->medium + medium_offset(g, i),
      .faces = (half_face *)scratch(g, s, own + 2),
      .upcoming = share_to_fetch(g, s, lag, i + lag + 1 + TILE),
      .dt = g->courant / (later + 1),
  };
  stage(g, &t);
  if (k == 0 && i + 1 == s->columns && s->record[step] >= 0)
    record(g, &t, s->traces + (int64_t)s->record[step] * g->ny);
}

/* Several steps cross the block together, each stage a column behind the one before, and so stay in cache. */
void dg_advance(const grid *g, const sweep *s) {
  uint64_t mode = flush_denormals();
  int depth = STAGES_UNDER_WAY / g->stages;
  for (int begin = 0; begin < s->steps; begin += depth) {
    int end = begin + depth < s->steps ? begin + depth : s->steps, low = s->columns, high = 0;
    for (int step = begin; step < end; step++) {
      if (s->low[step] >= s->high[step]) continue;
      if (s->low[step] < low) low = s->low[step];
      if (s->high[step] > high) high = s->high[step];
    }
    for (int start = low - g->stages; start < high + (end - begin) * g->stages; start += TILE)
      for (int step = begin; step < end; step++)
        for (int front = start; front < start + TILE && s->low[step] < s->high[step]; front++)
          for (int k = 0, lag = (step - begin) * g->stages; k < g->stages; k++, lag++)
            visit(g, s, step, k, lag, front - lag);
  }
  restore_float_mode(mode);
}

/* The equations of one degree-1 DG cell, LANES cells at a time. Units make ρ, c_max and h all 1. */
#ifndef HPCATTEN_DG_CELL_H
#define HPCATTEN_DG_CELL_H

#include "simd.h"

typedef struct { vec x, y; } vector;
typedef struct { vec xx, yy, xy; } tensor; /* symmetric */
typedef struct { vec c11, c12, c16, c22, c26, c66; } stiffness;

/* In a cell, u = mean + xi ξ + eta η, with ξ and η from −1 to 1. */
typedef struct { vector v; tensor stress; } state;
typedef struct { state mean, xi, eta; } cell;

/* Velocity and traction, and their mean and slope along a face. */
typedef struct { vector v, t; } motion;
typedef struct { motion mean, slope; } face;

/* What a cell knows of one axis: its impedance Z, and (Z + Z of the next cell)⁻¹. */
typedef struct { tensor impedance, admittance; } axis;
typedef struct { axis x, y; stiffness c; } solid;

INLINE vector add(vector a, vector b) { return (vector){a.x + b.x, a.y + b.y}; }
INLINE vector subtract(vector a, vector b) { return (vector){a.x - b.x, a.y - b.y}; }
INLINE vector times(tensor m, vector a) { return (vector){m.xx * a.x + m.xy * a.y, m.xy * a.x + m.yy * a.y}; }
INLINE vector add_times(vector b, tensor m, vector a) {
  return (vector){b.x + m.xx * a.x + m.xy * a.y, b.y + m.xy * a.x + m.yy * a.y};
}
INLINE motion plus(motion a, motion b) { return (motion){add(a.v, b.v), add(a.t, b.t)}; }
INLINE motion minus(motion a, motion b) { return (motion){subtract(a.v, b.v), subtract(a.t, b.t)}; }
INLINE motion scaled(float k, motion a) { return (motion){{k * a.v.x, k * a.v.y}, {k * a.t.x, k * a.t.y}}; }

INLINE motion along_x(const state *u) { return (motion){u->v, {u->stress.xx, u->stress.xy}}; }
INLINE motion along_y(const state *u) { return (motion){u->v, {u->stress.xy, u->stress.yy}}; }

/* The exact Riemann solution: v* = v_L + (Z_L + Z_R)⁻¹ ([t] + Z_R [v]) and t* = t_L + Z_L (v* − v_L). */
INLINE motion riemann(motion left, motion right, const axis *own, const axis *next) {
  motion jump = minus(right, left);
  vector gain = times(own->admittance, add_times(jump.t, next->impedance, jump.v));
  return (motion){add(left.v, gain), add_times(left.t, own->impedance, gain)};
}

INLINE face east_flux(const cell *u, const cell *east, const axis *own, const axis *next) {
  motion left = plus(along_x(&u->mean), along_x(&u->xi)), right = minus(along_x(&east->mean), along_x(&east->xi));
  return (face){riemann(left, right, own, next), riemann(along_x(&u->eta), along_x(&east->eta), own, next)};
}

INLINE face north_flux(const cell *u, const cell *north, const axis *own, const axis *next) {
  motion left = plus(along_y(&u->mean), along_y(&u->eta)), right = minus(along_y(&north->mean), along_y(&north->eta));
  return (face){riemann(left, right, own, next), riemann(along_y(&u->xi), along_y(&north->xi), own, next)};
}

/* The slope, along its own axis, of a weak derivative: 3 (u*₊ + u*₋ − 2 ū). */
INLINE motion curvature(motion after, motion before, motion mean) {
  return scaled(3, minus(plus(after, before), scaled(2, mean)));
}

/* One mode of u + dt (div σ, C : ∇v), from that mode of the derivatives along x and y. `c` holds dt C. */
INLINE void push(state *out, const state *u, motion dx, motion dy, vec dt, stiffness c) {
  vec xx = dx.v.x, yy = dy.v.y, shear = dx.v.y + dy.v.x;
  out->v.x = u->v.x + dt * (dx.t.x + dy.t.x);
  out->v.y = u->v.y + dt * (dx.t.y + dy.t.y);
  out->stress.xx = u->stress.xx + c.c11 * xx + c.c12 * yy + c.c16 * shear;
  out->stress.yy = u->stress.yy + c.c12 * xx + c.c22 * yy + c.c26 * shear;
  out->stress.xy = u->stress.xy + c.c16 * xx + c.c26 * yy + c.c66 * shear;
}

/* out = base + dt L(u), given the fluxes on the cell's four faces. */
INLINE void update(cell *out, const cell *base, const cell *u, face west, face east, face south, face north, vec dt,
                   const stiffness *c) {
  stiffness k = {dt * c->c11, dt * c->c12, dt * c->c16, dt * c->c22, dt * c->c26, dt * c->c66};
  motion dx_xi = curvature(east.mean, west.mean, along_x(&u->mean));
  motion dy_eta = curvature(north.mean, south.mean, along_y(&u->mean));
  push(&out->mean, &base->mean, minus(east.mean, west.mean), minus(north.mean, south.mean), dt, k);
  push(&out->xi, &base->xi, dx_xi, minus(north.slope, south.slope), dt, k);
  push(&out->eta, &base->eta, minus(east.slope, west.slope), dy_eta, dt, k);
}

#endif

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

/* What a cell knows of one axis: its impedance Z, and (Z + Z of the next cell)⁻¹. */
typedef struct { tensor impedance, admittance; } axis;
typedef struct { axis x, y; stiffness c; } solid;

/* A velocity and a traction. */
typedef struct { vector v, t; } motion;

/* What a face adds to a cell's own trace, times dt: v* − v, and Z⁻¹ (t* − t) with t for the outward normal.
   The exact Riemann flux makes the two equal, and the compiler then keeps one. */
typedef struct { vector v, t; } gain;
typedef struct { gain mean, slope; } face;

/* A stage's time step, and its flux: the exact one or the low-dissipation one. `exact` is known when compiling. */
typedef struct { float dt; int exact; } rule;

/* The share of the exact flux's damping of velocity jumps that the low-dissipation flux keeps. */
#define THETA 0.5f

/* Left to itself, the compiler loads each value once and then spills it, which costs more than loading it again.
   This ends a part of the work that fits in 16 registers. With 32, nothing needs to be held back. */
INLINE void end_part(void) {
#if defined(__x86_64__) && !defined(__AVX512F__)
  __asm__ volatile("" ::: "memory");
#endif
}

INLINE vector add(vector a, vector b) { return (vector){a.x + b.x, a.y + b.y}; }
INLINE vector subtract(vector a, vector b) { return (vector){a.x - b.x, a.y - b.y}; }
INLINE vector scaled(float k, vector a) { return (vector){k * a.x, k * a.y}; }
INLINE vector times(tensor m, vector a) { return (vector){m.xx * a.x + m.xy * a.y, m.xy * a.x + m.yy * a.y}; }
INLINE vector add_times(vector b, tensor m, vector a) {
  return (vector){b.x + m.xx * a.x + m.xy * a.y, b.y + m.xy * a.x + m.yy * a.y};
}
INLINE motion plus(motion a, motion b) { return (motion){add(a.v, b.v), add(a.t, b.t)}; }
INLINE motion minus(motion a, motion b) { return (motion){subtract(a.v, b.v), subtract(a.t, b.t)}; }

enum { X, Y };
INLINE motion facing(int n, const state *u) {
  return (motion){u->v, n == X ? (vector){u->stress.xx, u->stress.xy} : (vector){u->stress.xy, u->stress.yy}};
}
INLINE const state *slope_along(int n, const cell *u) { return n == X ? &u->xi : &u->eta; }
INLINE const axis *axis_of(int n, const solid *medium) { return n == X ? &medium->x : &medium->y; }

/* The gains of the cells left and right of a face, from the jump [·] across it. With Y = (Z_L + Z_R)⁻¹,
     exact:            v* − v_L = Y ([t] + Z_R [v])    t* − t_L = Z_L (v* − v_L)
     low-dissipation:  v* − v_L = Y Z_R [v]            t* − t_L = Z_L (Y [t] + θ (v* − v_L))
   `admittance` holds dt Y. */
INLINE void riemann(gain *left, gain *right, motion jump, tensor admittance, tensor impedance_right, rule r) {
  if (r.exact) {
    left->v = left->t = times(admittance, add_times(jump.t, impedance_right, jump.v));
    right->v = right->t = subtract(left->v, scaled(r.dt, jump.v));
  } else {
    vector shared = times(admittance, jump.t);
    left->v = times(admittance, times(impedance_right, jump.v));
    right->v = subtract(left->v, scaled(r.dt, jump.v));
    left->t = add(shared, scaled(THETA, left->v));
    right->t = add(shared, scaled(THETA, right->v));
  }
}

/* The face between `u` and the next cell along n, as each of them sees it. */
typedef struct { face own, next; } crossing;

INLINE crossing cross(int n, const cell *u, const cell *next, const solid *medium, const solid *next_medium, rule r) {
  tensor y = axis_of(n, medium)->admittance, z = axis_of(n, next_medium)->impedance;
  tensor admittance = {r.dt * y.xx, r.dt * y.yy, r.dt * y.xy};
  motion left = plus(facing(n, &u->mean), facing(n, slope_along(n, u)));
  motion right = minus(facing(n, &next->mean), facing(n, slope_along(n, next)));
  crossing c;
  riemann(&c.own.mean, &c.next.mean, minus(right, left), admittance, z, r);
  end_part();
  motion slope_jump = minus(facing(n, slope_along(!n, next)), facing(n, slope_along(!n, u)));
  riemann(&c.own.slope, &c.next.slope, slope_jump, admittance, z, r);
  return c;
}

/* What the two faces across an axis add to dt ∂v and to dt Z⁻¹ ∂t: to the mean, and to the slopes along that
   axis and across it. `along` still lacks its weight of 3: with the exact flux it is `mean` with v and t swapped, and
   so takes no registers of its own. */
typedef struct { gain mean, along, across; } derivative;

INLINE derivative lift(face before, face after) {
  return (derivative){
      .mean = {subtract(after.mean.v, before.mean.v), add(after.mean.t, before.mean.t)},
      .along = {add(after.mean.v, before.mean.v), subtract(after.mean.t, before.mean.t)},
      .across = {subtract(after.slope.v, before.slope.v), add(after.slope.t, before.slope.t)},
  };
}

/* One mode of σ + dt C : ∇v. */
INLINE tensor strained(tensor stress, stiffness c, vector dx, vector dy) {
  vec xx = dx.x, yy = dy.y, shear = dx.y + dy.x;
  return (tensor){stress.xx + c.c12 * yy + c.c11 * xx + c.c16 * shear,
                  stress.yy + c.c22 * yy + c.c12 * xx + c.c26 * shear,
                  stress.xy + c.c26 * yy + c.c16 * xx + c.c66 * shear};
}

/* out = base + dt L(u), in three parts that each need few of the medium's values: ∂t across y, ∂t across x, and
   C : ∇v. The cell's own slopes, ∂u = 2 u_slope, add to the mean alone. `out` may be `base`, but not `u`. */
INLINE void update(cell *out, const cell *base, const cell *u, derivative dx, derivative dy, const solid *medium,
                   rule r) {
  tensor z = medium->y.impedance;
  vector eta = add_times(base->eta.v, z, scaled(3, dy.along.t));
  vector inner = scaled(2 * r.dt, add(facing(X, &u->xi).t, facing(Y, &u->eta).t));
  vector mean = add_times(add(base->mean.v, inner), z, dy.mean.t);
  vector xi = add_times(base->xi.v, z, dy.across.t);
  end_part();

  z = medium->x.impedance;
  out->mean.v = add_times(mean, z, dx.mean.t);
  out->xi.v = add_times(xi, z, scaled(3, dx.along.t));
  out->eta.v = add_times(eta, z, dx.across.t);
  end_part();

  stiffness c = medium->c;
  out->mean.stress = strained(base->mean.stress, c, add(dx.mean.v, scaled(2 * r.dt, u->xi.v)),
                              add(dy.mean.v, scaled(2 * r.dt, u->eta.v)));
  out->xi.stress = strained(base->xi.stress, c, scaled(3, dx.along.v), dy.across.v);
  out->eta.stress = strained(base->eta.stress, c, dx.across.v, scaled(3, dy.along.v));
}

#endif

"""The DG scheme in plain NumPy: double precision, SI units, quadrature on the faces and no trick of the kernel's.

A field is (nx, ny, 3, 5): the modes 1, ξ and η of v_x, v_y, σ_xx, σ_yy and σ_xy.
"""

import numpy as np

PLANE = np.ix_([0, 1, 5], [0, 1, 5])
# The traction on a face across x, or y, is NORMAL[axis] @ (σ_xx, σ_yy, σ_xy).
NORMAL = np.array([[[1, 0, 0], [0, 0, 1]], [[0, 0, 1], [0, 1, 0]]], float)
GAUSS = np.array([-1, 1]) / np.sqrt(3)
MASS = np.array([1, 1 / 3, 1 / 3])


def apply(matrix, vectors):
    """Each cell's matrix times its vectors, (nx, ny, points, n)."""
    return np.einsum("xyij,xypj->xypi", matrix, vectors)


def basis(axis, side):
    """The three modes at the two Gauss points of a face: (points, modes)."""
    across, along = np.full(2, side), GAUSS
    return np.stack([np.ones(2), *((across, along) if axis == 0 else (along, across))], axis=1)


class PlainDG:
    def __init__(self, stiffness, density, cell, wave="L", periodic=False, flux="upwind"):
        """`stiffness` is (nx, ny, 6, 6)."""
        self.stiffness = stiffness[(..., *PLANE)]
        self.density, self.cell, self.periodic = density, cell, periodic
        # The weights of the jumps of velocity and of traction in the flux's dissipation, and the stages.
        self.theta_v, self.theta_t, self.stages = {"upwind": (1, 1, 2), "low-dissipation": (0.5, 0, 4)}[flux]
        self.component = "LT".index(wave)
        values, vectors = np.linalg.eigh(density * np.einsum("aik,xykl,ajl->axyij", NORMAL, self.stiffness, NORMAL))
        self.impedance = np.einsum("axyik,axyk,axyjk->axyij", vectors, np.sqrt(values), vectors)

    def on_face(self, u, axis, side):
        values = np.einsum("pm,xymk->xypk", basis(axis, side), u)
        return values[..., :2], values[..., 2:] @ NORMAL[axis].T

    def between(self, left, right):
        """v* and t* from (Z, v, t) on each side: means weighted by impedance, and the damping of the jumps."""
        (z_l, v_l, t_l), (z_r, v_r, t_r) = left, right
        y = np.linalg.inv(z_l + z_r)
        v = apply(y, apply(z_l, v_l) + apply(z_r, v_r) + self.theta_t * (t_r - t_l))
        return v, apply(z_r @ y, t_l) + apply(z_l @ y, t_r) + self.theta_v * apply(z_l @ y @ z_r, v_r - v_l)

    def end(self, z, v, t, side, traction):
        """v* and t* where the traction is given."""
        return v + side * self.theta_t * apply(np.linalg.inv(z), traction - t), traction + 0 * t

    def image(self, z, v, t):
        """Beyond a wall, which slides along the wave's polarisation and is held across it."""
        flip = 2 * np.eye(2)[self.component] - 1
        return z * np.outer(flip, flip), v * flip, -t * flip

    def fluxes(self, u, axis, push):
        """v* and t* on each cell's lower face, and on its upper face."""
        low, up = ((self.impedance[axis], *self.on_face(u, axis, side)) for side in (-1, 1))
        inner = self.between([np.delete(a, -1, axis) for a in up], [np.delete(a, 0, axis) for a in low])
        first, last = [a.take([0], axis) for a in low], [a.take([-1], axis) for a in up]
        if axis == 0:
            outer = self.end(*first, -1, -push * np.eye(2)[self.component]), self.end(*last, 1, 0.0)
        elif self.periodic:
            outer = [self.between(last, first)] * 2
        else:
            outer = self.between(self.image(*first), first), self.between(last, self.image(*last))
        return (
            [np.concatenate(pair, axis) for pair in zip(outer[0], inner, strict=True)],
            [np.concatenate(pair, axis) for pair in zip(inner, outer[1], strict=True)],
        )

    def rate(self, u, push=0.0):
        force, strain = np.zeros_like(u[..., :2]), np.zeros_like(u[..., 2:])
        for axis in (0, 1):
            for side, (v, t) in zip((-1, 1), self.fluxes(u, axis, push), strict=True):
                force += side * np.einsum("pm,xypk->xymk", basis(axis, side), t) / 2
                strain += side * np.einsum("pm,xypk->xymk", basis(axis, side), v @ NORMAL[axis]) / 2
            force[:, :, 1 + axis] -= 2 * u[:, :, 0, 2:] @ NORMAL[axis].T
            strain[:, :, 1 + axis] -= 2 * u[:, :, 0, :2] @ NORMAL[axis]
        return np.concatenate([force / self.density, apply(self.stiffness, strain)], -1) / (MASS[:, None] * self.cell)

    def step(self, u, dt, pushes):
        """Runge–Kutta in Horner's form; two stages make the midpoint rule. `pushes` are in Pa, one a stage."""
        stage = u
        for remaining, push in zip(range(self.stages, 0, -1), pushes, strict=True):
            stage = u + dt / remaining * self.rate(stage, push)
        return stage

    def receivers(self, u):
        return self.fluxes(u, 0, 0.0)[1][0][-1, :, :, self.component].mean(axis=1)

    def energy(self, u):
        stress = u[..., 2:]
        elastic = (stress * apply(np.linalg.inv(self.stiffness), stress)).sum(-1)
        return float(((self.density * (u[..., :2] ** 2).sum(-1) + elastic) * MASS).sum() * self.cell**2 / 2)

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
    def __init__(self, stiffness, density, cell, wave="L", periodic=False):
        """`stiffness` is (nx, ny, 6, 6)."""
        self.stiffness = stiffness[(..., *PLANE)]
        self.density, self.cell, self.periodic = density, cell, periodic
        self.component = "LT".index(wave)
        values, vectors = np.linalg.eigh(density * np.einsum("aik,xykl,ajl->axyij", NORMAL, self.stiffness, NORMAL))
        self.impedance = np.einsum("axyik,axyk,axyjk->axyij", vectors, np.sqrt(values), vectors)

    def on_face(self, u, axis, side):
        values = np.einsum("pm,xymk->xypk", basis(axis, side), u)
        return values[..., :2], values[..., 2:] @ NORMAL[axis].T

    def fluxes(self, u, axis, push):
        """v* and t* on each cell's lower face, and on its upper face."""
        z = self.impedance[axis]
        (v_low, t_low), (v_up, t_up) = self.on_face(u, axis, -1), self.on_face(u, axis, 1)
        z_next, v_next, t_next = (np.roll(a, -1, axis) for a in (z, v_low, t_low))
        v = v_up + apply(np.linalg.inv(z + z_next), t_next - t_up + apply(z_next, v_next - v_up))
        upper = [v, t_up + apply(z, v - v_up)]
        lower = [np.roll(a, 1, axis) for a in upper]
        if axis == 0:
            lower[1][0] = -push * np.eye(2)[self.component]
            lower[0][:1] = v_low[:1] + apply(np.linalg.inv(z[:1]), t_low[:1] - lower[1][:1])
            upper[1][-1] = 0
            upper[0][-1:] = v_up[-1:] - apply(np.linalg.inv(z[-1:]), t_up[-1:])
        elif not self.periodic:
            for star, v, t, side, wall in ((lower, v_low, t_low, -1, [0]), (upper, v_up, t_up, 1, [-1])):
                star[0][:, wall], star[1][:, wall] = self.wall(z[:, wall], v[:, wall], t[:, wall], side)
        return lower, upper

    def wall(self, z, v, t, side):
        """The wall slides along the wave's polarisation and is held across it; the outgoing wave is kept."""
        free = self.component
        outgoing = apply(z, v) - side * t
        v_star = np.zeros_like(v)
        v_star[..., free] = outgoing[..., free] / z[..., free, free, None]
        return v_star, side * (apply(z, v_star) - outgoing)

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
        """The midpoint rule; `pushes` are in Pa."""
        return u + dt * self.rate(u + dt / 2 * self.rate(u, pushes[0]), pushes[1])

    def receivers(self, u):
        return self.fluxes(u, 0, 0.0)[1][0][-1, :, :, self.component].mean(axis=1)

    def energy(self, u):
        stress = u[..., 2:]
        elastic = (stress * apply(np.linalg.inv(self.stiffness), stress)).sum(-1)
        return float(((self.density * (u[..., :2] ** 2).sum(-1) + elastic) * MASS).sum() * self.cell**2 / 2)

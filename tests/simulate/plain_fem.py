"""The finite elements as a textbook states them: Gauss quadrature, assembled matrices, SI units, double precision."""

import itertools

import numpy as np
from scipy import sparse

from hpcatten.material.crystal import to_tensor


def corners(dimension):
    return np.array(list(itertools.product((0, 1), repeat=dimension)))


def element_matrices(stiffness, dimension, cell=1.0):
    """(grains, corners × components, corners × components), by two Gauss points an axis."""
    tensor = to_tensor(stiffness)[(..., *4 * [slice(dimension)])]
    at = corners(dimension)
    total = 0
    for point in 0.5 + (at - 0.5) / np.sqrt(3):
        hats = np.where(at, point, 1 - point)
        slopes = (2 * at - 1) * hats.prod(axis=1, keepdims=True) / hats / cell
        total = total + np.einsum("aj,gijkl,bl->gaibk", slopes, tensor, slopes) * (cell / 2) ** dimension
    return total.reshape(len(stiffness), len(at) * dimension, -1)


class PlainElements:
    """Vectors hold (node, component), flat. `number` gives each grid point's node: periodic sides share theirs."""

    def __init__(self, setup, grain_id, stiffness, time_step):
        self.setup, self.dt = setup, time_step
        shape, d, h = setup.shape, len(setup.shape), setup.cell
        distinct = (shape[0] + 1, *(n + (not setup.periodic) for n in shape[1:]))
        points = np.indices([n + 1 for n in shape])
        self.number = np.ravel_multi_index(tuple(points), distinct, mode="wrap")
        self.unknown = self.number[..., None] * d + np.arange(d)
        size = self.unknown.max() + 1

        cells = np.indices(shape).reshape(d, -1)
        own = np.concatenate([self.unknown[tuple(cells + corner[:, None])] for corner in corners(d)], axis=1)
        blocks = element_matrices(stiffness, d, h)[grain_id.ravel()]
        rows, columns = np.broadcast_arrays(own[:, :, None], own[:, None, :])
        self.stiffness = sparse.csr_array((blocks.ravel(), (rows.ravel(), columns.ravel())), shape=(size, size))
        self.mass = np.bincount(own.ravel()) * setup.crystal.density * (h / 2) ** d

        self.component = "LT".index(setup.wave)
        face = own.reshape(shape[0], -1, 2, 2 ** (d - 1), d)[..., self.component]
        self.area = np.bincount(face[0, :, 0].ravel(), minlength=size) * (h / 2) ** (d - 1)
        self.receivers = face[-1, :, 1]

        self.free = np.ones(size, bool)
        for axis in range(1, d) if not setup.periodic else ():
            held = [k for k in range(d) if k != axis] if (setup.wave, axis) == ("T", 1) else [axis]
            self.free[self.unknown.take([0, -1], axis)[..., held]] = False
        self.column = np.empty(size, int)
        self.column[self.unknown] = points[0][..., None]
        self.u, self.v = np.zeros(size), np.zeros(size)

    def shake(self, rng):
        """A random state, rough enough to hold every mode."""
        self.u, self.v = rng.normal(size=(2, len(self.u))) * self.free * [[self.dt], [1]]

    def step(self, load=0.0, low=0, high=np.inf):
        """One step of the columns low ≤ i < high. Returns what the receivers read."""
        crystal = self.setup.crystal
        force = self.area * load * crystal.density * crystal.fastest_speed - self.stiffness @ self.u
        moving = self.free & (low <= self.column) & (self.column < high)
        self.v += moving * self.dt * force / self.mass
        self.u += moving * self.dt * self.v
        return self.v[self.receivers].mean(axis=1)

    @property
    def values(self):
        """The state as a scheme's `unpack` gives it."""
        return np.concatenate([self.u[self.unknown] / self.dt, self.v[self.unknown]], axis=-1)

    def energy(self, values):
        """What central differences conserve: ½ v·M v + ½ u·K u′, where u′ is the displacement a step earlier."""
        u, v = np.zeros((2, len(self.u)))
        u[self.unknown], v[self.unknown] = np.split(values.astype(float), 2, axis=-1)
        return (v @ (self.mass * v) + self.dt**2 * u @ (self.stiffness @ (u - v))) / 2

    def eigenvalues(self):
        """(ω dt / 2)² of every mode, rising. The scheme is stable if all lie below 1."""
        root = np.sqrt(self.mass[self.free])
        matrix = self.stiffness.toarray()[np.ix_(self.free, self.free)] / np.outer(root, root)
        return np.linalg.eigvalsh(matrix) * self.dt**2 / 4

"""Where the finite-element kernels keep each node of a column, and what the side walls do to it."""

import ctypes
from functools import reduce

import numpy as np

from ...kernels import LANES
from .base import SchemeSetup, aligned_zeros

CACHE_BYTES = {2: 500_000, 3: 6_000_000}
"""What the columns in flight may take. The 2D kernel needs the second-level cache; in 3D the third keeps up."""


class _Struct(ctypes.Structure):
    """`layout` in fem_sweep.h."""

    _fields_ = (
        *((name, ctypes.c_int64) for name in ("ny", "nz", "column_floats", "component", "depth", "pooled")),
        *((name, ctypes.c_int64) for name in ("sites", "seam_count")),
        *((name, ctypes.c_void_p) for name in ("seams", "places", "footprint", "shares", "drag")),
        *((name, ctypes.c_void_p) for name in ("inner_weights", "end_weights", "spare", "carry")),
    )


class NodeOrder:
    """A column is (sites, unknowns, lanes): the displacement over dt, then the velocity, of `lanes` nodes a site.

    Attributes
    ----------
    places : int64 (ny + 1[, nz + 1]), the float at which each node's first unknown lies.
    sites : the vectors of nodes in a column.
    strips : ceil((ny + 1) / lanes).
    """

    def __init__(self, setup: SchemeSetup) -> None:
        self.setup = setup
        self.dimension, self.lanes = len(setup.shape), LANES[setup.width]
        self.strips = setup.shape[1] // self.lanes + 1
        self.rows = setup.shape[2] + 1 if self.dimension == 3 else 1
        self.sites = self.strips * self.rows
        self.site_floats = 2 * self.dimension * self.lanes
        self.column_floats = -(-self.sites * self.site_floats // 16) * 16

    def _site_and_lane(self) -> tuple[np.ndarray, np.ndarray]:
        j = np.arange(self.setup.shape[1] + 1, dtype=np.int64)
        if self.dimension == 2:
            return j % self.strips, j // self.strips
        return (j // self.lanes * self.rows)[:, None] + np.arange(self.rows), (j % self.lanes)[:, None]

    @property
    def places(self) -> np.ndarray:
        site, lane = self._site_and_lane()
        return site * self.site_floats + lane

    def indices(self) -> np.ndarray:
        """(ny + 1[, nz + 1], unknowns): where each unknown lies in a column."""
        return self.places[..., None] + self.lanes * np.arange(2 * self.dimension)

    def weights(self) -> np.ndarray:
        """One over each node's share of a cell's mass, or 0 for a component that a wall holds.

        (sites, component, lanes) in 2D; (strips, inner or wall along z, component, lanes) in 3D.
        """
        ny, lanes = self.setup.shape[1], self.lanes
        along_y = np.zeros((self.strips * lanes, self.dimension))
        along_y[:ny] = 1
        along_y[[0, ny]] = self._wall(1)
        if self.dimension == 2:
            return along_y.reshape(lanes, self.strips, 2).transpose(1, 2, 0)
        along_z = np.stack([np.ones(3), self._wall(2)])
        return along_y.reshape(self.strips, 1, lanes, 3).swapaxes(2, 3) * along_z[:, :, None]

    def _wall(self, axis: int) -> np.ndarray:
        normal = np.arange(self.dimension) == axis
        free = normal if self.setup.wave == "T" and axis == 1 else ~normal
        return 2.0 * (free | self.setup.periodic)

    def seams(self) -> np.ndarray:
        """(pairs, 2): the places of the nodes that periodic sides make one, in the order in which to join them."""
        if not self.setup.periodic:
            return np.zeros((0, 2), np.int64)
        places = self.places
        walls = [np.moveaxis(places.take([0, -1], axis), axis, -1).reshape(-1, 2) for axis in range(places.ndim)]
        return np.ascontiguousarray(np.concatenate(walls))

    def _face(self, courant: float) -> dict[str, np.ndarray]:
        """The kernel's `footprint` and `shares`, and round a transducer its `drag`."""
        shape, transducer = self.setup.shape, self.setup.transducer
        area = reduce(np.multiply.outer, (np.convolve(np.ones(cells), [0.5, 0.5]) for cells in shape[1:]))
        footprint = transducer.footprint(shape) if transducer else np.ones(area.shape)
        shares = footprint * area / np.vdot(footprint, area)
        arrays = {"footprint": footprint.astype(np.float32), "shares": shares.astype(np.float32)}
        if transducer:
            damping, arrays["drag"] = transducer.damping(shape, courant), aligned_zeros((self.sites, self.lanes))
            arrays["drag"][self._site_and_lane()] = damping / (1 + damping)
        return arrays

    def for_kernel(self, column_bytes: int, courant: float) -> ctypes.Structure:
        """The kernel's description of the layout, with its working space."""
        weights = self.weights()
        arrays = {
            "seams": self.seams(),
            "places": self.places,
            **self._face(courant),
            "inner_weights": aligned_zeros(weights.shape),
            "end_weights": aligned_zeros(weights.shape),
            "spare": aligned_zeros((self.column_floats,)),
            "carry": aligned_zeros((self.rows, self.site_floats)),
        }
        arrays["inner_weights"][:], arrays["end_weights"][:] = weights, 2 * weights
        struct = _Struct(
            ny=self.setup.shape[1],
            nz=self.rows - 1,
            column_floats=self.column_floats,
            component="LT".index(self.setup.wave),
            depth=max(6, CACHE_BYTES[self.dimension] // column_bytes),
            pooled=self.setup.transducer is not None,
            sites=self.sites,
            seam_count=len(arrays["seams"]),
            **{name: array.ctypes.data for name, array in arrays.items()},
        )
        struct.arrays = arrays  # they must live as long as the pointers to them
        return struct

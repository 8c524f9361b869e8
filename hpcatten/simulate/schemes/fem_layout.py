"""Where the finite-element kernels keep each node of a column, and what the side walls do to it."""

import ctypes
import math
from functools import cached_property

import numpy as np

from ...kernels import LANES
from .base import SchemeSetup, aligned_zeros
from .tile import Tile
from .transducer import node_areas

CACHE_BYTES = {2: 250_000, 3: 6_000_000}
"""What the columns in flight may take. The 2D kernel needs the second-level cache, which is at least twice as large
where there is AVX-512; in 3D the third keeps up."""


class _Struct(ctypes.Structure):
    """`layout` in fem_sweep.h."""

    _fields_ = (
        *((name, ctypes.c_int64) for name in ("ny", "nz", "column_floats", "component", "depth", "pooled")),
        *(("sites", ctypes.c_int64), ("own_cells", 4 * ctypes.c_int64), ("seam_count", ctypes.c_int64)),
        *((name, ctypes.c_void_p) for name in ("seams", "places", "footprint", "shares", "drag")),
        *((name, ctypes.c_void_p) for name in ("inner_weights", "end_weights", "spare", "carry")),
    )


class NodeOrder:
    """A column is (sites, unknowns, lanes): the displacement over dt, then the velocity, of `lanes` nodes a site.

    ny and nz are the `tile`'s.

    Attributes
    ----------
    places : int64 (ny + 1[, nz + 1]), the float at which each node's first unknown lies.
    sites : the vectors of nodes in a column.
    strips : ceil((ny + 1) / lanes).
    """

    def __init__(self, setup: SchemeSetup, tile: Tile) -> None:
        self.setup, self.tile = setup, tile
        self.dimension, self.lanes = len(setup.shape), LANES[setup.width]
        self.strips = tile.shape[0] // self.lanes + 1
        self.rows = tile.shape[1] + 1 if self.dimension == 3 else 1
        self.sites = self.strips * self.rows
        self.site_floats = 2 * self.dimension * self.lanes
        self.column_floats = -(-self.sites * self.site_floats // 16) * 16

    def _site_and_lane(self) -> tuple[np.ndarray, np.ndarray]:
        j = np.arange(self.tile.shape[0] + 1, dtype=np.int64)
        if self.dimension == 2:
            return j % self.strips, j // self.strips
        return (j // self.lanes * self.rows)[:, None] + np.arange(self.rows), (j % self.lanes)[:, None]

    @cached_property
    def places(self) -> np.ndarray:
        site, lane = self._site_and_lane()
        return site * self.site_floats + lane

    def indices(self, across: tuple[slice, ...] = ()) -> np.ndarray:
        """(ny + 1[, nz + 1], unknowns): where each unknown lies in a column; or those of the nodes `across`."""
        return self.places[across][..., None] + self.lanes * np.arange(2 * self.dimension)

    def runs(self, axis: int, nodes: slice, unknowns: int) -> tuple[np.ndarray, int]:
        """The starts and the length of the runs of floats that hold the first `unknowns` of some `nodes`, in 3D.

        The nodes are a range along y, if `axis` is 0, or along z, and span the tile the other way.
        """
        if axis == 0:
            return np.ascontiguousarray(self.indices((nodes,))[..., :unknowns].transpose(1, 2, 0)).ravel(), 1
        return self.places[:: self.lanes, nodes].flatten(), unknowns * self.lanes

    def weights(self) -> np.ndarray:
        """One over each node's share of a cell's mass, or 0 for a component that a wall holds.

        (sites, component, lanes) in 2D; (strips, inner or wall along z, component, lanes) in 3D.
        """
        nodes, lanes = self.tile.nodes[0], self.lanes
        along_y = np.zeros((self.strips * lanes, self.dimension))
        along_y[: len(nodes)] = np.where(nodes[:, None] % self.setup.shape[1], 1, self._wall(1))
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
        walls = []
        for axis, (nodes, cells) in enumerate(zip(self.tile.nodes, self.tile.section, strict=True)):
            if len(twins := np.flatnonzero(nodes % cells == 0)) == 2:
                walls.append(np.moveaxis(self.places.take(twins, axis), axis, -1).reshape(-1, 2))
        return np.ascontiguousarray(np.concatenate(walls))

    def _face(self, courant: float) -> dict[str, np.ndarray]:
        """The kernel's `footprint` and `shares`, and round a transducer its `drag`."""
        shape, transducer, nodes = self.setup.shape, self.setup.transducer, self.tile.nodes
        area, owned = node_areas(shape, nodes), self.tile.local(self.tile.owned)
        footprint = transducer.footprint(shape, nodes) if transducer else np.ones(area.shape)
        shares = np.zeros(area.shape, np.float32)
        shares[owned] = (footprint * area)[owned] / (transducer.area(shape) if transducer else math.prod(shape[1:]))
        arrays = {"footprint": footprint.astype(np.float32), "shares": shares}
        if transducer:
            damping, arrays["drag"] = transducer.damping(shape, courant, nodes), aligned_zeros((self.sites, self.lanes))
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
        cache = CACHE_BYTES[self.dimension] * (2 if (self.dimension, self.lanes) == (2, 16) else 1)
        struct = _Struct(
            ny=self.tile.shape[0],
            nz=self.rows - 1,
            column_floats=self.column_floats,
            component="LT".index(self.setup.wave),
            depth=max(6, cache // column_bytes),
            pooled=self.setup.transducer is not None,
            sites=self.sites,
            own_cells=tuple(end for cells in self.tile.local(self.tile.cells) for end in (cells.start, cells.stop)),
            seam_count=len(arrays["seams"]),
            **{name: array.ctypes.data for name, array in arrays.items()},
        )
        struct.arrays = arrays  # they must live as long as the pointers to them
        return struct

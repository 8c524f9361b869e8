"""Discontinuous Galerkin of degree 1 in velocity and stress, for plane strain.

The kernel works in units that make ρ, c_max and h all 1: it holds v and σ / (ρ c_max), both in m/s.
"""

import ctypes

import numpy as np

from ...errors import InputError
from ...kernels import LANES, library
from .base import Scheme, Setup, Sweep, aligned_zeros

UNKNOWNS = 15
"""The modes 1, ξ and η, each of v_x, v_y, σ_xx, σ_yy and σ_xy."""

_SOLID_FLOATS = 18
_CACHE_BYTES = 800_000


class _Grid(ctypes.Structure):
    _fields_ = (
        *((name, ctypes.c_int32) for name in ("ny", "rows", "column_floats", "periodic", "shear", "stages", "depth")),
        ("courant", ctypes.c_float),
    )


class _Sweep(ctypes.Structure):
    _fields_ = (
        *(
            (name, ctypes.c_void_p)
            for name in ("fields", "medium", "scratch", "low", "high", "record", "load", "traces")
        ),
        ("steps", ctypes.c_int32),
        ("columns", ctypes.c_int32),
    )


def _square_root(xx: np.ndarray, yy: np.ndarray, xy: np.ndarray) -> list[np.ndarray]:
    """The xx, yy and xy of √A = (A + √det A) / √(tr A + 2 √det A), for positive definite 2 × 2 matrices."""
    root = np.sqrt(xx * yy - xy**2)
    scale = 1 / np.sqrt(xx + yy + 2 * root)
    return [(xx + root) * scale, (yy + root) * scale, xy * scale]


def _address(array: np.ndarray, dtype: type) -> int:
    if array.dtype != dtype or not array.flags.c_contiguous:
        raise TypeError(f"the DG kernel needs a contiguous array of {dtype.__name__}")
    return array.ctypes.data


class Galerkin(Scheme):
    """One raster cell to an element; a column is a line of cells."""

    trace_time = 0.0

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.columns, self._ny = setup.shape
        self._lanes = LANES[setup.width]
        self._rows = -(-self._ny // self._lanes)
        self.reach = stages = 2
        self.load_times = (0.0, *(1 / later for later in range(stages, 1, -1)))
        self.courant = setup.courant or 0.2

        self._used_floats = self._rows * UNKNOWNS * self._lanes
        self.column_floats = -(-self._used_floats // 16) * 16
        self._medium_floats = (self._rows + 2) * _SOLID_FLOATS * self._lanes
        self.column_bytes = 4 * (self.column_floats + self._medium_floats)

        depth = min(max(_CACHE_BYTES // (stages * 7 * self.column_bytes // 4), 1), 8)
        self._grid = _Grid(
            self._ny, self._rows, self.column_floats, setup.periodic, setup.wave == "T", stages, depth, self.courant
        )
        self._kernel = library("dg", setup.width)
        self._kernel.dg_scratch_floats.restype = ctypes.c_int64
        self._scratch = aligned_zeros((self._kernel.dg_scratch_floats(ctypes.byref(self._grid)),))

    def cells_of(self, start: int, stop: int) -> tuple[int, int]:
        return start, stop

    def assemble(self, start: int, stop: int, grain_id: np.ndarray, stiffness: np.ndarray) -> np.ndarray:
        grain_id = np.ascontiguousarray(grain_id, np.int32)
        if grain_id.shape != (stop - start, self._ny) or grain_id.min() < 0 or grain_id.max() >= len(stiffness):
            raise ValueError("grain_id must cover the block and index the stiffness")
        crystal = self.setup.crystal
        plane = stiffness[:, [0, 0, 0, 1, 1, 5], [0, 1, 5, 1, 5, 5]] / (crystal.density * crystal.fastest_speed**2)
        c11, _, c16, c22, c26, c66 = plane.T
        table = np.column_stack([*_square_root(c11, c66, c16), *_square_root(c66, c22, c26), plane])
        table = np.ascontiguousarray(table, np.float32)
        medium = aligned_zeros((stop - start + 2, self._medium_floats))
        self._kernel.dg_assemble(ctypes.byref(self._grid), medium.ctypes, stop - start, grain_id.ctypes, table.ctypes)
        return medium

    def advance(self, fields: np.ndarray, medium: np.ndarray, sweep: Sweep) -> None:
        if fields.shape != (len(medium) - 2, self.column_floats):
            raise ValueError("the fields and the medium must cover the same block")
        work = _Sweep(
            *(_address(array, np.float32) for array in (fields, medium, self._scratch)),
            *(_address(array, np.int32) for array in (sweep.low, sweep.high, sweep.record)),
            *(_address(array, np.float32) for array in (sweep.load, sweep.traces)),
            len(sweep.low),
            len(fields),
        )
        self._kernel.dg_advance(ctypes.byref(self._grid), ctypes.byref(work))

    def _by_lane(self, fields: np.ndarray) -> np.ndarray:
        """A view (columns, lanes, rows, unknowns), in which the cells run in the order of y."""
        cells = fields[:, : self._used_floats].reshape(len(fields), self._rows, UNKNOWNS, self._lanes)
        return cells.transpose(0, 3, 1, 2)

    def _gather(self, fields: np.ndarray, unknowns: int) -> np.ndarray:
        cells = self._by_lane(fields)[..., :unknowns].copy()
        return cells.reshape(len(fields), self._lanes * self._rows, unknowns)[:, : self._ny]

    def unpack(self, fields: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(self._gather(fields, UNKNOWNS))

    def pack(self, values: np.ndarray, fields: np.ndarray) -> None:
        fields[:] = 0
        cells = self._by_lane(fields)
        for lane, start in enumerate(range(0, self._ny, self._rows)):
            segment = values[:, start : start + self._rows]
            cells[:, lane, : segment.shape[1]] = segment

    def velocity(self, fields: np.ndarray) -> np.ndarray:
        return self._gather(fields, 2)


def make_dg(setup: Setup) -> Scheme:
    """The DG scheme for a 2D problem."""
    if len(setup.shape) != 2:
        raise InputError('the DG scheme is 2D only; a 3D case takes scheme = "fem"')
    return Galerkin(setup)

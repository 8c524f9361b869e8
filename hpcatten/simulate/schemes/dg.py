"""Discontinuous Galerkin of degree 1 in velocity and stress, for plane strain.

The kernel works in units that make ρ, c_max and h all 1: it holds v and σ / (ρ c_max), both in m/s.
"""

import ctypes

import numpy as np

from ...errors import InputError
from ...kernels import LANES, library
from .base import Scheme, SchemeSetup, Sweep, aligned_zeros
from .dg_stability import LOW_DISSIPATION_COURANT, impedances, in_plane, upwind_courant

FLUXES = ("upwind", "low-dissipation")

UNKNOWNS = 15
"""The modes 1, ξ and η, each of v_x, v_y, σ_xx, σ_yy and σ_xy."""

_SOLID_FLOATS = 18
_GHOST_ROWS = 3


def _members(kind: type, names: str) -> list[tuple[str, type]]:
    return [(name, kind) for name in names.split()]


class _Grid(ctypes.Structure):
    _fields_ = (
        *_members(ctypes.c_int32, "ny rows column_floats top_row top_lane periodic shear exact stages"),
        ("courant", ctypes.c_float),
    )


class _Sweep(ctypes.Structure):
    _fields_ = (
        *_members(ctypes.c_void_p, "fields medium scratch low high record load traces"),
        *_members(ctypes.c_int32, "steps columns"),
    )


def _address(array: np.ndarray, dtype: type) -> int:
    if array.dtype != dtype or not array.flags.c_contiguous:
        raise TypeError(f"the DG kernel needs a contiguous array of {dtype.__name__}")
    return array.ctypes.data


class Galerkin(Scheme):
    """One raster cell to an element; a column is a line of cells."""

    trace_time = 0.0

    def __init__(self, setup: SchemeSetup) -> None:
        super().__init__(setup)
        self.columns, self._ny = setup.shape
        self._lanes = LANES[setup.width]
        self._rows = -(-self._ny // self._lanes)
        exact = setup.flux == "upwind"
        # Two stages would amplify the modes that the low-dissipation flux leaves undamped.
        self.reach = stages = 2 if exact else 4
        self.load_times = (0.0, *(1 / later for later in range(stages, 1, -1)))
        self.courant = setup.courant or (
            upwind_courant(setup.crystal, *setup.others) if exact else LOW_DISSIPATION_COURANT
        )

        self._used_floats = self._rows * UNKNOWNS * self._lanes
        self.column_floats = -(-self._used_floats // 16) * 16
        self._medium_floats = (self._rows + _GHOST_ROWS) * _SOLID_FLOATS * self._lanes
        self.column_bytes = 4 * (self.column_floats + self._medium_floats)

        self._grid = _Grid(
            ny=self._ny,
            rows=self._rows,
            column_floats=self.column_floats,
            top_row=(self._ny - 1) % self._rows,
            top_lane=(self._ny - 1) // self._rows,
            periodic=setup.periodic,
            shear=setup.wave == "T",
            exact=exact,
            stages=stages,
            courant=self.courant,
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
        plane = in_plane(stiffness, self.setup.crystal)
        columns = [z[:, [0, 1, 0], [0, 1, 1]] for z in impedances(plane)]
        table = np.ascontiguousarray(np.hstack([*columns, plane[:, *np.triu_indices(3)]]), np.float32)
        medium = aligned_zeros((stop - start + 2, self._medium_floats))
        self._kernel.dg_assemble(ctypes.byref(self._grid), medium.ctypes, stop - start, grain_id.ctypes, table.ctypes)
        return medium

    def advance(self, fields: np.ndarray, medium: np.ndarray, sweep: Sweep) -> None:
        if fields.shape != (len(medium) - 2, self.column_floats):
            raise ValueError("the fields and the medium must cover the same block")
        if fields.ctypes.data % 64:
            raise ValueError("the fields must start on a cache line, as those of new_fields do")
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


def make_dg(setup: SchemeSetup) -> Scheme:
    """The DG scheme for a 2D problem."""
    if len(setup.shape) != 2:
        raise InputError('the DG scheme is 2D only; a 3D case takes scheme = "fem"')
    if setup.flux not in FLUXES:
        raise InputError(f'unknown flux "{setup.flux}"; choose from {", ".join(FLUXES)}')
    return Galerkin(setup)

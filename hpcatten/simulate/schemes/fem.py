"""Bilinear and trilinear displacement elements with lumped mass and central differences.

A column is a line or a plane of nodes, so there are nx + 1. A node's unknowns are its displacement over dt, then its
velocity half a step earlier, both in m/s.
"""

import ctypes
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...kernels import library
from .base import Scheme, SchemeSetup, Sweep, aligned_zeros
from .fem_layout import NodeOrder
from .fem_step import stable_courant

_POINTER, _INTEGER = ctypes.c_void_p, ctypes.c_int64

VOID = -1
"""The grain of a 3D cell with no stiffness, as in fem_palette.h."""

BYTES_A_CUT_GRAIN = 240
"""A grain's 108 bytes recur in about two palettes of each 3D column that cuts it: measured, for 2 to 7 cells across."""

LEAST_MEDIUM_BYTES, MOST_MEDIUM_BYTES = 12, 110
"""Of a 3D cell: in grains of seven cells across or more, and where each vector of cells has a palette of its own."""


class _Raster(ctypes.Structure):
    """`raster` in fem_mixing.h."""

    _fields_ = (
        ("grain_id", _POINTER),
        ("parts", _INTEGER),
        ("stiffness", _POINTER),
        ("compliance", _POINTER),
        ("scale", ctypes.c_double),
    )


@dataclass(frozen=True)
class Cells:
    """The cells to the right of the columns start ≤ i < stop: the kernel reads `arrays` through `root`."""

    start: int
    stop: int
    root: np.ndarray
    arrays: tuple[np.ndarray, ...]


class FiniteElements(Scheme):
    """What 2D and 3D share: all but the form of the medium."""

    reach = 1
    load_times = (0.0,)
    trace_time = 0.5

    medium_bytes: int
    """The medium of one cell."""

    def __init__(self, setup: SchemeSetup) -> None:
        super().__init__(setup)
        self.dimension = len(setup.shape)
        self.layout = NodeOrder(setup, self.tile)
        self.courant = setup.courant or stable_courant(setup.crystal, *setup.others)
        self.columns = setup.shape[0] + 1
        self.column_floats = self.layout.column_floats
        self.column_bytes = 4 * self.column_floats + self.medium_bytes * self.layout.sites * self.layout.lanes
        self.kernel = library(f"fem{self.dimension}d", setup.width)
        self.kernel.advance.argtypes = 3 * [_POINTER] + 3 * [_INTEGER] + 6 * [_POINTER]
        self.kernel.advance.restype = None
        self.kernel.record_again.argtypes = 3 * [_POINTER] + [_INTEGER]
        self.kernel.assemble.argtypes = [_POINTER, _INTEGER, _POINTER, _POINTER]
        self.kernel.fill_compliance.argtypes = [_INTEGER, _POINTER, _POINTER]

    @cached_property
    def _grid(self) -> ctypes.Structure:
        """Made at first use, so that a grid can be refused for its size before it takes any memory."""
        return self.layout.for_kernel(self.column_bytes, self.courant)

    def cells_of(self, start: int, stop: int) -> tuple[int, int]:
        return start, min(stop, self.columns - 1)

    def assemble(self, start: int, stop: int, grain_id: np.ndarray, stiffness: np.ndarray) -> Cells:
        grain_id, stiffness = np.ascontiguousarray(grain_id, np.int32), np.ascontiguousarray(stiffness, np.float64)
        first, last = self.cells_of(start, stop)
        (ny, *nz), void = self.tile.shape, np.flatnonzero(np.diff(self.tile.nodes[0]) < 0)
        parts = self.setup.element_cells**self.dimension
        shape = (last - first, ny - len(void), *nz) + (parts,) * (parts > 1)
        if grain_id.shape != shape or stiffness.shape[1:] != (6, 6):
            raise ValueError(f"grains {grain_id.shape} or stiffness {stiffness.shape} do not fit the block")
        if grain_id.size and grain_id.view(np.uint32).max() >= len(stiffness):
            raise ValueError("a cell's grain has no stiffness")
        grain_id = np.insert(grain_id, void, VOID, axis=1) if len(void) else grain_id
        compliance = np.empty((len(stiffness) * (parts > 1), 6, 6))
        self.kernel.fill_compliance(len(compliance), stiffness.ctypes.data, compliance.ctypes.data)
        # The kernel's slopes are sums over the 2 or 4 parallel edges of a cell, and the energy holds their squares.
        scale = (self.time_step / self.setup.cell) ** 2 / self.setup.crystal.density / 4 ** (self.dimension - 1)
        grains = _Raster(grain_id.ctypes.data, parts, stiffness.ctypes.data, compliance.ctypes.data, scale)

        def fill(root: np.ndarray) -> int:
            return self.kernel.assemble(ctypes.byref(self._grid), len(grain_id), ctypes.byref(grains), root.ctypes.data)

        return self._medium(start, stop, fill)

    @abstractmethod
    def _medium(self, start: int, stop: int, fill: Callable[[np.ndarray], int]) -> Cells:
        """One layer of cells a column; the layer beyond the domain's last column stays empty."""

    def advance(self, fields: np.ndarray, medium: Cells, sweep: Sweep) -> None:
        self.stepper(fields, medium, sweep)(0, len(sweep.low))

    def stepper(self, fields: np.ndarray, medium: Cells, sweep: Sweep) -> Callable[[int, int], None]:
        low, high, rows = (np.ascontiguousarray(array, np.int32) for array in (sweep.low, sweep.high, sweep.record))
        # An end node has half a cell's mass: dv = 2 dt traction / (ρ h).
        gains = np.float32(2 * self.courant) * np.asarray(sweep.load[:, 0], np.float32)
        if fields.shape != (medium.stop - medium.start, self.column_floats) or not fields.flags.c_contiguous:
            raise ValueError(f"fields {fields.shape} do not fit the block")
        ends = -medium.start, self.columns - 1 - medium.start
        block = ctypes.addressof(self._grid), medium.root.ctypes.data, fields.ctypes.data, *ends
        lows, highs, pushes, records, traces = (array.ctypes.data for array in (low, high, gains, rows, sweep.traces))
        echo, advance = None if sweep.echo is None else sweep.echo.ctypes.data, self.kernel.advance

        # A small tile's step is over in 0.2 ms, so the addresses are found once. `kept` keeps them valid.
        def take(begin: int, end: int, kept: object = (self, fields, medium, sweep, low, high, gains, rows)) -> None:
            at, heard = 4 * begin, echo and echo + 8 * begin
            advance(*block, end - begin, lows + at, highs + at, pushes + at, records + at, traces, heard)

        return take

    def record(self, fields: np.ndarray, traces: np.ndarray, row: int) -> None:
        """Fill a `row` of a sweep's `traces` again, from a block that ends with the domain."""
        self.kernel.record_again(ctypes.addressof(self._grid), fields[-1].ctypes.data, traces.ctypes.data, row)

    def unpack(self, fields: np.ndarray) -> np.ndarray:
        return fields.take(self.layout.indices(), axis=1)

    def pack(self, values: np.ndarray, fields: np.ndarray) -> None:
        fields[:] = 0
        self.pack_nodes(values, fields, ())

    def pack_nodes(self, values: np.ndarray, fields: np.ndarray, across: tuple[slice, ...]) -> None:
        fields[:, self.layout.indices(across)] = values

    def velocity(self, fields: np.ndarray) -> np.ndarray:
        nodes = fields.take(self.layout.indices()[..., self.dimension :], axis=1)
        edges = (nodes[:, 1:] + nodes[:, :-1]) / 2
        return edges if self.dimension == 2 else (edges[:, :, 1:] + edges[:, :, :-1]) / 2


class Bilinear(FiniteElements):
    """Plane strain. Each cell keeps its own six constants."""

    medium_bytes = 24

    def _medium(self, start: int, stop: int, fill: Callable[[np.ndarray], int]) -> Cells:
        cells = aligned_zeros((stop - start, self.layout.sites, 6, self.layout.lanes))
        fill(cells)
        return Cells(start, stop, cells, (cells,))


class Trilinear(FiniteElements):
    """3D. Neighbouring cells share palettes of grains (fem_palette.h)."""

    def __init__(self, setup: SchemeSetup) -> None:
        self.medium_bytes = LEAST_MEDIUM_BYTES if setup.element_cells == 1 else MOST_MEDIUM_BYTES
        super().__init__(setup)

    @property
    def floats_at_work(self) -> int:
        """The work goes by cells, which are one fewer along z than the nodes. That counts in a thin tile."""
        return self.layout.strips * self.tile.shape[1] * self.layout.site_floats

    def column_bytes_with(self, cuts: float) -> float:
        palettes = min(BYTES_A_CUT_GRAIN * cuts, MOST_MEDIUM_BYTES)
        return self.column_bytes + max(palettes - self.medium_bytes, 0) * self.layout.sites * self.layout.lanes

    def _medium(self, start: int, stop: int, fill: Callable[[np.ndarray], int]) -> Cells:
        self.kernel.assemble.restype = _INTEGER
        vectors = (stop - start) * self.layout.strips * self.tile.shape[1]
        swatches = aligned_zeros((vectors, self.kernel.swatch_bytes()), np.uint8)
        painting = np.array([swatches.ctypes.data, 0], np.uintp)
        count = fill(painting)
        palettes = aligned_zeros((count, self.kernel.palette_bytes()), np.uint8)
        painting[1] = palettes.ctypes.data
        fill(painting)
        return Cells(start, stop, painting, (swatches, palettes))


def make_fem(setup: SchemeSetup) -> Scheme:
    """The elements of the setup's dimension."""
    return Bilinear(setup) if len(setup.shape) == 2 else Trilinear(setup)

"""What the engine asks of a scheme.

A column is one slice of the unknowns across x: a line in 2D, a plane in 3D. A block is a run of columns: a slab
with its halos. The engine cuts, trims, exchanges and stores columns without knowing what is in them.
A scheme that can be cut across its section gives a smaller scheme for each tile, whose columns are the tile's.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from ...kernels import chosen_width
from ...material import Crystal
from .tile import Tile
from .transducer import Transducer


@dataclass(frozen=True)
class SchemeSetup:
    """The problem, apart from its grains and its load.

    Attributes
    ----------
    shape : cells, (nx, ny) or (nx, ny, nz). Each may be as low as 1.
    cell : the side of a cell in m.
    crystal : gives the density and the time step. Any rotation or average of it may fill a cell.
    wave : "L" loads and records along x, "T" along y.
    periodic : periodic sides. Otherwise they are mirrors: rollers, except that a T wave's walls across y
        are the opposite mirror (they hold the tangential motion and free the normal), as a plane T wave needs.
    flux : the DG flux.
    courant : c_max dt / h, in place of the scheme's own stable choice.
    width : the vector width.
    others : further crystals that may fill a cell, of the same density and no faster.
    transducer : bears the load in place of the whole face, and makes the sides absorb. `shape` includes its layers.
    element_cells : the raster's cells along each side of one of these, for the finite elements.
    tile : the part of the section that a column holds, if not all of it. `shape` stays the whole domain's.
    """

    shape: tuple[int, ...]
    cell: float
    crystal: Crystal
    wave: str = "L"
    periodic: bool = False
    flux: str = "upwind"
    courant: float | None = None
    width: str = field(default_factory=chosen_width)
    others: tuple[Crystal, ...] = ()
    transducer: Transducer | None = None
    element_cells: int = 1
    tile: Tile | None = None


@dataclass(frozen=True)
class Sweep:
    """Some time steps on one block.

    Attributes
    ----------
    low, high : int32 (steps,). Step s must update the block's columns low[s] ≤ i < high[s], counted from the
        block's first, and leave the others as they are; low[s] ≥ high[s] means none. It reads the present values of
        up to `Scheme.reach` columns on either side, which lie inside the block unless the domain ends there.
        Either bound may move either way between steps.
    load : float32 (steps, len(load_times)). The push on the left end over ρ c_max, in m/s; a positive push moves
        the end towards +x (or +y).
    record : int32 (steps,). The row of `traces` that step s fills, or −1. It is −1 unless that step updates the
        domain's last column.
    traces : float32 (rows, receivers), C order. A receiver is the free face of a last cell; it reads the mean
        velocity there, in m/s. A transducer has one receiver at most, which faces it; that one is float64.
    echo : float64 (steps,), contiguous, or None. It takes the mean velocity under the load after each step that updates
        the domain's first column. Only the finite elements fill it.

    A tile gives its own cells' receivers, and its part of a mean over a face. Such parts add exactly, in any order.
    """

    low: np.ndarray
    high: np.ndarray
    load: np.ndarray
    record: np.ndarray
    traces: np.ndarray
    echo: np.ndarray | None = None

    def part(self, steps: slice) -> "Sweep":
        echo = None if self.echo is None else self.echo[steps]
        return Sweep(self.low[steps], self.high[steps], self.load[steps], self.record[steps], self.traces, echo)


class Scheme(ABC):
    """A discretisation in space and time.

    A column's new values must not depend, even in their rounding, on where the block starts or on how many
    steps a sweep has. That makes a run's result the same on any number of ranks.
    """

    reach: int
    """How many columns, each way, one step reads."""

    load_times: tuple[float, ...]
    """When, in steps after a step's start, it needs the load."""

    trace_time: float
    """When, in steps after a step's start, the velocity that it records holds."""

    courant: float
    """c_max dt / h."""

    columns: int
    """The columns of the whole domain."""

    column_floats: int
    """The length of a column in the kernel's own layout; a multiple of 16."""

    column_bytes: int
    """The memory that a column takes, fields and medium together, unless its grains are very small."""

    def __init__(self, setup: SchemeSetup) -> None:
        self.setup = setup
        self.tile = setup.tile or Tile.whole(setup.shape[1:])

    def on_tile(self, tile: Tile) -> Self:
        """The same scheme on a part of the section. Only the 3D elements take one."""
        return type(self)(replace(self.setup, tile=tile, courant=self.courant))

    @property
    def time_step(self) -> float:
        """dt in s."""
        return self.courant * self.setup.cell / self.setup.crystal.fastest_speed

    @property
    def receivers(self) -> int:
        """Those on the far face, or on the tile's part of it."""
        return int(self.setup.transducer.through if self.setup.transducer else math.prod(map(len, self.tile.cells)))

    @property
    def floats_at_work(self) -> int:
        """What a column's time is in proportion to."""
        return self.column_floats

    def column_bytes_with(self, cuts: float) -> float:
        """`column_bytes`, where a column cuts that many grains a cell."""
        return self.column_bytes

    def new_fields(self, columns: int) -> np.ndarray:
        """float32 (columns, column_floats) at rest, which is all zeros."""
        return aligned_zeros((columns, self.column_floats))

    @abstractmethod
    def cells_of(self, start: int, stop: int) -> tuple[int, int]:
        """The range of the raster's x index that the block of columns start ≤ i < stop needs."""

    @abstractmethod
    def assemble(self, start: int, stop: int, grain_id: np.ndarray, stiffness: np.ndarray) -> Any:
        """The block's medium, in whatever form `advance` wants it.

        `grain_id` (int32) covers `cells_of(start, stop)` and indexes `stiffness`, (grains, 6, 6) in Pa in the
        sample frame. Across, it covers the tile's `held_cells`. With `element_cells` above 1, a last axis lists the
        grains of each element's cells.
        """

    @abstractmethod
    def advance(self, fields: np.ndarray, medium: Any, sweep: Sweep) -> None:
        """Take the sweep's steps, in place."""

    def stepper(self, fields: np.ndarray, medium: Any, sweep: Sweep) -> Callable[[int, int], None]:
        """A function of (begin, end) that takes those of the sweep's steps, for a caller that takes a few at a time."""
        return lambda begin, end: self.advance(fields, medium, sweep.part(slice(begin, end)))

    @abstractmethod
    def unpack(self, fields: np.ndarray) -> np.ndarray:
        """Any run of columns as float32 (columns, across..., unknowns), the same at every vector width."""

    @abstractmethod
    def pack(self, values: np.ndarray, fields: np.ndarray) -> None:
        """Fill `fields` from what `unpack` gave, so that the run goes on bit for bit."""

    def pack_nodes(self, values: np.ndarray, fields: np.ndarray, across: tuple[slice, ...]) -> None:
        """`pack` the nodes `across` alone, into fresh fields. Those are all of them, unless the scheme takes tiles."""
        self.pack(values, fields)

    @abstractmethod
    def velocity(self, fields: np.ndarray) -> np.ndarray:
        """The velocity in m/s of any run of columns, (columns, ny[, nz], dimension), for pictures."""


def aligned_zeros(shape: tuple[int, ...], dtype: type = np.float32) -> np.ndarray:
    """Zeros that start on a cache line. Pages that are never touched take no memory."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    offset = -raw.ctypes.data % 64
    return raw[offset : offset + size].view(dtype).reshape(shape)

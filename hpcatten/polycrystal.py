"""A polycrystal on a raster of square or cubic cells."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from .progress import Progress, silent
from .team import SOLO, Team

BLOCK_CELLS = 1 << 21


class Grains(Protocol):
    """A raster of grains that hands out a few columns at a time, so that no rank need hold it whole.

    Attributes
    ----------
    shape : tuple of int
        The cells along each axis, (nx, ny) or (nx, ny, nz). The wave travels along x.
    cell : float
        The side of a square or cubic cell, in m.
    euler : ndarray, shape (grains, 3)
        Each grain's Bunge angles (φ1, Φ, φ2), in radians.
    """

    @property
    def shape(self) -> tuple[int, ...]:
        """(nx, ny) or (nx, ny, nz)."""

    @property
    def cell(self) -> float:
        """The side of a cell in m."""

    @property
    def euler(self) -> np.ndarray:
        """(grains, 3) Bunge angles in radians."""

    def columns(self, start: int, stop: int) -> np.ndarray:
        """The grain of each cell in a slab across x. It is not collective.

        Parameters
        ----------
        start, stop : int
            The slab holds the cells with start ≤ x index < stop.

        Returns
        -------
        ndarray of int32, shape (stop − start, ny[, nz])
            Rows of `euler`, from 0.
        """


@dataclass(frozen=True, eq=False)
class Labels:
    """What each grain is, where not all are alike. `Grains` may have them as their attribute ``labels``.

    Attributes
    ----------
    phase : int32 (grains,): 0 for the case's ``[material]``, and from 1 for its further phases.
    parent : int32 (grains,): the number, from 0, that a grain and its twins share.
    twin : bool (grains,): whether it is its parent's twin.
    """

    phase: np.ndarray
    parent: np.ndarray
    twin: np.ndarray

    @classmethod
    def of_phases(cls, phase: np.ndarray) -> "Labels":
        """Those of grains that have no twins."""
        return cls(phase.astype(np.int32), np.arange(len(phase), dtype=np.int32), np.zeros(len(phase), bool))

    def by_parent(self, counts: np.ndarray) -> np.ndarray:
        """Each parent's sum of the grains' `counts`."""
        return np.bincount(self.parent, counts).astype(counts.dtype)

    @property
    def parents_phase(self) -> np.ndarray:
        """(parents,)."""
        phase = np.zeros(self.parent.max() + 1, np.int32)
        phase[self.parent] = self.phase
        return phase


def labels_of(grains: Grains) -> Labels:
    """The raster's own, or else those of one phase with no twins."""
    return getattr(grains, "labels", None) or Labels.of_phases(np.zeros(len(grains.euler)))


@dataclass(frozen=True, eq=False)
class Polycrystal:
    """`Grains` held in memory.

    Attributes
    ----------
    grain_id : ndarray of int32, shape (nx, ny) or (nx, ny, nz)
        Each cell's grain, as a row of `euler`, from 0.
    euler : ndarray, shape (grains, 3)
        Each grain's Bunge angles (φ1, Φ, φ2), in radians.
    cell : float
        The side of a square or cubic cell, in m.
    labels : Labels or None
        Each grain's phase and parent, if there are phases or twins.
    """

    grain_id: np.ndarray
    euler: np.ndarray
    cell: float
    labels: Labels | None = field(default=None, kw_only=True)

    @classmethod
    def of(cls, grains: Grains) -> "Polycrystal":
        """The whole of any raster."""
        return cls(
            grains.columns(0, grains.shape[0]), grains.euler, grains.cell, labels=getattr(grains, "labels", None)
        )

    @property
    def shape(self) -> tuple[int, ...]:
        return self.grain_id.shape

    def columns(self, start: int, stop: int) -> np.ndarray:
        return np.ascontiguousarray(self.grain_id[start:stop], dtype=np.int32)


def equivalent_diameter(volume: np.ndarray, dimension: int) -> np.ndarray:
    """The diameter of the disc of that area, or of the ball of that volume."""
    return np.sqrt(4 * volume / np.pi) if dimension == 2 else np.cbrt(6 * volume / np.pi)


def column_blocks(
    shape: tuple[int, ...], start: int = 0, stop: int | None = None, cells: int = BLOCK_CELLS
) -> Iterator[tuple[int, int]]:
    """Ranges of columns from `start` to `stop`, each of at most `cells` cells, or else of one column."""
    stop = shape[0] if stop is None else stop
    width = max(1, cells // math.prod(shape[1:]))
    return ((low, min(low + width, stop)) for low in range(start, stop, width))


def cells_in(grains: Grains, start: int, stop: int, across: tuple[slice, ...]) -> np.ndarray:
    """The grains of the cells start ≤ x index < stop that lie in the slices `across`, one for y and one for z.

    `Grains` that can give those without the rest of the columns have a method ``box``, with the same arguments.
    """
    if box := getattr(grains, "box", None):
        return box(start, stop, across)
    blocks = [grains.columns(low, high)[:, *across].copy() for low, high in column_blocks(grains.shape, start, stop)]
    return np.concatenate(blocks or [grains.columns(start, stop)[:, *across]])


def cell_counts(grains: Grains, team: Team = SOLO, progress: Progress = silent) -> np.ndarray:
    """The number of cells in each grain. It is collective: each rank reads its share, a few columns at a time."""
    start, stop = (grains.shape[0] * rank // team.size for rank in (team.rank, team.rank + 1))
    counts = np.zeros(len(grains.euler), np.int64)
    for low, high in column_blocks(grains.shape, start, stop):
        counts += np.bincount(grains.columns(low, high).ravel(), minlength=len(counts))
        progress((high - start) / (stop - start))
    return team.allreduce(counts)


def own_grains(grain_id: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The grains that occur in `grain_id`, out of `count`, and the same cells numbered into that list."""
    pieces = max(1, min(len(grain_id), grain_id.size >> 18))  # Indexing makes a 64-bit copy of its index.
    present = np.zeros(count, bool)
    for piece in np.array_split(grain_id, pieces):
        present[piece] = True
    if present.all():
        return np.arange(count), grain_id
    number, local = np.cumsum(present, dtype=np.int32) - 1, np.empty_like(grain_id)
    for piece, into in zip(np.array_split(grain_id, pieces), np.array_split(local, pieces), strict=True):
        into[...] = number[piece]
    return np.flatnonzero(present), local

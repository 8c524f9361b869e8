"""A polycrystal on a raster of square or cubic cells."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from .progress import Progress, silent
from .team import SOLO, Team

BLOCK_CELLS = 1 << 21
CHUNK_CELLS, CHUNK_SIDE = 1 << 16, 64
"""The most cells in a chunk of a stored raster, and along its y and z in 3D. A chunk is read whole or not at all."""
PAGE_GRAINS, TABLE_GRAINS = 1 << 12, 1 << 18

Box = tuple[slice, ...]
"""The cells from a start to a stop along each axis."""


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
class PagedEuler:
    """Stands in for the array `Grains.euler`, where the grains are too many for a rank to hold.

    ``read(start, stop)`` gives those rows. Indexing by grains' numbers reads only the pages that they lie on.
    """

    count: int
    read: Callable[[int, int], np.ndarray]

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, rows: np.ndarray | slice) -> np.ndarray:
        rows = np.arange(*rows.indices(self.count)) if isinstance(rows, slice) else rows
        if rows.dtype.kind not in "iu" or np.any((rows < 0) | (rows >= self.count)):
            raise IndexError(f"grains have the numbers 0 to {self.count - 1}")
        euler, pages = np.empty((*rows.shape, 3)), rows // PAGE_GRAINS
        for page in np.unique(pages).tolist():
            start, on_it = page * PAGE_GRAINS, pages == page
            euler[on_it] = self.read(start, min(start + PAGE_GRAINS, self.count))[rows[on_it] - start]
        return euler

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.asarray(self.read(0, self.count), dtype)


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
        return self.box(start, stop, ())

    def box(self, start: int, stop: int, across: Box) -> np.ndarray:
        """The part of `columns` that lies in the slices `across`, one for y and one for z."""
        return np.ascontiguousarray(self.grain_id[start:stop, *across], dtype=np.int32)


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


def box_of(shape: tuple[int, ...], start: int = 0, stop: int | None = None, across: Box = ()) -> Box:
    """Those columns and slices, cut to the raster as NumPy would, with every start and stop filled in."""
    parts = slice(start, stop), *across, *[slice(None)] * (len(shape) - 1 - len(across))
    ranges = (range(side)[part] for part, side in zip(parts, shape, strict=True))
    return tuple(slice(cells.start, cells.start + len(cells)) for cells in ranges)


def shape_of(box: Box) -> tuple[int, ...]:
    """Its cells along each axis."""
    return tuple(part.stop - part.start for part in box)


def chunk_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    """That of the chunks in which a raster is stored: thin along x, and in 3D narrow too."""
    most = CHUNK_SIDE if len(shape) == 3 else CHUNK_CELLS
    across = [math.ceil(side / math.ceil(side / most)) for side in shape[1:]]
    return (min(shape[0], max(1, CHUNK_CELLS // math.prod(across))), *across)


def boxes_in(whole: Box, chunk: tuple[int, ...], cells: int = 0) -> list[Box]:
    """`whole` in boxes of one `chunk`, or of as many as have at most `cells` cells. Those at its far faces are cut."""
    sides = list(chunk)
    for axis, length in reversed(list(enumerate(shape_of(whole)))):
        sides[axis] = max(1, min(length, sides[axis] * max(1, cells // math.prod(sides))))
    parts = (
        [slice(low, min(low + side, part.stop)) for low in range(part.start, part.stop, side)]
        for part, side in zip(whole, sides, strict=True)
    )
    return list(itertools.product(*parts))


def cells_in(grains: Grains, start: int, stop: int, across: Box) -> np.ndarray:
    """The grains of the cells start ≤ x index < stop that lie in the slices `across`, one for y and one for z.

    `Grains` that can give those without the rest of the columns have a method ``box``, with the same arguments.
    """
    if box := getattr(grains, "box", None):
        return box(start, stop, across)
    blocks = [grains.columns(low, high)[:, *across].copy() for low, high in column_blocks(grains.shape, start, stop)]
    return np.concatenate(blocks or [grains.columns(start, stop)[:, *across]])


def own_blocks(grains: Grains, team: Team = SOLO, progress: Progress = silent) -> Iterator[tuple[Box, np.ndarray]]:
    """This rank's share of the raster, as boxes of whole chunks with their cells' grains. It is not collective."""
    shape = grains.shape
    boxes = boxes_in(box_of(shape), chunk_shape(shape), min(BLOCK_CELLS, math.prod(shape) // team.size))
    boxes = boxes[len(boxes) * team.rank // team.size : len(boxes) * (team.rank + 1) // team.size]
    for done, box in enumerate(boxes):
        yield box, cells_in(grains, box[0].start, box[0].stop, box[1:])
        progress((done + 1) / len(boxes))


def cell_counts(grains: Grains, team: Team = SOLO, progress: Progress = silent) -> np.ndarray:
    """The number of cells in each grain. It is collective: each rank reads its share, a block at a time."""
    counts = np.zeros(len(grains.euler), np.int64)
    for _, grain_id in own_blocks(grains, team, progress):
        counts += np.bincount(grain_id.ravel(), minlength=len(counts))
    return team.allreduce(counts)


def own_grains(grain_id: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The grains that occur in `grain_id`, out of `count`, and the same cells numbered into that list."""
    parts = max(1, min(len(grain_id), grain_id.size >> 18))  # Indexing makes a 64-bit copy of its index.
    pieces = np.array_split(grain_id, parts)
    if count > max(TABLE_GRAINS, grain_id.size // 16):  # A table of all grains is faster, but must stay small.
        changes = (flat[np.diff(flat, prepend=-1) != 0] for flat in map(np.ravel, pieces))
        used = np.unique(np.concatenate([np.unique(grains) for grains in changes]))
        renumber: Callable[[np.ndarray], np.ndarray] = used.searchsorted
    else:
        present = np.zeros(count, bool)
        for piece in pieces:
            present[piece] = True
        if present.all():
            return np.arange(count), grain_id
        used, renumber = np.flatnonzero(present), (np.cumsum(present, dtype=np.int32) - 1).take
    local = np.empty_like(grain_id)
    for piece, into in zip(pieces, np.array_split(local, parts), strict=True):
        into[...] = renumber(piece)
    return used, local

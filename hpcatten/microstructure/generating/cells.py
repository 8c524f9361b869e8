"""The C kernel for Laguerre cells, with its rows dealt out over a team.

Lengths are in raster cells. Seeds are an array (grains, 4) of x, y, z and weight, with z = 0 in 2D. A rank holds
the seeds that its `Domain` says, and the contacts of its own rows alone.
"""

import ctypes
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...kernels import library
from ...team import SOLO, Team

NO_MEMORY, NO_ROOM = -1, -2
CONTACT = np.dtype([("seed", np.int32), ("coupling", np.float32), ("centre", np.float32, 3)])
RETURNS_A_COUNT = ("list_near", "measure", "revive")


def call(name: str, *arguments: np.ndarray | int | float | ctypes.c_int) -> int:
    """Call a function of the kernel. An int goes as int64, a float as double, a contiguous array as its address."""
    function = getattr(library("laguerre"), name)
    function.restype = ctypes.c_int64 if name in RETURNS_A_COUNT else None
    converted: list[object] = []
    for argument in arguments:
        if isinstance(argument, np.ndarray):
            if not argument.flags.c_contiguous:
                raise ValueError(f"{name} needs contiguous arrays")
            converted.append(ctypes.c_void_p(argument.ctypes.data))
        elif isinstance(argument, float):
            converted.append(ctypes.c_double(argument))
        else:
            converted.append(argument if isinstance(argument, ctypes.c_int) else ctypes.c_int64(argument))
    result = function(*converted) or 0
    if result == NO_MEMORY:
        raise MemoryError("There is no room for the grains' cells.")
    return result


def with_room(guess: int, dtype: np.dtype, fill: Callable[[np.ndarray], int]) -> np.ndarray:
    """A list of unknown length, which `fill` writes into ever larger arrays until it fits."""
    while True:
        entries = np.empty(guess, dtype)
        used = fill(entries)
        if used != NO_ROOM:
            return entries[:used]
        guess *= 2


def spatial_order(seeds: np.ndarray) -> np.ndarray:
    """The order of the seeds in which their neighbours are found fastest."""
    order = np.empty(len(seeds), np.int32)
    call("spatial_order", seeds, len(seeds), order)
    return order


class Patch(NamedTuple):
    """What the kernel sees in one call: the seeds `held`, of which it works on those from `start` to `stop`.

    Those are the `rows` among all that this rank works on.
    """

    held: slice
    start: int
    stop: int
    rows: slice


class Domain:
    """A box of `shape` cells with `count` seeds. Every rank holds them all, and works on a range of `rows`.

    An array has an entry either for each of this rank's rows, or for each seed that it holds.
    """

    def __init__(self, shape: tuple[int, ...], count: int, team: Team = SOLO) -> None:
        self.shape, self.count, self.team = shape, count, team
        start, stop = (count * rank // team.size for rank in (team.rank, team.rank + 1))
        self.patches = [Patch(slice(0, count), start, stop, slice(0, stop - start))]

    @property
    def rows(self) -> int:
        return sum(patch.stop - patch.start for patch in self.patches)

    @property
    def box(self) -> np.ndarray:
        """Its three sides, the last 0 in 2D."""
        return np.array([*self.shape, 0][:3], float)

    @property
    def frame(self) -> tuple[ctypes.c_int, np.ndarray]:
        """The dimension and the box, as the kernel takes them."""
        return ctypes.c_int(len(self.shape)), self.box

    def own(self, held: np.ndarray) -> np.ndarray:
        """The entries of this rank's rows."""
        return np.concatenate([held[:0], *(held[patch.held][patch.start : patch.stop] for patch in self.patches)])

    def join(self, rows: np.ndarray) -> np.ndarray:
        """The entries of the seeds that this rank holds, from every rank's `rows`. It is collective."""
        return rows if self.team.size == 1 else np.concatenate(self.team.allgather(rows))

    def sum(self, held: np.ndarray, where: np.ndarray | None = None) -> np.number:
        """Over all seeds, or those of a mask, with the same bits on any team. It is collective."""
        return (held if where is None else held[where]).sum()


class Diagram:
    """The exact Laguerre cells of some seeds. Making one, and each method, is collective.

    Attributes
    ----------
    volume : (held,); 0 for an empty cell.
    to_centroid : (held, 3), from each seed to the centroid of its cell.
    diagonal : (held,) the volume that a cell gains for a unit of its own weight.
    radius : for this rank's rows, the distance from the seed to its farthest vertex. The `reach` that is passed
        in guesses it, which affects the time alone.
    """

    def __init__(self, domain: Domain, seeds: np.ndarray, reach: np.ndarray) -> None:
        self.domain = domain
        self.update(seeds, reach)

    def update(self, seeds: np.ndarray, reach: np.ndarray) -> None:
        """Become the cells of other seeds. The old arrays go first, to keep the peak of memory low."""
        domain, rows = self.domain, self.domain.rows
        self.seeds = seeds
        self._contacts: list[tuple[np.ndarray, np.ndarray]] = []
        self.to_centroid = self.volume = self.diagonal = np.empty(0)
        self.radius, moments, diagonal = np.empty(rows), np.empty((rows, 4)), np.empty(rows)
        self._bounds = np.empty((rows, 6), np.int32)

        def measure(held: slice, start: int, stop: int, own: slice) -> tuple[np.ndarray, np.ndarray]:
            first = np.empty(stop - start + 1, np.int64)

            def fill(contacts: np.ndarray) -> int:
                self.radius[own] = reach[own]
                given = (*domain.frame, seeds[held], len(seeds[held]), start, stop, self.radius[own])
                found = (moments[own], diagonal[own], self._bounds[own], first, contacts)
                return call("measure", *given, *found, len(contacts))

            return first, with_room((7 if len(domain.shape) == 2 else 17) * (stop - start) + 64, CONTACT, fill)

        self._contacts = [measure(*patch) for patch in domain.patches]
        moments = domain.join(moments)
        self.to_centroid, self.volume, self.diagonal = moments[:, :3], moments[:, 3], domain.join(diagonal)

    def bounds(self) -> np.ndarray:
        """int32 (held, 6): the first raster cell that each may hold along x, y and z, then one past the last."""
        return self.domain.join(self._bounds)

    def _gain(self, name: str, *cause: np.ndarray) -> np.ndarray:
        gain = np.empty(self.domain.rows)
        for (held, start, stop, own), contacts in zip(self.domain.patches, self._contacts, strict=True):
            call(name, start, stop, *contacts, *(array[held] for array in cause), gain[own])
        return self.domain.join(gain)

    def gain_from_weights(self, change: np.ndarray) -> np.ndarray:
        """The first-order change of the volumes when the weights change by `change` (held,)."""
        return self._gain("gain_from_weights", change)

    def gain_from_moves(self, move: np.ndarray) -> np.ndarray:
        """The first-order change of the volumes when the seeds move by `move` (held, 3)."""
        return self._gain("gain_from_moves", self.seeds, move)


def revived(domain: Domain, seeds: np.ndarray, starved: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The seeds, with each `starved` one (a mask) given the weight that alone would win it much of its volume."""
    weights = domain.own(seeds[:, 3])
    for held, start, stop, own in domain.patches:
        chosen = np.flatnonzero(starved[held][start:stop]).astype(np.int64)
        found = np.empty(len(chosen))
        call("revive", *domain.frame, seeds[held], len(seeds[held]), chosen + start, len(chosen), target[held], found)
        weights[own][chosen] = found
    return np.column_stack([seeds[:, :3], domain.join(weights)])

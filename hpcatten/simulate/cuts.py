"""Cutting a 3D sample's section into a grid of tiles."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..kernels import LANES
from .schemes import SchemeSetup
from .schemes.tile import Tile

HALO_NODE_STEPS = 1
"""Roughly what packing and sending a node costs, in steps of a node. It only makes a short list of cuts."""


def _vectors(cells: int, parts: np.ndarray | int, halo: int, lanes: int, periodic: bool) -> np.ndarray:
    """The vectors of nodes that the `parts` of one axis hold between them."""
    halos = 2 * halo * (parts - 1) + 2 * (halo + 1) * (periodic & (parts > 1))
    return -(-(cells + 1 + np.asarray(halos)) // lanes)


def _even_edges(cells: int, parts: int, halo: int, lanes: int, periodic: bool) -> tuple[int, ...]:
    """Each part but the last fills whole vectors with its own nodes and its halos."""
    inner, (each, spare) = np.arange(1, parts), divmod(int(_vectors(cells, parts, halo, lanes, periodic)), parts)
    # The vectors left over go to the outermost parts, since the two at the ends have one halo fewer to send.
    held = (inner * each + np.minimum(inner, spare // 2) + np.maximum(inner - parts + (spare + 1) // 2, 0)) * lanes
    return (0, *(held - (2 * inner - 1) * halo - periodic * (halo + 1)).tolist(), cells + 1)


@dataclass(frozen=True)
class Cuts:
    """Along y, and then z, part j owns the nodes edges[axis][j] ≤ i < edges[axis][j + 1]. Tiles count along z first.

    A part is wider than the halo. Periodic sides leave z whole: the kernel knows a wall across z only at a tile's end.
    """

    edges: tuple[tuple[int, ...], ...]

    @classmethod
    def even(cls, setup: SchemeSetup, parts: tuple[int, int], halo: int) -> "Cuts":
        """That many `parts` along y and z, of equal work as nearly as the kernel's vectors allow."""
        axes = zip(setup.shape[1:], parts, (LANES[setup.width], 1), strict=True)
        return cls(tuple(_even_edges(cells, count, halo, lanes, setup.periodic) for cells, count, lanes in axes))

    @property
    def parts(self) -> tuple[int, ...]:
        return tuple(len(edges) - 1 for edges in self.edges)

    def fits(self, halo: int) -> bool:
        """Whether each halo lies within the next tile."""
        return all(len(edges) == 2 or np.diff(edges).min() > halo for edges in self.edges)

    def tile(self, index: int, setup: SchemeSetup, halo: int) -> Tile:
        at = divmod(index, self.parts[1])
        owned = tuple(range(edges[j], edges[j + 1]) for edges, j in zip(self.edges, at, strict=True))
        return Tile.round(owned, setup.shape[1:], halo, setup.periodic)

    def fullest(self, setup: SchemeSetup, halo: int) -> Tile:
        """The tile that holds the most nodes."""
        at = []
        for edges in self.edges:
            held = [stop - start for start, stop in pairwise(edges)]
            for end in (0, -1):
                held[end] += 1 if setup.periodic else -halo
            at.append(held.index(max(held)))
        return self.tile(at[0] * self.parts[1] + at[1], setup, halo)

    def beside(self, index: int, axis: int, direction: int) -> int:
        """The next tile in `direction` ±1 along y (`axis` 0) or z. The first follows the last."""
        at = list(divmod(index, self.parts[1]))
        at[axis] = (at[axis] + direction) % self.parts[axis]
        return at[0] * self.parts[1] + at[1]


def best_parts(setup: SchemeSetup, tiles: int, halo: int) -> tuple[int, tuple[int, int]]:
    """The least work of a step of the fullest of up to that many `tiles`, in nodes, and the parts along y and z."""
    (_, ny, nz), lanes = setup.shape, LANES[setup.width]
    most_y = max(1, min(tiles, (ny + 1) // (lanes * math.ceil((3 * halo + 2) / lanes) - 2 * halo) - 1))
    most_z = 1 if setup.periodic else max(1, min(tiles, (nz + 1) // (halo + 2) - 1))
    along_y = np.arange(1, most_y + 1)
    along_z = np.minimum(tiles // along_y, most_z)
    wide = -(-_vectors(ny, along_y, halo, lanes, setup.periodic) // along_y) * lanes
    deep = -(-_vectors(nz, along_z, halo, 1, False) // along_z)
    sent = np.minimum(along_y - 1, 2) * deep + np.minimum(along_z - 1, 2) * wide
    work = wide * deep + HALO_NODE_STEPS * sent
    best = work.argmin()
    return int(work[best]), (int(along_y[best]), int(along_z[best]))

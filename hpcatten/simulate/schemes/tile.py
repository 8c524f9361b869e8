"""A part of a sample's section: the nodes that one rank owns, and the halo round them."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

Box = tuple[range, ...]
"""Nodes or cells of the section, by their ranges along y and, in 3D, z."""


def ends_of(box: Box) -> list[int]:
    """A box as files list it: from and to along each axis."""
    return [end for along in box for end in (along.start, along.stop)]


def box_between(ends: Sequence[int]) -> Box:
    return tuple(map(range, ends[::2], ends[1::2]))


def overlap(one: Box, other: Box) -> tuple[tuple[slice, ...], tuple[slice, ...]] | None:
    """What two boxes share, as slices of the one and of the other; None if that is nothing."""
    shared = [(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(one, other, strict=True)]
    if any(low >= high for low, high in shared):
        return None

    def within(box: Box) -> tuple[slice, ...]:
        return tuple(slice(low - at.start, high - at.start) for (low, high), at in zip(shared, box, strict=True))

    return within(one), within(other)


@dataclass(frozen=True)
class Tile:
    """The nodes that are `owned`, and those that are `held`, of a `section` of that many cells.

    The halo ends in a false wall, which spoils one more node at each step. With periodic sides the halo runs on past
    the section's end, where its ranges count modulo the nodes. It then holds both twins of the seam, with a void
    cell between them, and is one node deeper, since the twins spoil together.
    """

    section: tuple[int, ...]
    owned: Box
    held: Box

    @classmethod
    def whole(cls, section: Sequence[int]) -> "Tile":
        nodes = tuple(range(cells + 1) for cells in section)
        return cls(tuple(section), nodes, nodes)

    @classmethod
    def round(cls, owned: Box, section: Sequence[int], halo: int, periodic: bool) -> "Tile":
        """The tile whose `owned` nodes stay right for `halo` steps."""
        held = []
        for nodes, cells in zip(owned, section, strict=True):
            at_end = halo + 1 if periodic and len(nodes) <= cells else 0
            below, above = halo if nodes.start else at_end, halo if nodes.stop <= cells else at_end
            held.append(range(nodes.start - below, nodes.stop + above))
        return cls(tuple(section), owned, tuple(held))

    @property
    def shape(self) -> tuple[int, ...]:
        """The cells between the held nodes, with the void one."""
        return tuple(len(nodes) - 1 for nodes in self.held)

    @property
    def nodes(self) -> tuple[np.ndarray, ...]:
        """The section's number of each held node, along each axis."""
        return tuple(np.array(nodes) % (cells + 1) for nodes, cells in zip(self.held, self.section, strict=True))

    @property
    def cells(self) -> Box:
        """The cells whose first corner is owned."""
        return tuple(range(own.start, min(own.stop, n)) for own, n in zip(self.owned, self.section, strict=True))

    def local(self, box: Box) -> tuple[slice, ...]:
        """Where owned nodes or cells lie among the held ones."""
        return tuple(slice(a.start - b.start, a.stop - b.start) for a, b in zip(box, self.held, strict=True))

    def places_of(self, box: Box) -> Iterator[tuple[tuple[slice, ...], tuple[slice, ...]]]:
        """Each `overlap` of the held nodes with a `box` of the section's nodes, on either side of a seam."""
        for turns in itertools.product((-1, 0, 1), repeat=len(box)):
            shifts = (turn * (cells + 1) for turn, cells in zip(turns, self.section, strict=True))
            moved = tuple(range(nodes.start + by, nodes.stop + by) for nodes, by in zip(box, shifts, strict=True))
            if found := overlap(self.held, moved):
                yield found

    def held_cells(self) -> list[tuple[slice, ...]]:
        """The section's cells between the held nodes: one box, or one on each side of the seam across y."""
        along_y, *along_z = self.nodes
        runs = np.split(along_y, np.flatnonzero(np.diff(along_y) < 0) + 1)
        return [tuple(slice(int(nodes[0]), int(nodes[-1])) for nodes in (run, *along_z)) for run in runs]

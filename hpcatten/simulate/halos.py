"""Refreshing the halos at the sides of a rank's tile: along y, then along z, which carries the corners too."""

import ctypes
from collections.abc import Sequence
from functools import cache

import numpy as np

from ..kernels import library
from ..team import Message
from .schemes.fem import FiniteElements

Side = tuple[slice, int, int]
"""A range of nodes, the rank at the other end, and a tag."""


@cache
def _kernel() -> ctypes.CDLL:
    kernel = library("halo")
    for function in (kernel.pack, kernel.unpack):
        function.argtypes, function.restype = [ctypes.c_void_p] + 3 * [ctypes.c_int], None
    return kernel


class _Transit:
    """The buffers of a block's `sides` along one `axis`, for the first `unknowns` of each node."""

    def __init__(self, scheme: FiniteElements, fields: np.ndarray, axis: int, unknowns: int, sides: list[Side]) -> None:
        self._runs = [scheme.layout.runs(axis, nodes, unknowns) for nodes, _, _ in sides]
        self.messages, rows = [], []
        for (starts, floats), (_, rank, tag) in zip(self._runs, sides, strict=True):
            buffer = np.empty((len(fields), len(starts) * floats), np.float32)
            self.messages.append((buffer, rank, tag))
            rows.append([*(one.ctypes.data for one in (fields, buffer, starts)), len(starts), floats, fields.shape[1]])
        self._table = np.array(rows, np.uint64)  # `side` in halo.c
        self.table = self._table.ctypes.data, len(rows)


class SideHalos:
    """Those of one block along one axis. `beside` gives the ranks below and above, and `tag` marks the block."""

    def __init__(self, scheme: FiniteElements, fields: np.ndarray, axis: int, beside: Sequence[int], tag: int) -> None:
        own, held = scheme.tile.local(scheme.tile.owned)[axis], len(scheme.tile.held[axis])
        below, above = own.start, held - own.stop
        leaving, arriving = [], []
        if below:
            leaving.append((slice(below, 2 * below), beside[0], 2 * tag))
            arriving.append((slice(0, below), beside[0], 2 * tag + 1))
        if above:
            leaving.append((slice(own.stop - above, own.stop), beside[1], 2 * tag + 1))
            arriving.append((slice(own.stop, held), beside[1], 2 * tag))
        self._transits = {
            unknowns: [_Transit(scheme, fields, axis, unknowns, sides) for sides in (leaving, arriving)]
            for unknowns in (3, 6)
        }
        self._kernel = _kernel()

    def pack(self, low: int, high: int, unknowns: int, sends: list[Message], receives: list[Message]) -> None:
        """Add the messages for the block's columns low ≤ i < high, with a node's 3 displacements or all 6 unknowns."""
        leaving, arriving = self._transits[unknowns]
        self._kernel.pack(*leaving.table, low, high)
        for buffer, rank, tag in leaving.messages:
            sends.append((buffer[: high - low], rank, tag))
        receives += arriving.messages

    def unpack(self, low: int, high: int, unknowns: int) -> None:
        """Take in those messages, once they have come."""
        self._kernel.unpack(*self._transits[unknowns][1].table, low, high)

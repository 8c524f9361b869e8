"""A raster as finite elements that span several cells each way, and the stiffness of their grains."""

import ctypes
from dataclasses import dataclass

import numpy as np

from ..kernels import library
from ..polycrystal import Box, Grains, box_of, cells_in


@dataclass(eq=False)
class Elements:
    """`Grains` on a grid that is `side` times coarser. A last axis lists the grains of each element's cells.

    Cells that fill no element, at the far end of an axis, are left out.
    """

    source: Grains
    side: int

    def __post_init__(self) -> None:
        self.shape = tuple(cells // self.side for cells in self.source.shape)
        self.cell, self.euler = self.source.cell * self.side, self.source.euler
        self.labels = getattr(self.source, "labels", None)

    def columns(self, start: int, stop: int) -> np.ndarray:
        return self.box(start, stop, ())

    def box(self, start: int, stop: int, across: Box) -> np.ndarray:
        side, dimension = self.side, len(self.shape)
        along, *fine = (slice(side * part.start, side * part.stop) for part in box_of(self.shape, start, stop, across))
        cells = cells_in(self.source, along.start, along.stop, tuple(fine))
        shape = [count // side for count in cells.shape]
        split = cells.reshape([length for count in shape for length in (count, side)])
        return np.moveaxis(split, range(1, 2 * dimension, 2), range(-dimension, 0)).reshape(*shape, side**dimension)


def turned_stiffness(crystals: np.ndarray, phase: np.ndarray, euler: np.ndarray) -> np.ndarray:
    """(grains, 6, 6): each grain's `phase` among the (phases, 6, 6) `crystals`, turned by its Bunge angles.

    It is `rotate_stiffness` of `euler_to_matrix`, in one pass and with no arrays in between.
    """
    euler, crystals = np.ascontiguousarray(euler, np.float64), np.ascontiguousarray(crystals, np.float64)
    phase, turned = np.ascontiguousarray(phase, np.int32), np.empty((len(euler), 6, 6))
    if euler.shape != (len(phase), 3) or crystals.shape[1:] != (6, 6) or (phase.view(np.uint32) >= len(crystals)).any():
        raise ValueError("a grain has no crystal, or no orientation")
    arrays = (ctypes.c_void_p(array.ctypes.data) for array in (euler, phase, crystals, turned))
    library("turning").turn(ctypes.c_int64(len(euler)), *arrays)
    return turned

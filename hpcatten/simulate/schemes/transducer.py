"""A transducer on the grid: the nodes that it covers, and the absorbing layers that stand for the rest of the plate."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

ABSORBER_POWER = 4
"""The damping rises as this power of the depth in a layer."""

ROWS_AT_ONCE = 64


@dataclass(frozen=True)
class Transducer:
    """A disc, or in 2D a strip, in the middle of the face x = 0.

    Attributes
    ----------
    radius : in cells.
    absorber : the cells of the absorbing layer inside each side of the grid.
    margins : the cells by which the grid passes each side of the sample, along y and z. They hold those layers.
    loss : the Np that the fastest wave loses straight through a layer and back.
    through : whether a second disc listens on the far face.
    """

    radius: float
    absorber: int
    margins: tuple[int, ...]
    loss: float
    through: bool = False

    def footprint(self, shape: tuple[int, ...], nodes: Sequence[np.ndarray] | None = None) -> np.ndarray:
        """(ny + 1[, nz + 1]): the share of each node's face that it covers, on a grid of `shape` cells.

        `nodes` picks some along each axis.
        """
        distance = np.sqrt(sum(offset**2 for offset in _offsets(shape, nodes)))
        return np.clip(self.radius + 0.5 - distance, 0, 1)

    def damping(self, shape: tuple[int, ...], courant: float, nodes: Sequence[np.ndarray] | None = None) -> np.ndarray:
        """Γ dt, in ρ (∂v/∂t + 2 Γ v) = div σ, at the same nodes as `footprint`."""
        most = self.loss * (ABSORBER_POWER + 1) * courant / (2 * self.absorber)
        offsets = zip(_offsets(shape, nodes), shape[1:], strict=True)
        depths = (1 - (cells / 2 - np.abs(offset)) / self.absorber for offset, cells in offsets)
        return most * np.asarray(sum(np.maximum(depth, 0) ** ABSORBER_POWER for depth in depths))

    def area(self, shape: tuple[int, ...]) -> float:
        """The cells that it covers. They are counted a few rows at a time, so that no rank holds the whole face."""
        under = (np.flatnonzero(np.abs(offset) < self.radius + 0.5) for offset in _offsets(shape, None))
        along_y, *along_z = under
        rows = ((some, *along_z) for some in np.array_split(along_y, len(along_y) // ROWS_AT_ONCE + 1))
        return math.fsum((self.footprint(shape, nodes) * node_areas(shape, nodes)).sum() for nodes in rows)


def node_areas(shape: tuple[int, ...], nodes: Sequence[np.ndarray]) -> np.ndarray:
    """The cells of a face that belong to each of these `nodes`: one, but half of that on each wall."""
    sides = (np.where(along % cells, 1.0, 0.5) for along, cells in zip(nodes, shape[1:], strict=True))
    return reduce(np.multiply.outer, sides)


def _offsets(shape: tuple[int, ...], nodes: Sequence[np.ndarray] | None) -> tuple[np.ndarray, ...]:
    """The nodes' y and z from the middle of the face, in cells."""
    nodes = nodes or [np.arange(cells + 1) for cells in shape[1:]]
    return np.ix_(*(along - cells / 2 for along, cells in zip(nodes, shape[1:], strict=True)))

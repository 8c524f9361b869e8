"""A transducer on the grid: the nodes that it covers, and the absorbing layers that stand for the rest of the plate."""

from dataclasses import dataclass

import numpy as np

ABSORBER_POWER = 4
"""The damping rises as this power of the depth in a layer."""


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

    def footprint(self, shape: tuple[int, ...]) -> np.ndarray:
        """(ny + 1[, nz + 1]): the share of each node's face that it covers, on a grid of `shape` cells."""
        distance = np.sqrt(sum(offset**2 for offset in _offsets(shape)))
        return np.clip(self.radius + 0.5 - distance, 0, 1)

    def damping(self, shape: tuple[int, ...], courant: float) -> np.ndarray:
        """(ny + 1[, nz + 1]): Γ dt, in ρ (∂v/∂t + 2 Γ v) = div σ."""
        most = self.loss * (ABSORBER_POWER + 1) * courant / (2 * self.absorber)
        depths = (1 - (offset.max() - np.abs(offset)) / self.absorber for offset in _offsets(shape))
        return most * np.asarray(sum(np.maximum(depth, 0) ** ABSORBER_POWER for depth in depths))


def _offsets(shape: tuple[int, ...]) -> tuple[np.ndarray, ...]:
    """The nodes' y and z from the middle of the face, in cells."""
    return np.ix_(*(np.arange(cells + 1) - cells / 2 for cells in shape[1:]))

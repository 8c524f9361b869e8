"""Annealing twins of a cubic crystal: Σ3 lamellae on {111}."""

from dataclasses import dataclass

import numpy as np

from .symmetry import misorientation, multiply

TWIN_AXES = np.array([[1, 1, 1], [-1, 1, 1], [1, -1, 1], [1, 1, -1]]) / np.sqrt(3)

WIDTH_SHAPE = 4
"""The widths of the lamellae follow a gamma distribution of this shape, so their spread is half their mean."""

SIGMA3_TOLERANCE = np.radians(5)
"""Between a measured misorientation and the exact Σ3."""


@dataclass(frozen=True)
class Twins:
    """Parallel lamellae of twin and matrix in turn: the mean `spacing` of their planes in m, and the twins' share."""

    spacing: float
    fraction: float

    @property
    def widths(self) -> np.ndarray:
        """The mean widths of the matrix's lamellae and of the twins, in m."""
        return 2 * self.spacing * np.array([1 - self.fraction, self.fraction])

    def correlation(self, distance: np.ndarray) -> np.ndarray:
        """The correlation of being in a twin, between points that lie `distance` ≥ 0 apart across the lamellae.

        A gamma width is a sum of exponential stages, so a line across them is a Markov chain on a ring of stages.
        """
        rates = np.repeat(WIDTH_SHAPE * self.spacing / self.widths, WIDTH_SHAPE)
        generator = np.roll(np.diag(rates), 1, axis=1) - np.diag(rates)
        in_twin = np.repeat([-self.fraction, 1 - self.fraction], WIDTH_SHAPE)
        exponents, modes = np.linalg.eig(generator)
        amplitudes = (in_twin / rates) @ modes * np.linalg.solve(modes, in_twin) / (in_twin**2 @ (1 / rates))
        return (np.exp(np.multiply.outer(distance / self.spacing, exponents)) @ amplitudes).real


def twins_of(parents: np.ndarray, choice: np.ndarray, dimension: int) -> tuple[np.ndarray, np.ndarray]:
    """The twins (n, 3, 3) of orientations `parents`, and the unit normals (n, dimension) of their lamellae.

    `choice`, from 0 to 1, picks the {111}. A twin is its parent turned by 180° about that plane's normal. In 2D the
    lamellae run along the plane's trace.
    """
    normal = np.einsum("nij,nj->ni", parents, TWIN_AXES[(len(TWIN_AXES) * choice).astype(int)])
    twins = (2 * normal[:, :, None] * normal[:, None] - np.eye(3)) @ parents
    seen = normal[:, :dimension] + 1e-12  # A plane that is the section itself has no trace; any will do.
    return twins, seen / np.linalg.norm(seen, axis=1, keepdims=True)


def is_sigma3(p: np.ndarray, q: np.ndarray) -> np.ndarray:
    """Whether each pair of cubic crystals, as quaternions (n, 4), are twins within `SIGMA3_TOLERANCE`."""
    angles = [misorientation(multiply(p, np.append(0, axis)), q, "cubic") for axis in TWIN_AXES]
    return np.min(angles, axis=0) < SIGMA3_TOLERANCE

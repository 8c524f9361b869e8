"""The curve of any mix, quickly: a table of monomodal curves, and an interaction between the families.

A size is given by its *place* in the allowed range: 0 at the smallest diameter, 1 at the largest, even in log d.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

TABLE_ROWS = 1025

Limits = tuple[float, float]


def place_of(diameter: np.ndarray, limits: Limits) -> np.ndarray:
    """The place of each diameter within `limits`."""
    return np.log(diameter / limits[0]) / np.log(limits[1] / limits[0])


def diameter_at(place: np.ndarray, limits: Limits) -> np.ndarray:
    """The inverse of `place_of`."""
    return limits[0] * (limits[1] / limits[0]) ** place


def spline_weights(known: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The (wanted, known) matrix of not-a-knot cubic interpolation: a parabola or a line through fewer points."""
    from scipy.interpolate import CubicSpline

    return CubicSpline(known, np.eye(known.size))(wanted)


@dataclass(frozen=True, eq=False)
class Forward:
    """α = Σ F_k table(d_k) + features(d, F) · interaction.

    Attributes
    ----------
    table : (TABLE_ROWS, n) monomodal curves at even places.
    features : takes diameters and fractions (..., families) to (..., terms); None for a plain sum.
    interaction : (terms, n).
    """

    limits: Limits
    table: np.ndarray
    features: Callable[[np.ndarray, np.ndarray], np.ndarray] | None = None
    interaction: np.ndarray | None = None

    def single(self, place: np.ndarray) -> np.ndarray:
        """The monomodal curves (..., n) at `place` (...)."""
        position = np.clip(place, 0, 1) * (TABLE_ROWS - 1)
        row = np.minimum(position.astype(int), TABLE_ROWS - 2)
        below = self.table[row]
        return below + (position - row)[..., None] * (self.table[row + 1] - below)

    def excess(self, places: np.ndarray, fractions: np.ndarray) -> np.ndarray | float:
        """What a mix attenuates beyond the sum of its families."""
        if self.features is None or self.interaction is None:
            return 0.0
        return self.features(diameter_at(places, self.limits), fractions) @ self.interaction

    def __call__(self, places: np.ndarray, fractions: np.ndarray) -> np.ndarray:
        """The curves (..., n) of mixes whose families lie along the last axis."""
        return np.einsum("...k,...kn->...n", fractions, self.single(places)) + self.excess(places, fractions)

    def derivatives(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first and second derivatives in ln d of the monomodal curves at `places`."""
        span = np.log(self.limits[1] / self.limits[0])
        step = min(0.03 / span, 0.25)
        middle = np.clip(places, step, 1 - step)
        below, at, above = (self.single(middle + shift * step) for shift in (-1, 0, 1))
        return (above - below) / (2 * step * span), (above - 2 * at + below) / (step * span) ** 2

    def mapped(self, matrix: np.ndarray) -> "Forward":
        """The same model with each curve multiplied by `matrix` (n, m)."""
        interaction = None if self.interaction is None else self.interaction @ matrix
        return replace(self, table=self.table @ matrix, interaction=interaction)


@dataclass(frozen=True, eq=False)
class Misfit:
    """χ² = |target − forward(mix)|² + rest, in coordinates where the errors are independent and of unit size."""

    forward: Forward
    target: np.ndarray
    rest: float

    @classmethod
    def weighted(cls, forward: Forward, alpha: np.ndarray, covariance: np.ndarray) -> "Misfit":
        """Whiten by `covariance`, and keep only the directions in which some mix differs from another."""
        whiten = np.linalg.inv(np.linalg.cholesky(covariance)).T
        rows = (
            forward.table[::16]
            if forward.interaction is None
            else np.vstack([forward.table[::16], forward.interaction])
        )
        _, strength, directions = np.linalg.svd(rows @ whiten, full_matrices=False)
        kept = directions[: max(3, np.sum(strength > 0.02))].T
        white = alpha @ whiten
        target = white @ kept
        return cls(forward.mapped(whiten @ kept), target, float(np.sum((white - kept @ target) ** 2)))

    def residual(self, places: np.ndarray, fractions: np.ndarray) -> np.ndarray:
        """The whitened residuals of mixes."""
        return self.target - self.forward(places, fractions)

    def __call__(self, places: np.ndarray, fractions: np.ndarray) -> np.ndarray:
        """χ² of mixes."""
        return np.sum(self.residual(places, fractions) ** 2, axis=-1) + self.rest

"""What twins add to the spectrum of generated grains: W(|r|) ⟨d dᵀ ρ(n·r)⟩, in the frame where parents are round."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline

from ...correlation.base import Correlation, Shape, radial_rule
from ...material.twins import Twins
from .harmonics import degrees, hankel_for, harmonics, zonal_rule
from .kernel import Kernel, diagonal

SPACINGS = np.geomspace(1e-3, 1e4, 400)
"""The distances, over the spacing of the twin planes, at which the harmonics of ρ are tabulated."""
STEEPNESS_STEP = 1.2
"""A stretch makes lamellae denser in the round frame, by their normal. They are gathered in steps of this factor."""
SIZE_STEP = 0.05
"""In ln d."""
NEGLIGIBLE = 1e-6
"""A W that is below this has reached its end."""


@cache
def _zonal_table(fraction: float, dimension: int) -> CubicSpline:
    """The harmonics ρ_l of ρ(n·r), against the logarithm of r over the spacing."""
    cosines, weights = zonal_rule(dimension, 16)
    distances = np.append(0, np.geomspace(1e-6, 2e4, 4000))
    correlation = np.interp(np.outer(cosines, SPACINGS), distances, Twins(1.0, fraction).correlation(distances))
    return CubicSpline(np.log(SPACINGS), weights @ correlation, axis=1)


def _reach(shape: Shape) -> float:
    knots = shape.knots
    return float(knots[min(np.flatnonzero(np.abs(shape(knots)) > NEGLIGIBLE)[-1] + 1, len(knots) - 1)])


def _gathered(correlation: Correlation) -> Iterator[tuple[float, float, Shape]]:
    """Its parts; or, where they lie closer than `SIZE_STEP`, each shared between the two nearest of a ladder."""
    for shape in dict.fromkeys(part.shape for part in correlation.parts):
        shares, scales = np.array([part[:2] for part in correlation.parts if part.shape is shape]).T
        below, above = np.divmod(np.log(scales / scales.min()) / SIZE_STEP, 1)
        if len(shares) > below.max() + 2:
            shares = np.bincount(
                np.append(below, below + 1).astype(int), np.append(shares * (1 - above), shares * above)
            )
            scales = scales.min() * np.exp(SIZE_STEP * np.arange(len(shares)))
        yield from ((share, scale, shape) for share, scale in zip(shares, scales, strict=True))


@dataclass(frozen=True, eq=False)
class Lamellae:
    """One phase's twins.

    Attributes
    ----------
    steepness : (steps,) lengths of the normals in the round frame.
    weights : (levels, steps × degrees, channels, bins): the kernel's, for each level of `flatness`.
    variances : (steps,) of d, at the middle level.
    """

    twins: Twins
    dimension: int
    steepness: np.ndarray
    weights: np.ndarray
    variances: np.ndarray

    @classmethod
    def of(cls, twins: Twins, normals: np.ndarray, moments: np.ndarray, kernel: Kernel) -> "Lamellae":
        """From the parents' `normals` in the round frame, and their (levels, n, pairs) parts of ⟨d dᵀ⟩."""
        dimension, length = normals.shape[1], np.linalg.norm(normals, axis=1)
        count = int(np.log(length.max() / length.min()) / np.log(STEEPNESS_STEP) + 1.999)
        steepness, angular = np.geomspace(length.min(), length.max(), count), harmonics(normals / length[:, None]).T
        hats = (np.interp(np.log(length), np.log(steepness), row) for row in np.eye(count))
        gathered = np.stack([angular * hat @ moments for hat in hats], axis=1)
        by_degree = (degrees(dimension) == degree for degree in np.unique(degrees(dimension)))
        weights = [np.tensordot(gathered[:, :, own], kernel.weights[:, :, own], ((2, 3), (2, 3))) for own in by_degree]
        variances = gathered[len(moments) // 2, :, 0] @ diagonal(3 * dimension - 3)
        return cls(twins, dimension, steepness, np.concatenate(weights, axis=1), variances)

    def _correlation(self, r: np.ndarray) -> np.ndarray:
        """(degrees, steps, r)."""
        spacings = np.clip(np.outer(self.steepness, r) / self.twins.spacing, SPACINGS[0], SPACINGS[-1])
        return _zonal_table(self.twins.fraction, self.dimension)(np.log(spacings))

    def _integral(self, parents: Correlation, degree: int, power: int) -> float:
        """∫ W ρ_l r^power dr, over all parents."""
        r, weights = radial_rule(parents.reach * np.append(0, 2.0 ** np.arange(-16, 1)), 0.0)
        integrals = self._correlation(r)[degree // 2] @ (weights * parents(r) * r**power)
        return float(np.average(integrals, weights=self.variances + np.finfo(float).tiny))

    def length(self, parents: Correlation) -> float:
        """∫ W ρ dr, over all directions."""
        return self._integral(parents, 0, 0)

    def flatness(self, parents: Correlation) -> float:
        """The second harmonic of the spectrum of W ρ about n: 0 if a parent holds no plane, and 1 if it holds many."""
        return float(np.clip(-self.dimension * self._integral(parents, 2, -1), 0, 1))

    def scattering(self, parents: Correlation, blend: np.ndarray, q: np.ndarray) -> np.ndarray:
        """(channels, frequencies), for wavenumbers (bins, frequencies) and that `blend` of the levels."""
        weights, hankel = np.tensordot(blend, self.weights, 1), hankel_for(self.dimension, parents.reach * q.max())
        total = np.zeros((weights.shape[1], q.shape[1]))
        for share, scale, shape in _gathered(parents):
            reach = scale * _reach(shape)
            radial = self._correlation(reach * hankel.radii) * shape(reach / scale * hankel.radii)
            table = np.tensordot(weights, np.concatenate(radial @ hankel.matrix.swapaxes(1, 2)), (0, 0))
            total += share * reach**self.dimension * hankel.at(table, q * reach).sum(axis=1)
        return total

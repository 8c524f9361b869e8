"""The spectrum of generated grains, which needs no raster.

Two points in different parents are strangers. In one parent, the source is m + d χ: m is the mean over its matrix and
its twins, and χ tells the two apart, with a mean of 0 and a variance of 1. So each phase adds, by its share,

    W(|r / stretch|) ⟨m mᵀ + d dᵀ ρ(n·r)⟩

to the covariance, where n is the normal of a parent's lamellae and ρ is the correlation of χ across them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.interpolate import CubicSpline

from ...correlation.base import Correlation, Shape, mixture, radial_rule
from ...errors import InputError
from ...material.fabric import Fabric
from ...material.twins import Twins
from .harmonics import around, degrees, hankel_for, harmonics, solid_angles, zonal_rule
from .kernel import Kernel, diagonal, make_kernel, products
from .medium import Incidence, Medium

SPACINGS = np.geomspace(1e-3, 1e4, 400)
"""The distances, over the spacing of the twin planes, at which the harmonics of ρ are tabulated."""
STEEPNESS_STEP = 1.2
"""A stretch makes lamellae denser in the round frame, by their normal. They are gathered in steps of this factor."""
NEGLIGIBLE = 1e-6
"""A W that is below this has reached its end."""
SPECTRUM_POINTS = 4000


@cache
def _zonal_table(fraction: float, dimension: int) -> CubicSpline:
    """The harmonics ρ_l of ρ(n·r), against the logarithm of r over the spacing."""
    cosines, weights = zonal_rule(dimension, 16)
    distances = np.geomspace(1e-9, 2e4, 4000)
    correlation = np.interp(np.outer(cosines, SPACINGS), distances, Twins(1.0, fraction).correlation(distances))
    return CubicSpline(np.log(SPACINGS), weights @ correlation, axis=1)


def _reach(shape: Shape) -> float:
    knots = shape.knots
    return float(knots[min(np.flatnonzero(np.abs(shape(knots)) > NEGLIGIBLE)[-1] + 1, len(knots) - 1)])


@dataclass(frozen=True, eq=False)
class _Lamellae:
    """One phase's ⟨d dᵀ ρ⟩. `weights` is (steepness, degrees, channels, bins), and `variances` (steepness,)."""

    twins: Twins
    dimension: int
    steepness: np.ndarray
    weights: np.ndarray
    variances: np.ndarray

    @classmethod
    def of(cls, twins: Twins, normals: np.ndarray, moments: np.ndarray, kernel: Kernel) -> "_Lamellae":
        """From the parents' `normals` in the round frame, and their (n, pairs) shares of ⟨d dᵀ⟩."""
        dimension, length = normals.shape[1], np.linalg.norm(normals, axis=1)
        count = int(np.log(length.max() / length.min()) / np.log(STEEPNESS_STEP) + 1.999)
        steepness = np.geomspace(length.min(), length.max(), count)
        hats = np.array([np.interp(np.log(length), np.log(steepness), row) for row in np.eye(count)])
        of_harmonic = np.array([(harmonics(normals / length[:, None]).T * hat) @ moments for hat in hats])
        by_degree = (degrees(dimension) == degree for degree in np.unique(degrees(dimension)))
        weights = [np.tensordot(of_harmonic[:, own], kernel.weights[:, :, own], ((1, 2), (2, 3))) for own in by_degree]
        variances = of_harmonic[:, 0, diagonal(3 * dimension - 3)].sum(axis=1)
        return cls(twins, dimension, steepness, np.stack(weights, axis=1), variances)

    def correlation(self, r: np.ndarray) -> np.ndarray:
        """(degrees, steepness, r)."""
        spacings = np.clip(np.outer(self.steepness, r) / self.twins.spacing, SPACINGS[0], SPACINGS[-1])
        return _zonal_table(self.twins.fraction, self.dimension)(np.log(spacings))

    def scattering(self, parents: Correlation, q: np.ndarray) -> np.ndarray:
        """(channels, frequencies), for wavenumbers (bins, frequencies)."""
        total = np.zeros((self.weights.shape[2], q.shape[1]))
        for share, scale, shape in parents.parts:
            reach = scale * _reach(shape)
            hankel = hankel_for(self.dimension, parents.reach * q.max())
            radial = self.correlation(reach * hankel.radii) * shape(reach / scale * hankel.radii)
            spectra = (radial @ hankel.matrix.swapaxes(-1, -2)).swapaxes(0, 1).reshape(-1, hankel.matrix.shape[1])
            table = np.tensordot(self.weights.reshape(len(spectra), *self.weights.shape[2:]), spectra, (0, 0))
            total += share * reach**self.dimension * hankel.at(table, q * reach).sum(axis=1)
        return total


class GeneratedGrains:
    """The scattering by a fabric's grains.

    Parameters
    ----------
    fabric : Fabric
    parents : sequence of Correlation
        For each phase that has a share, the W(r) that its parents would have unstretched, with r in m.
    incidence : Incidence
    """

    def __init__(self, fabric: Fabric, parents: Sequence[Correlation], incidence: Incidence) -> None:
        dimension = incidence.dimension
        stretch = np.array(fabric.stretch or [1.0] * dimension)
        if len(stretch) != dimension:
            raise InputError(f"microstructure.stretch has {len(stretch)} numbers, and the theory is {dimension}D")
        phases, self.parents = [phase for phase in fabric.phases if phase.fraction > 0], parents
        populations = [phase.population(dimension) for phase in phases]
        count = populations[0].stiffness.shape[1]
        shares = np.concatenate([one.fraction * each.shares for one, each in zip(phases, populations, strict=True)])
        every = np.concatenate([each.stiffness for each in populations]).reshape(-1, 6, 6)
        self.medium = Medium(every, np.repeat(shares / count, count), fabric.density, stretch, incidence)
        self.kernel = make_kernel(self.medium, any(phase.twins for phase in phases))
        sources = [self.medium.sources(each.stiffness) for each in populations]
        mean = shares @ np.concatenate(sources).mean(axis=1)

        self.between: list[np.ndarray] = []
        self.within: list[_Lamellae | None] = []
        for phase, population, regions in zip(phases, populations, sources, strict=True):
            whole = np.tensordot(population.shares, regions, 1) - mean
            self.between.append(phase.fraction * products(whole, whole).mean(axis=0))
            lamellae = None
            if phase.twins and population.normals is not None:
                moments = phase.fraction * population.shares.prod() * products(*2 * [regions[1] - regions[0]]) / count
                lamellae = _Lamellae.of(phase.twins, population.normals * stretch, moments, self.kernel)
            self.within.append(lamellae)
        squares = diagonal(len(mean))
        self.variances = np.array([[one[squares].sum(), 0.0] for one in self.between])
        self.variances[:, 1] = [one.variances.sum() if one else 0.0 for one in self.within]
        self.variance = float(self.variances.sum())
        self.crystal = phases[self.variances.sum(axis=1).argmax()].crystal

    def scattering(self, frequency: np.ndarray, scale: float = 1.0) -> np.ndarray:
        """(1, channels, frequencies), with the parents `scale` times as large. The twins keep their spacing."""
        omega, dimension = 2 * np.pi * frequency, self.medium.incidence.dimension
        q, total = np.outer(self.kernel.slowness, omega), 0.0 * omega
        for parents, between, within in zip(self.parents, self.between, self.within, strict=True):
            parents = parents.scaled(scale)
            if len(parents.parts) == 1:
                spectrum = parents.spectrum(q, dimension)
            else:
                knots = np.sinh(np.linspace(0, np.arcsinh(q.max() * parents.reach), SPECTRUM_POINTS)) / parents.reach
                spectrum = np.interp(q, knots, parents.spectrum(knots, dimension))
            total = total + (self.kernel.weights[:, :, 0] @ between) @ spectrum
            total += within.scattering(parents, q) if within else 0
        return total[None] * omega ** (dimension + 1)

    @property
    def correlation(self) -> Correlation:
        """The parents' W, each phase by what it scatters."""
        return mixture(self.parents, self.variances.sum(axis=1) + np.finfo(float).tiny)

    def shortening(self, scale: float = 1.0) -> float:
        """∫ R dr of the sources, over all directions, as a share of that of round parents with no twins."""
        dimension, (polar, weights) = self.medium.incidence.dimension, radial_rule(np.array([0, np.pi]), 40.0)
        directions = around(0, dimension, polar, 32).reshape(-1, dimension)
        angles = solid_angles(dimension, polar, weights, 32)
        lost = 0.0
        for parents, within in zip(self.parents, self.within, strict=True):
            if within:
                r, weights = radial_rule(parents.reach * np.append(0, 2.0 ** np.arange(-12, 1)), 0.0)
                lost += within.variances @ (1 - within.correlation(scale * r)[0]) @ (weights * parents(r))
        kept = 1 - lost / self.variance / self.correlation.integral(1) if lost else 1.0
        return kept * float(np.average(1 / np.linalg.norm(directions / self.medium.stretch, axis=1), weights=angles))

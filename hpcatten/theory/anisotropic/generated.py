"""The spectrum of generated grains, which needs no raster.

Two points in different parents are strangers. In one parent, the source is m + d χ: m is the mean over its matrix and
its twins, and χ tells the two apart, with a mean of 0 and a variance of 1. So each phase adds, by its share,

    W(|r / stretch|) ⟨m mᵀ + d dᵀ ρ(n·r)⟩

to the covariance, where n is the normal of a parent's lamellae and ρ is the correlation of χ across them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...correlation.base import Correlation, mixture, radial_rule
from ...errors import InputError
from ...material.fabric import Fabric
from .harmonics import around, solid_angles
from .kernel import diagonal, make_kernel, products
from .lamellae import Lamellae
from .medium import Incidence, Medium

LEVELS = np.array([0, 0.5, 1])
"""Of the lamellae's flatness. The sources are solved at these, and a parabola joins them."""
SPECTRUM_POINTS = 4000


@dataclass(frozen=True, eq=False)
class _Term:
    """One phase: its `parents`' W, its (levels, pairs) share of ⟨m mᵀ⟩ `between` them, and the twins `within`."""

    parents: Correlation
    between: np.ndarray
    within: Lamellae | None


def _spectrum(correlation: Correlation, q: np.ndarray, dimension: int) -> np.ndarray:
    """Through a table, for a distribution of sizes."""
    if len(correlation.parts) == 1:
        return correlation.spectrum(q, dimension)
    knots = np.sinh(np.linspace(0, np.arcsinh(q.max() * correlation.reach), SPECTRUM_POINTS)) / correlation.reach
    return np.interp(q, knots, correlation.spectrum(knots, dimension))


class GeneratedGrains:
    """The scattering by a fabric's grains.

    Parameters
    ----------
    fabric : Fabric
    parents : sequence of Correlation
        For each phase that has a share, the W(r) that its parents would have unstretched, with r in m.
    incidence : Incidence
    """

    is_section = False

    def __init__(self, fabric: Fabric, parents: Sequence[Correlation], incidence: Incidence) -> None:
        dimension = incidence.dimension
        stretch = np.array(fabric.stretch or [1.0] * dimension)
        if len(stretch) != dimension:
            raise InputError(f"microstructure.stretch has {len(stretch)} numbers, and the theory is {dimension}D")
        phases = [phase for phase in fabric.phases if phase.fraction > 0]
        populations, twinned = [phase.population(dimension) for phase in phases], any(one.twins for one in phases)
        count = populations[0].stiffness.shape[1]
        shares = np.concatenate([one.fraction * each.shares for one, each in zip(phases, populations, strict=True)])
        every = np.concatenate([each.stiffness for each in populations]).reshape(-1, 6, 6)
        self.medium = Medium(every, np.repeat(shares / count, count), fabric.density, stretch, incidence)
        self.kernel, self.terms = make_kernel(self.medium, twinned), []

        # (regions, levels, n, components) for each phase.
        sources = [self.medium.parents_sources(each, LEVELS) for each in populations]
        mean = np.tensordot(shares, np.concatenate(sources).mean(axis=2, keepdims=True), 1)
        for phase, population, regions, correlation in zip(phases, populations, sources, parents, strict=True):
            whole, within = np.tensordot(population.shares, regions, 1) - mean, None
            if phase.twins and population.normals is not None:
                moments = phase.fraction * population.shares.prod() * products(*2 * [regions[1] - regions[0]]) / count
                within = Lamellae.of(phase.twins, population.normals * stretch, moments, self.kernel)
            self.terms.append(_Term(correlation, phase.fraction * products(whole, whole).mean(axis=1), within))
        self.variances = np.array([term.between[1] @ diagonal(mean.shape[-1]) for term in self.terms])
        self.variances += [term.within.variances.sum() if term.within else 0.0 for term in self.terms]
        self.variance, self.crystal = float(self.variances.sum()), phases[self.variances.argmax()].crystal

    def scattering(self, frequency: np.ndarray, scale: float = 1.0) -> np.ndarray:
        """(1, channels, frequencies), with the parents `scale` times as large. The twins keep their spacing."""
        omega, dimension = 2 * np.pi * frequency, self.medium.incidence.dimension
        q, total = np.outer(self.kernel.slowness, omega), 0.0 * omega
        for term in self.terms:
            parents = term.parents.scaled(scale)
            flatness = term.within.flatness(parents) if term.within else 0.0
            blend = np.polyval(np.polyfit(LEVELS, np.eye(len(LEVELS)), 2), flatness)
            total = total + self.kernel.weights[:, :, 0] @ (blend @ term.between) @ _spectrum(parents, q, dimension)
            total += term.within.scattering(parents, blend, q) if term.within else 0
        return total[None] * omega ** (dimension + 1)

    @property
    def correlation(self) -> Correlation:
        """The parents' W, each phase by what it scatters, and as long as the stretch leaves it over all directions."""
        dimension, (polar, weights) = self.medium.incidence.dimension, radial_rule(np.array([0, np.pi]), 40.0)
        lengths = 1 / np.linalg.norm(around(0, dimension, polar, 32) / self.medium.stretch, axis=-1).ravel()
        parents = mixture([term.parents for term in self.terms], self.variances + np.finfo(float).tiny)
        return parents.scaled(float(np.average(lengths, weights=solid_angles(dimension, polar, weights, 32))))

    def strength(self, scale: float = 1.0) -> float:
        """The sources' variance in Pa², less the part that lamellae average out along a parent."""
        twinned = ((term.within, term.parents.scaled(scale)) for term in self.terms if term.within)
        return self.variance - sum(one.variances.sum() * (1 - one.length(w) / w.integral(1)) for one, w in twinned)

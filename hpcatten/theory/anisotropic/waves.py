"""From second-order scattering to the coherent wave.

The corrected theory of plain grains has terms of higher order, and levels off in the geometric regime. Their effect is
taken over from plain grains of the same size, in proportion to the variance that texture and twins leave at that size.
"""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ...correlation.base import Correlation
from ...material import Crystal
from ..accuracy import Accuracy, foreign_to_atlas
from ..aggregate import make_aggregate
from ..green import GrainRule
from ..medium import WAVES, check_frequency
from ..polarised import CorrectedWave, corrected, second_order
from .medium import Medium

FABRIC_ERROR = 0.03
"""What a fabric adds to the corrected theory's relative standard deviation. ``python -m validation.fabrics.score`` sets
the sum beside the scatter of simulation."""

SECTION_ERROR = 0.08
"""Of α at all frequencies alike, where a section stands for a volume. It covers the gaps that
``python -m validation.fabrics.maps`` finds where the metal is indeed alike around the wave."""

MOST_COUPLING = 0.01
"""Between the two shear waves, as `plane_wave` gives it, before a caveat."""


class Scatterer(Protocol):
    """`GeneratedGrains` or `MeasuredGrains`. `crystal` is the main phase's."""

    medium: Medium
    crystal: Crystal
    is_section: bool

    @property
    def correlation(self) -> Correlation:
        """The W of round grains that are as long, over all directions."""

    def strength(self, scale: float = 1.0) -> float:
        """∫ R dr of the sources over ∫ W dr, in Pa², for grains `scale` times as large."""

    def scattering(self, frequency: np.ndarray, scale: float = 1.0) -> np.ndarray:
        """(estimates, channels, frequencies) to second order, for grains `scale` times as large."""


@dataclass(frozen=True, eq=False)
class FabricWave:
    """The coherent wave in a metal that is not plain. The arrays have one entry a frequency.

    Attributes
    ----------
    alpha, alpha_to_l : ndarray
        The attenuation in Np/m, and the part of it that goes into quasi-longitudinal waves.
    backscatter : ndarray
        The differential cross-section of a unit volume at 180°, in 1/(m sr); in 2D, in 1/(m rad).
    sampling : ndarray
        The standard error in Np/m that a raster's finite size leaves; 0 for generated kinds.
    medium : Medium
        The reference medium, with the wave's long-wave `speed` in m/s.
    correlation : Correlation
        The W of plain grains of the same size.
    corrected : CorrectedWave or None
        For the corrected model: the same α, with the phase velocity, the whole uncertainty and the caveats.
    """

    alpha: np.ndarray
    alpha_to_l: np.ndarray
    backscatter: np.ndarray
    sampling: np.ndarray
    medium: Medium
    correlation: Correlation
    corrected: CorrectedWave | None


def _higher_orders(
    scatterer: Scatterer, scales: np.ndarray, frequency: np.ndarray
) -> tuple[np.ndarray, np.ndarray, CorrectedWave]:
    """The factors (scales, frequencies) on α and on the speed; and the wave of the plain grains that they come from."""
    dimension, wave = scatterer.medium.incidence.dimension, scatterer.medium.incidence.wave
    correlation, scaled = scatterer.correlation, np.outer(scales, frequency)
    plain = corrected(scatterer.crystal, correlation, scaled, dimension, wave)
    if not plain.alpha.any():
        return 1 + plain.alpha, 1 + plain.alpha, plain
    aggregate = make_aggregate(scatterer.crystal, dimension)
    variance, second = (
        np.trace(aggregate.wave_variance(WAVES.index(wave))),
        second_order(aggregate, correlation, scaled, wave),
    )
    share = np.minimum([[scatterer.strength(scale) / variance] for scale in scales], 1)
    excess = np.divide(second, plain.alpha, out=np.ones_like(plain.alpha), where=plain.alpha > 0)
    return 1 / (1 + share * (excess - 1)), (plain.velocity / plain.medium.speed(wave)) ** share, plain


def _positive(estimates: np.ndarray) -> np.ndarray:
    """The estimates, raised together where their mean falls below half its standard error."""
    mean, error = estimates.mean(axis=0), estimates.std(axis=0) / np.sqrt(max(len(estimates) - 1, 1))
    return estimates + np.maximum(error / 2 - mean, 0)


def _widened(accuracy: Accuracy) -> Accuracy:
    small, large = (float(np.hypot(error, FABRIC_ERROR)) for error in (accuracy.small, accuracy.large))
    return replace(accuracy, small=small, large=large)


def fabric_wave(scatterer: Scatterer, frequency: np.ndarray) -> FabricWave:
    """Attenuation and backscatter from the spectrum of the stiffness. It issues no warning.

    Parameters
    ----------
    scatterer : GeneratedGrains or MeasuredGrains
        The metal, the wave and the model.
    frequency : ndarray
        (n,) in Hz.

    Returns
    -------
    FabricWave
    """
    frequency, medium, correlation = np.atleast_1d(check_frequency(frequency)), scatterer.medium, scatterer.correlation
    estimates = _positive(scatterer.scattering(frequency))
    to_l, to_t, back = estimates.mean(axis=0)
    sampling = estimates[:, :2].sum(axis=1).std(axis=0) / np.sqrt(max(len(estimates) - 1, 1))
    if medium.incidence.model == "born":
        return FabricWave(to_l + to_t, to_l, back, sampling, medium, correlation, None)
    (factor,), (pace,), plain = _higher_orders(scatterer, np.ones(1), frequency)
    alpha, accuracy, largest = factor * (to_l + to_t), _widened(plain.accuracy), GrainRule(correlation).largest
    uncertainty = np.hypot(alpha * accuracy(frequency * largest), factor * sampling)
    uncertainty = np.hypot(uncertainty, SECTION_ERROR * scatterer.is_section * alpha)
    caveats = [foreign_to_atlas(scatterer.crystal, medium.incidence.dimension), accuracy.caveat(frequency, largest)]
    if medium.coupling > MOST_COUPLING:
        caveats.append("the texture splits this shear wave into a fast and a slow one; α is that of neither alone")
    wave = CorrectedWave(
        frequency,
        alpha,
        factor * to_l,
        pace * medium.speed,
        uncertainty,
        medium.isotropic,
        accuracy,
        tuple(filter(None, caveats)),
    )
    return FabricWave(alpha, wave.alpha_to_l, back, factor * sampling, medium, correlation, wave)


def size_surface(scatterer: Scatterer, scales: np.ndarray, frequency: np.ndarray) -> tuple[np.ndarray, Accuracy]:
    """α (estimates, scales, frequencies) in Np/m for grains `scales` times as large, and the law of its error."""
    each = [_positive(scatterer.scattering(frequency, scale))[:, :2].sum(axis=1) for scale in scales]
    surface, (factor, _, plain) = np.stack(each, axis=1), _higher_orders(scatterer, scales, frequency)
    return surface * (factor if scatterer.medium.incidence.model == "corrected" else 1), _widened(plain.accuracy)

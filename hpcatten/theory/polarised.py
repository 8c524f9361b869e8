"""Second-order theory about the self-consistent medium, with the grains' polarisation in place of δC.

With ξ = δC (1 + P₀ δC)⁻¹, Eshelby's polarisation, a wave's modulus changes by −⟨ξ (P − P₀) ξ⟩. P is the Green
operator of `green`, and P₀ its static value. That is Born's formula with ξ for δC, and holds while a grain is small.
Two effects of higher order carry it through the stochastic regime.

- A grain scatters its own scattered wave again. Putting P₀ + μ (P − P₀) in the polarisation counts a share μ of that.
  μ rises to 1 as the grain outgrows the shear wavelength, and ξ then gives way to δC.
- The scattered wave runs through other grains, which slow and damp it. So a second pass takes P in the medium that
  lies part of the way to the first pass's answer, and at the first pass's complex k.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from ..correlation.base import Correlation
from ..errors import HpcattenError
from ..material import Crystal, Isotropic
from .accuracy import Accuracy, accuracy_of, foreign_to_atlas
from .aggregate import Aggregate, make_aggregate
from .green import GrainRule, green_parts, static_green, strain_basis
from .medium import WAVES, Medium, check_frequency, check_wave
from .spectral import spectral_form

CROSSOVER = 4.7
"""The k_T d at which μ is halfway to 1, with d the grains' mean diameter by volume. It is fitted to the atlas."""
LEAST_SHARE = 0.02
"""Keeps μ from 0, where its difference quotient would lose all precision."""
MEDIUM_SHARE = 0.6
"""How far towards the first pass's answer the second pass's medium lies. It is fitted to the atlas."""
MOST_DECAY = 3.0
"""In Np over one of the largest grains, of the k that the second pass takes."""
NODES = np.concatenate([np.arange(-4.8, -0.1, 0.4), np.arange(0, 16, 0.15)])
"""The ln k_T d of the largest grains at which the theory is solved. A spline joins them. Below the first, α is a power
of the frequency and the velocity is constant."""
GEOMETRIC_PHASE, LEVELLING = 1.5, 0.3
"""Past this ε kd the theory fails, and the curve levels off within so much of ln f, near 1 / (2 × mean chord)."""
ISOTROPIC = 1e-5
"""A stiffness that varies by less with the orientation scatters less than rounding shows."""


@dataclass(frozen=True, eq=False)
class CorrectedWave:
    """The coherent wave by the corrected theory. The arrays have the shape of `frequency`.

    Attributes
    ----------
    frequency : ndarray
        In Hz.
    alpha : ndarray
        The attenuation in Np/m.
    alpha_to_l : ndarray
        The part of `alpha` that goes into L waves. The rest goes into T waves.
    velocity : ndarray
        The phase velocity in m/s.
    uncertainty : ndarray
        The standard deviation in Np/m of simulation about `alpha`, as measured on the atlas.
    medium : Isotropic
        The self-consistent medium. In 2D it is that of plane strain.
    accuracy : Accuracy
        The law of `uncertainty` for this crystal and wave.
    caveats : tuple of str
        How the case lies outside the atlas, if it does.
    """

    frequency: np.ndarray
    alpha: np.ndarray
    alpha_to_l: np.ndarray
    velocity: np.ndarray
    uncertainty: np.ndarray
    medium: Isotropic
    accuracy: Accuracy
    caveats: tuple[str, ...]


def _moduli(aggregate: Aggregate, medium: np.ndarray, parts: np.ndarray, share: np.ndarray) -> np.ndarray:
    """(n, 2): the L and T moduli that the grains give a `medium` in which P − P₀ is the sum of `parts`."""
    static = static_green(medium, aggregate.dimension)
    at_rest = aggregate.effective(medium, static)
    moving = aggregate.effective(medium, static + share[:, None, None] * parts.sum(axis=0))
    return at_rest + (moving - at_rest) / share[:, None]


def _solve(aggregate: Aggregate, rule: GrainRule, omega: np.ndarray, own: int) -> tuple[np.ndarray, np.ndarray]:
    """The complex k of wave `own`, and the share of its loss that goes into L waves. ω is in units that make ρ = 1."""
    dimension, start = aggregate.dimension, aggregate.moduli
    size = omega / np.sqrt(start[1]) * rule.diameter
    share = LEAST_SHARE + (1 - LEAST_SHARE) * size**2 / (CROSSOVER**2 + size**2)
    parts = green_parts(rule, start, omega, omega / np.sqrt(start[:, None]), dimension)
    first = np.stack([_moduli(aggregate, start, parts[:, wave], share)[:, wave] for wave in (0, 1)], axis=1)

    # Within one large grain the wave is not damped, so its decay must not outweigh that of W.
    k, most = omega / np.sqrt(first[:, own]), MOST_DECAY / rule.largest
    k = k.real + 1j * most * np.tanh(k.imag / most)
    medium = start + MEDIUM_SHARE * (first - start)
    second = _moduli(aggregate, medium, green_parts(rule, medium, omega, k[None], dimension)[:, 0], share)[:, own]

    losses = np.sum(parts[:, own].imag * aggregate.source_variance(own), axis=(2, 3))
    return omega / np.sqrt(second), losses[0] / losses.sum(axis=0)


def _interpolated(aggregate: Aggregate, rule: GrainRule, omega: np.ndarray, own: int) -> np.ndarray:
    """(3, ...): α, its share into L waves and the phase velocity, from the `NODES` about `omega`."""
    speeds = np.sqrt(aggregate.moduli)
    size = omega / speeds[1] * rule.largest
    place = np.log(np.maximum(size, np.exp(NODES[0])))
    geometric = GEOMETRIC_PHASE / aggregate.speed_scatter[own] * speeds[own] / speeds[1] * rule.largest / rule.diameter
    past = np.maximum(place - np.log(geometric), 0)
    place = place - past + LEVELLING * np.tanh(past / LEVELLING)
    low, high = np.searchsorted(NODES, [place.min(), place.max()])
    nodes = NODES[max(min(low, len(NODES) - 1) - 2, 0) : max(high + 2, 4)]
    solved = np.exp(nodes) * speeds[1] / rule.largest
    k, share = _solve(aggregate, rule, solved, own)
    if not (k.imag > 0).all():
        raise HpcattenError("the corrected theory finds no loss for this W(r): it is not that of any equiaxed grains")
    log_alpha, share, velocity = CubicSpline(nodes, [np.log(k.imag), share, solved / k.real], axis=1)(place)
    rayleigh = np.minimum(size / np.exp(NODES[0]), 1) ** (aggregate.dimension + 1)
    return np.array([np.exp(log_alpha) * rayleigh, np.clip(share, 0, 1), velocity])


def second_order(aggregate: Aggregate, correlation: Correlation, frequency: np.ndarray, wave: str) -> np.ndarray:
    """α in Np/m by Born's formula with ξ for δC: `corrected` without its two effects of higher order."""
    dimension, basis = aggregate.dimension, strain_basis(aggregate.dimension)
    covariance = np.einsum("Ikl,IJ,Jmn->klmn", basis, aggregate.wave_variance(WAVES.index(wave)), basis)
    medium, alpha = Medium(aggregate.medium, wave, dimension, covariance, np.nan), np.zeros_like(frequency)
    alpha[frequency > 0] = spectral_form(medium, correlation, frequency[frequency > 0]).sum(axis=0)
    return alpha


def corrected(
    crystal: Crystal, correlation: Correlation, frequency: np.ndarray, dimension: int, wave: str = "L"
) -> CorrectedWave:
    """Attenuation and phase velocity by the theory that agrees with simulation for strong scatterers.

    k = ω √(ρ / M), with M = M_self-consistent − ⟨ξ (P − P₀) ξ⟩ to second order in the grains' polarisation ξ. It
    issues no warning: see the result's `caveats`.

    Parameters
    ----------
    crystal, correlation, frequency, dimension, wave
        As for `attenuation`. The crystal may have any symmetry.

    Returns
    -------
    CorrectedWave
        In Np/m and m/s, with the theory's own uncertainty.
    """
    check_wave(wave)
    frequency, aggregate, rule = check_frequency(frequency), make_aggregate(crystal, dimension), GrainRule(correlation)
    slowness = np.sqrt(crystal.density / aggregate.unit)
    alpha, share, velocity = 0 * frequency, 0 * frequency, np.full_like(frequency, aggregate.medium.speed(wave))
    if frequency.size and np.ptp(aggregate.stiffness, axis=0).max() > ISOTROPIC:
        alpha, share, velocity = _interpolated(aggregate, rule, 2 * np.pi * frequency * slowness, WAVES.index(wave))
        velocity = velocity / slowness
    foreign = foreign_to_atlas(crystal, dimension)
    accuracy = accuracy_of(aggregate, wave, bool(foreign))
    uncertainty = alpha * accuracy(frequency * rule.largest)
    caveats = tuple(filter(None, [foreign, accuracy.caveat(frequency, rule.largest)]))
    return CorrectedWave(frequency, alpha, alpha * share, velocity, uncertainty, aggregate.medium, accuracy, caveats)

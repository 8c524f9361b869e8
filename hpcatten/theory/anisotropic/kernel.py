"""What a spectrum of sources takes from a wave.

Sources whose stress has the spectrum S(q) scatter into each plane wave of the medium, along n and with the strain E:

    α = k / 2M · Σ_waves ∫ π κ^D / (2 (2π)^D M_n) · Eᵀ S(κn − ke) E dn.

M and k are the incident wave's modulus and wavenumber, and M_n and κ the scattered one's. Every q is ω times a
slowness that does not depend on ω. So the integral is gathered once, by the size of that slowness.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ...correlation.base import gauss_panels
from .harmonics import around, harmonics, solid_angles
from .medium import Medium, tractions

POLAR_EDGES = np.pi / 16 * np.concatenate([[0], 2.0 ** np.arange(-10, 0), np.arange(1, 17)])
"""Of the panels in the angle of scattering. They crowd into the forward peak."""
POLAR_ORDER, AZIMUTHS = 5, 48
FINE_BINS, EVEN_BINS = 80, 200
CHANNELS = "to L", "to T", "back"


def products(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The upper triangle (..., pairs) of the symmetric product of vectors (..., components)."""
    rows, columns = np.triu_indices(first.shape[-1])
    return (first[..., rows] * second[..., columns] + first[..., columns] * second[..., rows]) / 2


def diagonal(components: int) -> np.ndarray:
    """Which of the `products` are squares."""
    return np.equal(*np.triu_indices(components))


def return_strength(dimension: int, speed: float, modulus: float) -> float:
    """The cross-section at 180° over ω^(D + 1) Eᵀ S(2k) E: 1 / (16π² c⁴ M²) in 3D, and 1 / (8π c³ M²) in 2D."""
    return 1 / ((8 * np.pi if dimension == 2 else 16 * np.pi**2) * speed ** (dimension + 1) * modulus**2)


@dataclass(frozen=True, eq=False)
class Kernel:
    """Each of the `CHANNELS` is ω^(D + 1) Σ weights[channel, b, h, p] S_hp(ω slowness[b]).

    S_hp is the harmonic h of the product p of the sources, in the frame where stretched grains are round.
    """

    slowness: np.ndarray
    weights: np.ndarray


def make_kernel(medium: Medium, directional: bool) -> Kernel:
    """Unless the spectrum is `directional` in the round frame, one harmonic is enough."""
    dimension, along = medium.incidence.dimension, medium.incidence.along
    polar, weights = (part.ravel() for part in gauss_panels(POLAR_EDGES[:-1], np.diff(POLAR_EDGES), POLAR_ORDER))
    directions = around(along, dimension, polar, AZIMUTHS).reshape(-1, dimension)
    to_strain, forward = tractions(directions), np.eye(dimension)[along] / medium.speed
    moduli, motions = np.linalg.eigh(to_strain.swapaxes(-1, -2) @ medium.stiffness @ to_strain)
    own = np.sqrt(medium.density / moduli)
    strength = np.pi * own**dimension / (2 * (2 * np.pi) ** dimension * moduli) / (2 * medium.speed * medium.modulus)
    strength *= solid_angles(dimension, polar, weights, AZIMUTHS)[:, None]

    # One row for each scattered wave, of which the fastest is L, and a last one for the wave that comes straight back.
    strength = np.append(strength, return_strength(dimension, medium.speed, medium.modulus))
    channel = np.append(np.tile(np.arange(dimension) < dimension - 1, len(directions)), 2)
    strain = np.vstack([(to_strain @ motions).swapaxes(-1, -2).reshape(-1, len(medium.strain)), medium.strain])
    change = np.vstack([(own[..., None] * directions[:, None] - forward).reshape(-1, dimension), 2 * forward])
    size = np.linalg.norm(change * medium.stretch, axis=1)

    even = np.linspace(0, size.max(), EVEN_BINS + 1)
    bins = np.unique(np.concatenate([[0, size[-1]], np.geomspace(even[1] / 100, even[15], FINE_BINS), even[16:]]))
    place = np.minimum(np.interp(size, bins, np.arange(len(bins))), len(bins) - 1 - 1e-9)
    rows, columns = channel * len(bins) + place.astype(int), np.arange(len(size))
    entries = np.append(strength * (1 - place % 1), strength * (place % 1))
    gather = csr_array(
        (entries, (np.append(rows, rows + 1), np.tile(columns, 2))), (len(CHANNELS) * len(bins), len(size))
    )
    angular = harmonics(change * medium.stretch / size[:, None]) if directional else np.ones((len(size), 1))
    angular, pairs = np.ascontiguousarray(angular), products(strain, strain) * (2 - diagonal(len(medium.strain)))
    gathered = np.stack([gather.multiply(pair).tocsr() @ angular for pair in pairs.T], axis=-1)
    return Kernel(bins, gathered.reshape(len(CHANNELS), len(bins), *gathered.shape[1:]))

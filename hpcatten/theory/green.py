"""The Green operator for strain of an isotropic medium, averaged over a grain in which a wave runs along x.

    P(k, ω) = ∫ W(r) Γ(r, ω) exp(−ikx) dr = Σ_γ Σ_n N_γn I_γn / ρc_γ²,    γ = L, T;  n = 0, 2, 4

    2D: I_γn = δ_n0 + (iπ/2) k_γ² ∫ W J_n(kr) H_n(k_γ r) r dr
    3D: I_γn = δ_n0 + i k_γ³ ∫ W j_n(kr) h_n(k_γ r) r² dr

N_γ(n) is the sum of the projectors on the strains of the plane waves γ that run along n, and N_γn are its harmonics
about x. At ω = 0, P is Eshelby's tensor of a ball times the compliance. Strains and stiffnesses are in Mandel's
orthonormal basis: 11, 22, 33, 23, 13, 12, or in 2D 11, 22, 12.
"""

from functools import cache

import numpy as np

from ..correlation.base import Correlation, radial_rule
from ..material.crystal import VOIGT_INDEX
from .bessel import check_phase, outgoing, regular

COMPONENTS = {2: [0, 1, 5], 3: [0, 1, 2, 3, 4, 5]}
MANDEL = np.sqrt([1, 1, 1, 2, 2, 2])
LEAST_PHASE, MOST_PHASE = 27.0, 5e4
"""Over the reach of W: what the coarsest radial rule resolves, and what the finest can in a little memory."""
MOST_PANELS, MOST_OCTAVES = 4, 20
"""A W with many knots is smooth enough for a panel to span several, though not more than an octave."""


def to_mandel(stiffness: np.ndarray, dimension: int) -> np.ndarray:
    """From Voigt matrices (..., 6, 6); in 2D, their part for plane strain."""
    return (stiffness * np.outer(MANDEL, MANDEL))[..., *np.ix_(*2 * [COMPONENTS[dimension]])]


def polarisation(contrast: np.ndarray, green: np.ndarray) -> np.ndarray:
    """ξ = δC (1 + P δC)⁻¹, for contrasts (..., components, components)."""
    return np.linalg.solve(np.eye(green.shape[-1]) + contrast @ green, contrast)


@cache
def strain_basis(dimension: int) -> np.ndarray:
    """(components, dimension, dimension): the unit strains of Mandel's basis."""
    return np.array([(VOIGT_INDEX[:dimension, :dimension] == at) / MANDEL[at] for at in COMPONENTS[dimension]])


@cache
def harmonics(dimension: int) -> np.ndarray:
    """(2, 3, components, components): N_γn."""
    if dimension == 2:
        theta = 2 * np.pi * np.arange(9) / 9
        directions = np.stack([np.cos(theta), np.sin(theta)], axis=1)
        weights = np.cos(np.outer(theta, [0, 2, 4])) * [1, 2, 2] / 9
    else:
        cosine, rule = (np.repeat(values, 5) for values in np.polynomial.legendre.leggauss(5))
        around = np.sqrt(1 - cosine**2) * np.exp(2j * np.pi * np.arange(25) / 5)
        directions = np.stack([cosine, around.real, around.imag], axis=1)
        weights = np.polynomial.legendre.legvander(cosine, 4)[:, ::2] * [1, 5, 9] * rule[:, None] / 10
    tractions = np.einsum("Iij,aj->aIi", strain_basis(dimension), directions)
    normal = np.einsum("aIi,ai->aI", tractions, directions)
    longitudinal = normal[:, :, None] * normal[:, None]
    return np.einsum("an,gaIJ->gnIJ", weights, [longitudinal, tractions @ tractions.swapaxes(1, 2) - longitudinal])


def static_green(moduli: np.ndarray, dimension: int) -> np.ndarray:
    """(..., components, components): P at ω = 0, in media whose L and T waves have the `moduli` ρc², (..., 2)."""
    return np.tensordot(1 / moduli, harmonics(dimension)[:, 0], 1)


class GrainRule:
    """Integrals of a W, on few nodes.

    Attributes
    ----------
    diameter : (8/3) ∫ W dr, which for balls is their mean diameter by volume.
    largest : (8/5) ∫ W r⁴ dr / ∫ W r³ dr, which is the diameter of equal balls, and near the largest in a mix.
    """

    def __init__(self, correlation: Correlation) -> None:
        self.correlation, knots = correlation, correlation.knots
        picked = np.linspace(0, len(knots) - 1, MOST_PANELS + 1).round().astype(int)
        doublings = knots[np.searchsorted(knots, knots[-1] / 2.0 ** np.arange(MOST_OCTAVES))]
        self._knots = np.union1d(knots[picked], doublings)
        self._rules: dict[float, tuple[np.ndarray, np.ndarray]] = {}
        r, weights = self.nodes(LEAST_PHASE / correlation.reach)
        self.diameter = 8 / 3 * float(weights.sum())
        self.largest = 8 / 5 * float(np.abs(weights) @ r**4 / (np.abs(weights) @ r**3))

    def nodes(self, wavenumber: float) -> tuple[np.ndarray, np.ndarray]:
        """Distances, and weights that hold W, for an integrand that oscillates up to that `wavenumber`."""
        if wavenumber not in self._rules:
            r, weights = radial_rule(self._knots, wavenumber)
            self._rules[wavenumber] = r, weights * self.correlation(r)
        return self._rules[wavenumber]


def green_parts(rule: GrainRule, moduli: np.ndarray, omega: np.ndarray, k: np.ndarray, dimension: int) -> np.ndarray:
    """(2, waves, n, components, components): the L and T terms of P(k, ω) − P(k, 0), where ρ = 1.

    The `moduli`, (2,) or (n, 2), and the incident wavenumbers `k`, (waves, n), may be complex.
    """
    moduli = np.broadcast_to(moduli, (omega.size, 2)).T
    kappas, reach = omega / np.sqrt(moduli), rule.correlation.reach
    check_phase(rule.correlation, 2 * np.abs(kappas).max(), MOST_PHASE)
    integrals = np.zeros((3, 2, *k.shape), complex)
    # The rule grows with the frequency, so frequencies far apart do not share one.
    steps = np.ceil(np.log(np.maximum(2 * np.abs(kappas[1]) * reach / LEAST_PHASE, 1)) / np.log(3))
    fastest = LEAST_PHASE * 3**steps / reach
    for wavenumber in np.unique(fastest):
        some, (r, weights) = fastest == wavenumber, rule.nodes(wavenumber)
        incident = regular(np.outer(k[:, some], r).ravel(), dimension)[0:5:2].reshape(3, 1, len(k), -1, r.size)
        scattered = outgoing(np.outer(kappas[:, some], r).ravel(), dimension).reshape(3, 2, 1, -1, r.size)
        integrals[..., some] = (incident * scattered) @ (weights * r ** (dimension - 1))
    integrals *= (kappas**dimension / moduli)[:, None] * (np.pi / 2 if dimension == 2 else 1)
    return np.einsum("ngwf,gnIJ->gwfIJ", integrals, harmonics(dimension))

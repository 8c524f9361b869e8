"""What plain grains send straight back."""

import numpy as np

from ..correlation.base import Correlation
from ..errors import InputError
from ..material import Crystal, Isotropic
from ..material.fabric import Phase
from .aggregate import make_aggregate
from .anisotropic.kernel import return_strength
from .green import polarisation, static_green, to_mandel
from .medium import WAVES, check_frequency, make_medium


def backscatter(
    crystal: Crystal,
    correlation: Correlation,
    frequency: np.ndarray,
    dimension: int = 3,
    wave: str = "L",
    model: str = "born",
    *,
    reference: str | Isotropic = "voigt",
) -> np.ndarray:
    """The differential cross-section of a unit volume at 180°, into the same wave, by single scattering.

    It is k⁴ Var[δC] Ŵ(2k) / (4π ρc²)² in 3D, and k³ Var[δC] Ŵ(2k) / (8π ρ²c⁴) in 2D, where δC is the wave's own
    modulus. Its square root is the figure of merit.

    Parameters
    ----------
    crystal, correlation, frequency, dimension, wave, reference
        As for `attenuation`.
    model : {"born", "corrected"}
        The corrected one takes the self-consistent medium, and the grains' polarisation in place of δC.

    Returns
    -------
    ndarray
        In 1/(m sr), or in 2D in 1/(m rad), in the shape of `frequency`.
    """
    if model not in ("born", "corrected"):
        raise InputError(f'the model must be "born" or "corrected", not {model!r}')
    reference = make_aggregate(crystal, dimension).medium if model == "corrected" else reference
    medium, (grains,) = make_medium(crystal, dimension, wave, reference), Phase("", crystal).population().stiffness
    contrast = to_mandel(grains - medium.reference.stiffness, dimension)
    if model == "corrected":
        contrast = polarisation(contrast, static_green(np.array([medium.modulus(one) for one in WAVES]), dimension))
    own = contrast[:, 0, 0] if wave == "L" else contrast[:, -1, -1] / 2
    omega, speed = 2 * np.pi * check_frequency(frequency), medium.reference.speed(wave)
    strength = return_strength(dimension, speed, medium.modulus(wave)) * own.var()
    return strength * omega ** (dimension + 1) * np.maximum(correlation.spectrum(2 * omega / speed, dimension), 0)

"""Which regime of scattering each frequency is in, and how far the Born approximation can be trusted there."""

from dataclasses import dataclass

import numpy as np

from ..correlation.base import Correlation
from ..material import Crystal, Isotropic, anisotropy_index
from ..units import MHZ
from .born import attenuation
from .medium import check_frequency, make_medium

REGIMES = ("Rayleigh", "stochastic", "geometric")
MOST_LOSS = 0.1
"""The loss within one grain, in Np, past which Born is not trusted. Born's relative error is of that order."""
MOST_ZENER = 3.2
"""Past it, finite elements part from second-order theory (Huang, Huthwaite, Rokhlin and Lowe 2022)."""


@dataclass(frozen=True, eq=False)
class Regimes:
    """Arrays with one entry a frequency.

    Attributes
    ----------
    frequency : ndarray
        In Hz.
    kd : ndarray
        The incident wavenumber times d = 2 ∫ W dr, which is 2a for exp(−r/a) and 3/4 of a ball's diameter.
    index : ndarray
        0 for Rayleigh, kd < 1; 1 for stochastic; 2 for geometric, ε kd > 1. ε is the relative scatter of the wave's
        speed, so one grain then shifts the phase by a radian.
    born_trusted : ndarray
        Whether one grain takes so little from the wave that the Born step holds.
    """

    frequency: np.ndarray
    kd: np.ndarray
    index: np.ndarray
    born_trusted: np.ndarray

    @property
    def names(self) -> list[str]:
        return [REGIMES[index] for index in self.index]

    def born_warning(self) -> str | None:
        """What to tell the user of a Born curve.

        Returns
        -------
        str or None
            The frequency from which it fails, if it does.
        """
        if self.born_trusted.all():
            return None
        return (
            f"the Born approximation is not to be trusted from {self.frequency[~self.born_trusted].min() / MHZ:.4g} "
            f"MHz up, where one grain takes over {MOST_LOSS:g} Np from the wave or shifts its phase by a radian. "
            'Set theory.model = "stanke-kino"'
        )


def regimes(
    crystal: Crystal,
    correlation: Correlation,
    frequency: np.ndarray,
    dimension: int,
    wave: str = "L",
    *,
    reference: str | Isotropic = "voigt",
) -> Regimes:
    """The regime of scattering at each frequency.

    Parameters
    ----------
    crystal, correlation, frequency, dimension, wave, reference
        As for `attenuation`.

    Returns
    -------
    Regimes
    """
    frequency = np.atleast_1d(check_frequency(frequency))
    medium = make_medium(crystal, dimension, wave, reference)
    length = correlation.integral(1)
    kd = medium.wavenumber(wave, frequency) * 2 * length
    index = np.where(kd < 1, 0, np.where(medium.speed_scatter * kd > 1, 2, 1))
    # Born leaves the factor exp(αr) out of an integral of W(r), so the path that counts is W's mean distance.
    path = correlation.integral(2) / (2 * np.pi * length)
    loss = path * attenuation(crystal, correlation, frequency, dimension, wave, reference=medium.reference)
    return Regimes(frequency, kd, index, (loss <= MOST_LOSS) & (index < 2))


def equivalent_zener(crystal: Crystal) -> float:
    """The Zener ratio, from 1 up, of a cubic crystal that is as anisotropic as this one."""
    half_sum = 1 + anisotropy_index(crystal) * 5 / 12
    return float(half_sum + np.sqrt(half_sum**2 - 1))


def anisotropy_warning(crystal: Crystal) -> str | None:
    """What to tell the user of a curve by Born or by Stanke and Kino for this crystal, if anything."""
    if (zener := equivalent_zener(crystal)) <= MOST_ZENER:
        return None
    return (
        f"the crystal scatters strongly, as a cubic one with a Zener ratio of {zener:.2f}. Above {MOST_ZENER:g}, "
        "second-order theory in δC, with or without the Born step, parts from simulation"
    )

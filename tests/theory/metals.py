"""What the theory's tests share."""

import numpy as np
import pytest

from hpcatten.material import Crystal, crystal_named, voigt

TITANIUM = crystal_named("beta-titanium")
NU = (134 - 110 - 2 * 36) * 1e9

every_wave = pytest.mark.parametrize(("dimension", "wave"), [(2, "L"), (2, "T"), (3, "L"), (3, "T")])


def frequency_at(wavenumber, wave, crystal=TITANIUM):
    return np.asarray(wavenumber, dtype=float) * voigt(crystal).speed(wave) / (2 * np.pi)


def weakened(crystal, factor):
    """The crystal with the same Voigt average and `factor` times the anisotropy."""
    mean = voigt(crystal).stiffness
    return Crystal(mean + factor * (crystal.stiffness - mean), crystal.density)

"""Diffraction against the Rayleigh integral, and reflection losses against closed forms."""

import numpy as np
import pytest

from hpcatten.errors import InputError
from hpcatten.measure.ascan.measurement import Band, measure_echoes
from hpcatten.measure.corrections import Setup, lommel
from tests.measure.synthetic import DENSITY, THICKNESS, VELOCITY, alpha, echoes, recorded

pytestmark = pytest.mark.filterwarnings("ignore::hpcatten.errors.HpcattenWarning")


def rayleigh(wavenumber, radius, distance):
    """(ik/2π) ∬ exp(−ikR)/R over source and receiver discs, per area and over the plane wave; no Fresnel step.

    The pairs of points that lie ρ apart across the beam are counted by the area that two shifted discs share.
    """
    nodes, weights = np.polynomial.legendre.leggauss(600)
    apart, weights = (nodes + 1) * radius, weights * radius
    half = apart / (2 * radius)
    shared = 2 / np.pi * (np.arccos(half) - half * np.sqrt(1 - half**2))
    length = np.hypot(distance, apart)
    waves = np.exp(-1j * np.multiply.outer(wavenumber, length - distance))
    return 1j * wavenumber * (waves @ (weights * shared * apart / length))


@pytest.mark.parametrize("s", [0.2, 0.5, 1.0, 1.64, 2.4, 5.0, 30.0])
def test_lommel_is_the_rayleigh_integral(s):
    wavelength, radius = 0.15e-3, 6e-3
    exact = rayleigh(2 * np.pi / wavelength, radius, s * radius**2 / wavelength)
    assert lommel(np.array(s)) == pytest.approx(exact, abs=2e-3)


def test_a_diffracted_trace_gives_the_law_only_with_the_correction():
    def beam(frequency, number):
        return rayleigh(2 * np.pi * frequency / VELOCITY, 3e-3, 2 * number * THICKNESS)

    # A path of any length makes it Lommel's beam, where direct contact has the elastic plate's.
    trace, setup = recorded(echoes(beam=beam)), Setup(diameter=6e-3, path=1e-4, path_velocity=100)
    result = measure_echoes(trace, THICKNESS, setup=setup, band=Band(4e6, 11e6, 8))
    # What is left is Fresnel's approximation, for a radius of only two to six wavelengths.
    assert result.curve.alpha == pytest.approx(alpha(result.curve.frequency), abs=0.5)
    assert result.velocity.value == pytest.approx(VELOCITY, rel=1e-4)
    assert (result.uncorrected - result.curve.alpha).max() > 10


def test_a_water_path_counts_as_metal_in_the_ratio_of_the_wavelengths():
    frequency = np.array([5e6, 10e6])
    setup = Setup(diameter=12e-3, coupling="immersion", density=DENSITY, path=50e-3)
    exact = rayleigh(2 * np.pi * frequency / VELOCITY, 6e-3, 0.1 + 2 * 50e-3 * 1482 / VELOCITY)
    assert setup.beam(frequency, 0.1, VELOCITY) == pytest.approx(exact, abs=3e-3)


def test_reflection_losses():
    assert Setup(coupling="contact", density=3000, impedance=6e6).round_trip(6000) == pytest.approx(0.5)
    assert Setup(coupling="immersion", density=3000, impedance=6e6).round_trip(6000) == pytest.approx(0.25)
    assert Setup(coupling="immersion", density=7850).round_trip(5900) == pytest.approx(0.88, abs=0.001)
    assert Setup(coupling="contact", density=7850).round_trip(5900) is None


@pytest.mark.parametrize(
    ("parts", "flag"),
    [
        ({"coupling": "immersion"}, "`density=`"),
        ({"coupling": "immersion", "density": 7850.0, "diameter": 0.01}, "`path=`"),
        ({"strip": True}, "`strip=`: it needs its width"),
        ({"path": 1.0}, "`path_velocity=`"),
        ({"impedance": 1e6}, "`coupling="),
        ({"reflection": 1.5}, "`reflection=`"),
        ({"diameter": -1.0}, "`diameter=`: -1.0 is outside the range"),
    ],
)
def test_half_a_setup_names_what_is_missing(parts, flag):
    with pytest.raises(InputError, match=flag):
        Setup(**parts)

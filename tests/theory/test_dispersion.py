import numpy as np
import pytest
from scipy.integrate import quad

from hpcatten.material import Crystal, crystal_named, self_consistent, voigt
from hpcatten.theory import attenuation, dispersion, equal_grains, exponential, regimes, size_distribution
from hpcatten.theory.medium import make_medium
from hpcatten.theory.regimes import anisotropy_warning
from tests.theory.metals import NU, TITANIUM, every_wave, frequency_at, weakened

A = 50e-6


@every_wave
def test_born_is_the_limit_of_weak_scattering(dimension, wave):
    w, frequency = equal_grains(A, dimension), frequency_at(np.geomspace(1e-3, 10, 9) / A, wave)
    gaps = []
    for factor in (0.1, 0.01):
        crystal = weakened(TITANIUM, factor)
        full = dispersion(crystal, w, frequency, dimension, wave).alpha
        gaps.append(np.abs(full / attenuation(crystal, w, frequency, dimension, wave) - 1).max())
    assert gaps[1] < 1e-4
    assert gaps[0] / gaps[1] == pytest.approx(100, rel=0.05)


@pytest.mark.parametrize("wave", "LT")
def test_static_speed_is_that_of_second_order_homogenisation(wave):
    medium = voigt(TITANIUM)
    cavity = medium.shear * (9 * medium.bulk + 8 * medium.shear) / (6 * medium.bulk + 12 * medium.shear)
    shear = medium.shear - 6 / 25 * (NU / 2) ** 2 / (medium.shear + cavity)
    speed = np.sqrt((shear if wave == "T" else medium.bulk + 4 * shear / 3) / medium.density)
    assert dispersion(TITANIUM, exponential(A), [0, 1e3], 3, wave).velocity == pytest.approx(speed, rel=1e-7)


def test_another_reference_does_not_count_the_softening_twice():
    found = dispersion(TITANIUM, exponential(A), 1e3, 3, "T", reference="self-consistent").velocity
    expected = self_consistent(TITANIUM).speed("T")
    assert abs(found - expected) < 0.2 * (voigt(TITANIUM).speed("T") - expected)


def self_energy(medium, k, frequency):
    """Σ a² for W = exp(−r/a), as an integral over wave vectors, with k in units of 1/a."""
    dimension = medium.dimension
    nodes, weights = np.polynomial.legendre.leggauss(400)
    theta = np.pi * (nodes + 1) / 2
    measure = np.pi / 2 * weights * (1 / np.pi if dimension == 2 else 2 * np.sin(theta) / np.pi)
    series = np.polynomial.chebyshev.chebval if dimension == 2 else np.polynomial.legendre.legval
    total = 0
    for wave, harmonics in medium.patterns.items():
        kappa, pattern = A * medium.wavenumber(wave, frequency), measure * series(np.cos(theta), harmonics)

        def shell(q, kappa=kappa, pattern=pattern):
            spectrum = (1 + q * q + k * k - 2 * q * k * np.cos(theta)) ** (-(dimension + 1) / 2)
            return pattern @ spectrum * q ** (dimension + 1) / (q + kappa)

        near = quad(shell, 0, 2 * kappa, weight="cauchy", wvar=kappa, complex_func=True)[0]
        far = quad(lambda q, kappa=kappa: shell(q) / (q - kappa), 2 * kappa, np.inf, complex_func=True)[0]
        total += (near + far + 1j * np.pi * shell(kappa)) / medium.modulus(wave)
    return total


@every_wave
def test_roots_solve_the_equation_written_in_wave_vectors(dimension, wave):
    medium = make_medium(TITANIUM, dimension, wave)
    found = dispersion(TITANIUM, exponential(A), frequency_at(np.array([0.3, 3, 30]) / A, wave), dimension, wave)
    for frequency, alpha, velocity in zip(found.frequency, found.alpha, found.velocity, strict=True):
        k = 2 * np.pi * frequency / velocity + 1j * alpha
        modulus = medium.mean_modulus - self_energy(medium, k * A, frequency)
        assert k**2 * modulus / (4428 * (2 * np.pi * frequency) ** 2) == pytest.approx(1, abs=1e-6)


@every_wave
@pytest.mark.parametrize("kind", ["exponential", "equal", "bimodal"])
def test_geometric_limit_is_half_a_neper_a_mean_chord(dimension, wave, kind):
    crystal = weakened(TITANIUM, 0.2 if wave == "T" else 1)
    w = {
        "exponential": exponential(A),
        "equal": equal_grains(A, dimension),
        "bimodal": size_distribution([A, 2 * A], [0.5, 0.5], dimension),
    }[kind]
    scatter = make_medium(crystal, dimension, wave).speed_scatter
    k = (5 if kind == "exponential" else 40) / (scatter * w.mean_chord)
    found = dispersion(crystal, w, frequency_at(k, wave), dimension, wave)
    assert found.alpha * w.mean_chord == pytest.approx(0.5, rel=0.1)
    assert abs(found.velocity / voigt(crystal).speed(wave) - 1) == pytest.approx(scatter, rel=0.1)


@pytest.mark.parametrize("name", ["aluminium", "steel-304", "alpha-titanium"])
@pytest.mark.parametrize("wave", "LT")
def test_the_branch_does_not_depend_on_the_frequencies_asked_for(name, wave):
    crystal, w = crystal_named(name), size_distribution([A / 3, A], [0.5, 0.5], 3)
    frequency = frequency_at(np.geomspace(1, 1000, 121) / A, wave, crystal)
    dense = dispersion(crystal, w, frequency, 3, wave)
    sparse = dispersion(crystal, w, frequency[::-40], 3, wave)
    assert (dense.alpha > 0).all()
    assert sparse.alpha == pytest.approx(dense.alpha[::-40], rel=1e-6)
    assert sparse.velocity == pytest.approx(dense.velocity[::-40], rel=1e-8)


def test_an_isotropic_crystal_does_not_disperse():
    glass = Crystal.cubic(200e9, 100e9, 50e9, 2000)
    found = dispersion(glass, exponential(A), [1e6, 1e8], 3)
    assert found.velocity == pytest.approx(1e4)
    assert found.alpha == pytest.approx(0, abs=1e-15)


@pytest.mark.parametrize("wave", "LT")
@pytest.mark.parametrize("w", [exponential(A), equal_grains(A, 3)], ids=["exponential", "equal"])
def test_born_is_close_where_it_is_trusted_and_far_off_deep_in_the_geometric_regime(wave, w):
    crystal = crystal_named("aluminium")
    frequency = frequency_at(np.geomspace(0.01, 600, 40) / w.mean_chord, wave, crystal)
    found = regimes(crystal, w, frequency, 3, wave)
    ratio = attenuation(crystal, w, frequency, 3, wave) / dispersion(crystal, w, frequency, 3, wave).alpha
    assert list(dict.fromkeys(found.names)) == ["Rayleigh", "stochastic", "geometric"]
    assert np.abs(ratio[found.born_trusted] - 1).max() < 0.15
    assert np.abs(ratio[found.born_trusted] - 1).max() > 0.04
    assert ratio[-1] > 10
    assert "not to be trusted" in found.born_warning()


def test_strong_scatterers_are_named():
    assert anisotropy_warning(TITANIUM) is None
    assert "Zener ratio of 3.77" in anisotropy_warning(crystal_named("steel-304"))

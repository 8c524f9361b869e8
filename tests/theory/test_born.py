import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from hpcatten.errors import InputError
from hpcatten.material import Crystal, crystal_named, euler_to_matrix, reuss, rotate_stiffness, voigt
from hpcatten.material.crystal import to_tensor
from hpcatten.theory import (
    attenuation,
    attenuation_parts,
    equal_grains,
    exponential,
    lognormal,
    monomodal_surface,
    size_distribution,
    tabulated,
)
from tests.material.crystals import angles, crystals, triclinic
from tests.theory.metals import NU, TITANIUM, every_wave, frequency_at

both_forms = pytest.mark.parametrize("form", ["spectral", "real-space"])
A = 50e-6
BAND = np.array([5e6, 10e6, 20e6])
VALUES = {
    (2, "L"): [[0.5764, 3.2731, 15.045], [11.096, 38.151, 75.446]],
    (2, "T"): [[4.6061, 15.837, 31.319], [117.39, 487.62, 1911.5]],
    (3, "L"): [[0.1662, 1.6284, 10.808], [12.472, 62.570, 148.04]],
    (3, "T"): [[1.0746, 5.3912, 12.755], [103.29, 590.08, 2702.6]],
}


@both_forms
@every_wave
def test_tabulated_values(dimension, wave, form):
    parts = attenuation_parts(TITANIUM, exponential(A), BAND, dimension, wave, form=form)
    assert parts == pytest.approx(np.array(VALUES[dimension, wave]), rel=2e-4)


@both_forms
@every_wave
@pytest.mark.parametrize("reference", [voigt, reuss])
def test_rayleigh_limit(dimension, wave, form, reference):
    medium = reference(TITANIUM)
    c_l, c_t, speed = medium.speed("L"), medium.speed("T"), medium.speed(wave)
    frequency = frequency_at(1e-3 / A, wave)
    if dimension == 3:
        factor = (2 / c_l**5 + 3 / c_t**5) / ({"L": 750, "T": 1000}[wave] * np.pi)
        sizes = [8 * np.pi * A**3, np.pi / 6 * A**3]
    else:
        to_l, to_t = {"L": (99, 81), "T": (81, 71)}[wave]
        factor = (to_l / c_l**4 + to_t / c_t**4) / 33600
        sizes = [2 * np.pi * A**2, np.pi / 4 * A**2]
    factor *= NU**2 * (2 * np.pi * frequency) ** (dimension + 1) / (4428**2 * speed**3)
    for w, size in zip([exponential(A), equal_grains(A, dimension, "spheres")], sizes, strict=True):
        alpha = attenuation(TITANIUM, w, frequency, dimension, wave, form=form, reference=reference.__name__)
        assert alpha / (factor * size) == pytest.approx(1, rel=1e-4)


@both_forms
@every_wave
def test_stochastic_limit(dimension, wave, form):
    k = 1000 / A
    factor = 4 / 525 if wave == "L" else {2: 3 / 700, 3: 1 / 150}[dimension]
    expected = factor * (NU / (4428 * voigt(TITANIUM).speed(wave) ** 2)) ** 2 * k**2 * A
    parts = attenuation_parts(TITANIUM, exponential(A), frequency_at(k, wave), dimension, wave, form=form)
    assert parts["LT".index(wave)] == pytest.approx(expected, rel=1e-3)


@every_wave
@pytest.mark.parametrize("kind", ["exponential", "spheres", "laguerre", "table"])
def test_forms_agree_at_any_frequency(dimension, wave, kind):
    r = np.linspace(0, 8 * A, 161)
    w = {
        "exponential": lambda: exponential(A / 2),
        "table": lambda: tabulated(r, np.exp(-r / A - (r / A) ** 2 / 4)),
    }.get(kind, lambda: equal_grains(A, dimension, kind))()
    frequency = frequency_at(np.geomspace(1e-3, 1e3, 13) / A, wave)
    spectral, real = (
        attenuation_parts(TITANIUM, w, frequency, dimension, wave, form=form) for form in ("spectral", "real-space")
    )
    assert spectral / real == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize("crystal", [crystal_named("alpha-titanium"), triclinic(1)], ids=["hexagonal", "triclinic"])
@pytest.mark.parametrize("wave", "LT")
def test_any_symmetry_against_random_grains_and_directions(crystal, wave):
    """The spectral formula by Monte Carlo: one random grain and one random scattered direction a draw."""
    rng, count, frequency = np.random.default_rng(0), 60_000, 4e6
    medium = voigt(crystal)
    turns = Rotation.from_quat(rng.normal(size=(count, 4))).as_matrix()
    stress = to_tensor(rotate_stiffness(crystal.stiffness, turns) - medium.stiffness)[:, "LT".index(wave), 0]
    n = rng.normal(size=(count, 3))
    n /= np.linalg.norm(n, axis=1, keepdims=True)
    traction = np.einsum("akl,al->ak", stress, n)
    normal = (traction * n).sum(axis=1) ** 2
    k = 2 * np.pi * frequency / medium.speed(wave)
    found = attenuation_parts(crystal, exponential(A), frequency, 3, wave)
    for alpha, scattered, power in zip(found, "LT", [normal, (traction**2).sum(axis=1) - normal], strict=True):
        speed = medium.speed(scattered)
        kappa = 2 * np.pi * frequency / speed
        spectrum = 8 * np.pi * A**3 / (1 + A**2 * (k**2 + kappa**2 - 2 * k * kappa * n[:, 0])) ** 2
        draws = k / (2 * kappa) * (k * kappa / (crystal.density * speed**2)) ** 2 * spectrum * power / (4 * np.pi)
        assert alpha == pytest.approx(draws.mean(), abs=4 * draws.std() / np.sqrt(count))


@given(crystals, angles, st.sampled_from([2, 3]))
def test_the_crystals_frame_does_not_matter_and_conversion_is_reciprocal(crystal, euler, dimension):
    turned = Crystal(rotate_stiffness(crystal.stiffness, euler_to_matrix(euler)), crystal.density)
    from_l, from_t = (attenuation_parts(crystal, exponential(A), BAND, dimension, wave) for wave in "LT")
    assert attenuation_parts(turned, exponential(A), BAND, dimension) == pytest.approx(from_l, rel=1e-9)
    ratio = (voigt(crystal).speed("T") / voigt(crystal).speed("L")) ** (dimension - 1) / (dimension - 1)
    assert from_t[0] == pytest.approx(ratio * from_l[1], rel=1e-9)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_distribution_is_the_weighted_sum_of_the_surface(dimension):
    diameters, fractions = np.array([60e-6, 130e-6, 250e-6]), np.array([0.2, 0.5, 0.3])
    w = size_distribution(diameters, fractions, dimension)
    surface = monomodal_surface(TITANIUM, diameters, BAND, dimension)
    assert attenuation(TITANIUM, w, BAND, dimension, form="real-space") == pytest.approx(fractions @ surface, rel=1e-5)


@every_wave
@pytest.mark.parametrize("shape", ["laguerre", "spheres"])
def test_a_large_surface_is_what_its_rows_are_alone(dimension, wave, shape):
    diameters, frequency = np.geomspace(1e-6, 1e-3, 200), np.linspace(4e6, 16e6, 20)
    surface = monomodal_surface(TITANIUM, diameters, frequency, dimension, wave, shape=shape)
    for diameter, row in zip(diameters[::20], surface[::20], strict=True):
        alone = attenuation(TITANIUM, equal_grains(diameter, dimension, shape), frequency, dimension, wave)
        assert row / alone == pytest.approx(1, rel=1e-5)


def test_an_isotropic_crystal_and_zero_frequency_give_nothing():
    glass = Crystal.cubic(200e9, 100e9, 50e9, 2500)
    assert attenuation(glass, lognormal(A, 0.3, 3), BAND, 3) == pytest.approx(0, abs=1e-20)
    assert attenuation(TITANIUM, exponential(A), [0, 5e6], 3) == pytest.approx([0, 12.638], rel=1e-4)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"dimension": 1}, "dimension"),
        ({"wave": "P"}, "wave"),
        ({"reference": "best"}, "reference"),
        ({"form": "other"}, "form"),
        ({"frequency": [np.nan]}, "frequencies"),
        ({"frequency": [1e13], "form": "real-space"}, "wavelengths"),
    ],
)
def test_bad_arguments_are_named(change, cause):
    with pytest.raises(InputError, match=cause):
        attenuation(TITANIUM, exponential(A), **{"frequency": BAND, "dimension": 3, **change})

import numpy as np
import pytest
from hypothesis import given

from hpcatten.errors import InputError
from hpcatten.material import NAMES, Crystal, crystal_named, euler_to_matrix, rotate_stiffness
from tests.material.crystals import crystals


def test_cubic_speeds_along_the_axes_of_symmetry():
    c11, c12, c44, density = 134e9, 110e9, 36e9, 4428
    crystal = crystal_named("beta-titanium")
    moduli = {
        (1, 0, 0): [c44, c44, c11],
        (1, 1, 0): [(c11 - c12) / 2, c44, (c11 + c12) / 2 + c44],
        (1, 1, 1): [(c11 - c12 + c44) / 3] * 2 + [(c11 + 2 * c12 + 4 * c44) / 3],
    }
    for direction, expected in moduli.items():
        speeds = crystal.speeds(np.array(direction) / np.linalg.norm(direction))
        assert density * speeds**2 == pytest.approx(expected)
    assert crystal.fastest_speed == pytest.approx(6123, abs=0.5)


def test_a_hexagonal_crystal_is_isotropic_about_c():
    crystal = crystal_named("alpha-titanium")
    turned = rotate_stiffness(crystal.stiffness, euler_to_matrix(np.array([0.7, 0, 0])))
    assert turned == pytest.approx(crystal.stiffness, abs=1e-3)
    assert crystal.density * crystal.speeds(np.array([0, 0, 1.0])) ** 2 == pytest.approx([46.8e9, 46.8e9, 180.6e9])


@given(crystals)
def test_fastest_speed_is_the_maximum_over_directions(crystal):
    directions = np.random.default_rng(0).normal(size=(3000, 3))
    sampled = crystal.speeds(directions / np.linalg.norm(directions, axis=1, keepdims=True)).max()
    assert sampled * (1 - 1e-5) <= crystal.fastest_speed < sampled * 1.002


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Crystal.cubic(100e9, 120e9, 30e9, 1000), "unstable"),
        (lambda: Crystal.hexagonal(160e9, 90e9, 160e9, 180e9, 40e9, 1000), "unstable"),
        (lambda: Crystal.cubic(100e9, 50e9, 30e9, 0), "density"),
        (lambda: Crystal(np.eye(6) + np.eye(6, k=2) / 10, 1000), "C13 differs from C31"),
        (lambda: Crystal(np.eye(5), 1000), "6 × 6"),
    ],
)
def test_impossible_crystals_are_refused(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


def test_names_as_people_type_them():
    assert [crystal_named(name.upper().replace("-", " ")).name for name in NAMES] == list(NAMES)
    assert crystal_named("β titanium").name == "beta-titanium"
    assert crystal_named("Aluminum").name == "aluminium"
    with pytest.raises(InputError, match='Did you mean "copper"'):
        crystal_named("coper")

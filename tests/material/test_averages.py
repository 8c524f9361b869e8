import numpy as np
import pytest
from hypothesis import given
from scipy.spatial.transform import Rotation

from hpcatten.material import (
    AVERAGES,
    Crystal,
    anisotropy_index,
    crystal_named,
    euler_to_matrix,
    hill,
    reuss,
    rotate_stiffness,
    self_consistent,
    voigt,
)
from tests.material.crystals import angles, crystals

# The 60 rotations of the icosahedron average a tensor of rank 4 exactly.
ICOSAHEDRAL = Rotation.create_group("I").as_matrix()
MANDEL = np.outer(*[np.sqrt([1, 1, 1, 2, 2, 2])] * 2)


def test_voigt_medium_of_beta_titanium():
    medium = voigt(crystal_named("beta-titanium"))
    assert medium.stiffness[[0, 3], [0, 3]] == pytest.approx([153.2e9, 26.4e9])
    assert [medium.speed("L"), medium.speed("T")] == pytest.approx([5882, 2442], abs=0.5)


@given(crystals)
def test_bounds_are_means_over_orientations(crystal):
    turned = rotate_stiffness(crystal.stiffness, ICOSAHEDRAL)
    assert voigt(crystal).stiffness == pytest.approx(turned.mean(axis=0), abs=1)
    assert reuss(crystal).stiffness == pytest.approx(np.linalg.inv(np.linalg.inv(turned).mean(axis=0)), abs=1)


@given(crystals, angles)
def test_estimates_lie_between_the_bounds_in_any_frame(crystal, euler):
    turned = Crystal(rotate_stiffness(crystal.stiffness, euler_to_matrix(euler)), crystal.density)
    for average in (hill, self_consistent):
        assert reuss(crystal).shear < average(crystal).shear < voigt(crystal).shear
        assert reuss(crystal).bulk < average(crystal).bulk < voigt(crystal).bulk
        assert average(turned).stiffness == pytest.approx(average(crystal).stiffness, rel=1e-10)


@pytest.mark.parametrize("name", ["beta-titanium", "aluminium", "steel-304"])
def test_self_consistent_shear_solves_hersheys_cubic(name):
    crystal = crystal_named(name)
    c11, c12, c44 = crystal.stiffness[[0, 0, 3], [0, 1, 3]] / 1e9
    roots = np.roots([8, 5 * c11 + 4 * c12, -c44 * (7 * c11 - 4 * c12), -c44 * (c11 - c12) * (c11 + 2 * c12)])
    assert self_consistent(crystal).shear / 1e9 == pytest.approx(roots.real.max(), rel=1e-10)


@given(crystals)
def test_eshelby_inclusions_take_the_applied_strain_on_average(crystal):
    medium = self_consistent(crystal)
    poisson = (3 * medium.bulk - 2 * medium.shear) / (6 * medium.bulk + 2 * medium.shear)
    volume = np.pad(np.full((3, 3), 1 / 3), (0, 3))
    eshelby = ((1 + poisson) / 3 * volume + 2 * (4 - 5 * poisson) / 15 * (np.eye(6) - volume)) / (1 - poisson)
    contrast = MANDEL * (rotate_stiffness(crystal.stiffness, ICOSAHEDRAL) - medium.stiffness)
    strain = np.linalg.inv(np.eye(6) + eshelby @ np.linalg.inv(MANDEL * medium.stiffness) @ contrast)
    assert strain.mean(axis=0) == pytest.approx(np.eye(6), abs=1e-10)


def test_an_isotropic_crystal_is_its_own_average():
    crystal = Crystal.cubic(200e9, 100e9, 50e9, 1000)
    for average in AVERAGES.values():
        assert average(crystal).stiffness == pytest.approx(crystal.stiffness)


def test_anisotropy_index_follows_the_zener_ratio():
    assert anisotropy_index(crystal_named("beta-titanium")) == pytest.approx(6 * (3 - 1) ** 2 / (5 * 3))

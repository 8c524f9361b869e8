import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from hpcatten.material import crystal_named, random_euler, rotate_stiffness
from hpcatten.material.symmetry import (
    euler_to_quaternion,
    mean_orientations,
    misorientation,
    quaternion_to_matrix,
    rotations,
)
from hpcatten.material.texture import measure_texture

GROUPS = {"cubic": Rotation.create_group("O"), "hexagonal": Rotation.create_group("D6")}
COPPER, TITANIUM = crystal_named("copper"), crystal_named("alpha-titanium")


def quaternions(rotation):
    return np.roll(rotation.as_quat(), 1, axis=-1)


def test_quaternions_follow_scipy():
    euler = random_euler(20, np.random.default_rng(0))
    expected = Rotation.from_euler("ZXZ", euler).as_matrix()
    np.testing.assert_allclose(quaternion_to_matrix(euler_to_quaternion(euler)), expected, atol=1e-14)


@pytest.mark.parametrize(("crystal", "order"), [(COPPER, 24), (TITANIUM, 12)])
def test_the_group_leaves_the_stiffness_alone(crystal, order):
    turned = rotate_stiffness(crystal.stiffness, quaternion_to_matrix(rotations(crystal.symmetry)))
    assert len(turned) == order
    assert np.abs(turned - crystal.stiffness).max() < 1e-3


@given(st.sampled_from(list(GROUPS)), st.integers(0, 10**6))
def test_misorientation_is_the_least_angle_over_scipys_group(symmetry, seed):
    first, second = Rotation.random(2, seed)
    found = misorientation(quaternions(first)[None], quaternions(second)[None], symmetry)
    assert found[0] == pytest.approx((first.inv() * second * GROUPS[symmetry]).magnitude().min())


@pytest.mark.parametrize("symmetry", GROUPS)
def test_the_mean_sees_through_equivalents_and_signs(symmetry):
    rng = np.random.default_rng(1)
    truth, group = Rotation.random(3, 2), np.repeat([0, 1, 2], 40)
    scatter = rng.normal(0, 0.05, (60, 3))
    scatter = Rotation.from_rotvec(np.stack([scatter, -scatter], axis=1).reshape(-1, 3))
    members = quaternions(truth[group] * scatter * GROUPS[symmetry][rng.integers(0, 12, 120)])
    mean = mean_orientations(members * rng.choice([-1, 1], (120, 1)), group, 4, symmetry)
    assert misorientation(mean[:3], quaternions(truth), symmetry).max() < 1e-6
    assert np.isnan(mean[3]).all()


@pytest.mark.parametrize("crystal", [COPPER, TITANIUM])
@pytest.mark.parametrize("grains", [3, 12, 100])
def test_random_grains_are_seldom_called_textured_however_few(crystal, grains):
    rng = np.random.default_rng(grains)
    draws = [measure_texture(crystal, random_euler(grains, rng), rng.lognormal(0, 0.7, grains)) for _ in range(300)]
    assert sum(texture.significant for texture in draws) <= 2


@pytest.mark.parametrize(("axis", "share"), [((0, 0, 1), 1), ((1, 1, 1), 2 / 3), ((1, 1, 0), 1 / 4)])
def test_fibres_have_the_strength_of_the_cubic_harmonic(axis, share):
    """Only the m = 0 term survives a turn about the fibre: √(7/12) for ⟨001⟩, scaled by K₄ of the axis."""
    upright = Rotation.from_rotvec(
        np.cross(axis, [0, 0, 1]) / (np.hypot(*axis[:2]) or 1) * np.arctan2(np.hypot(*axis[:2]), axis[2])
    )
    turns = Rotation.from_rotvec(np.outer(np.arange(5000) * 2 * np.pi / 5000, [0, 0, 1]))
    euler = (turns * upright * Rotation.from_rotvec([1e-5, 0, 0])).as_euler("ZXZ")
    texture = measure_texture(COPPER, euler, np.ones(5000))
    assert texture.strength == pytest.approx(share * (7 / 12) ** 0.5, abs=1e-3)
    assert texture.strong

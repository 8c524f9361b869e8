import numpy as np
import pytest
from hypothesis import example, given
from scipy.spatial.transform import Rotation
from scipy.stats import kstest

from hpcatten.material import crystal_named, euler_to_matrix, matrix_to_euler, random_euler, rotate_stiffness
from hpcatten.material.crystal import to_tensor
from tests.material.crystals import angles, crystals


@given(angles)
def test_matrices_are_scipys(euler):
    assert euler_to_matrix(euler) == pytest.approx(Rotation.from_euler("ZXZ", euler).as_matrix(), abs=1e-14)


@given(angles)
@example(np.array([1.0, 0.0, 2.0]))
@example(np.array([1.0, np.pi, 2.5]))
def test_angles_come_back_from_a_matrix(euler):
    matrix = euler_to_matrix(euler)
    assert euler_to_matrix(matrix_to_euler(matrix)) == pytest.approx(matrix, abs=1e-7)


@given(crystals, angles)
def test_bond_matrix_turns_the_tensor(crystal, euler):
    a = euler_to_matrix(euler)
    expected = np.einsum("ip,jq,kr,ls,pqrs->ijkl", a, a, a, a, to_tensor(crystal.stiffness))
    assert to_tensor(rotate_stiffness(crystal.stiffness, a)) == pytest.approx(expected, abs=1e-2)


@given(angles)
def test_cubic_tensor_follows_from_the_crystal_axes(euler):
    a, unit = euler_to_matrix(euler), np.eye(3)
    pairs = np.einsum("ij,kl->ijkl", unit, unit)
    expected = 110 * pairs + 36 * (pairs.transpose(0, 2, 1, 3) + pairs.transpose(0, 2, 3, 1))
    expected += (134 - 110 - 2 * 36) * np.einsum("im,jm,km,lm->ijkl", a, a, a, a)
    turned = rotate_stiffness(crystal_named("beta-titanium").stiffness, a)
    assert to_tensor(turned) / 1e9 == pytest.approx(expected, abs=1e-11)


def test_random_orientations_have_the_haar_distribution_of_angles():
    turn = Rotation.from_euler("ZXZ", random_euler(20_000, np.random.default_rng(0))).magnitude()
    assert kstest(turn, lambda angle: (angle - np.sin(angle)) / np.pi).pvalue > 1e-3

"""The DG time step: safe for any crystal, and close to the true limit."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hpcatten.material import Crystal, crystal_named, euler_to_matrix, random_euler, reuss, rotate_stiffness, voigt
from hpcatten.simulate.schemes.dg import FLUXES
from hpcatten.simulate.schemes.dg_stability import decay_rate, impedances, in_plane, upwind_courant
from tests.simulate.dg_problem import Problem

CRYSTALS = {
    "beta-titanium": crystal_named("beta-titanium"),
    "alpha-titanium": crystal_named("alpha-titanium"),
    "Zener 50": Crystal.cubic(100e9, 96e9, 100e9, 5000),
    "Zener 0.02": Crystal.cubic(100e9, 0, 1e9, 5000),
    "nearly fluid": Crystal.cubic(100e9, 99.8e9, 0.1e9, 5000),
    "fast shear": Crystal.cubic(100e9, -49e9, 74.5e9, 5000),
    "layered": Crystal.hexagonal(1000e9, 180e9, 15e9, 36e9, 4e9, 2000),
}
every_crystal = pytest.mark.parametrize("crystal", CRYSTALS.values(), ids=CRYSTALS)


def random_crystal(seed):
    root = np.random.default_rng(seed).standard_normal((6, 6))
    return Crystal((root @ root.T + 0.01 * np.eye(6)) * 1e10, 5000)


def turned(crystal, count):
    return rotate_stiffness(crystal.stiffness, euler_to_matrix(random_euler(count, np.random.default_rng(1))))


def energies(problem, values, steps, times):
    found = []
    for _ in range(times):
        found.append(problem.plain.energy(problem.in_si(values)))
        values = problem.run(values, problem.whole_sweep(steps, loaded=False))
    return np.array(found)


def with_even_energy(problem):
    """The problem's noise, with as much energy in each stress as in each velocity."""
    values = problem.values.reshape(problem.nx, problem.ny, 3, 5).copy()
    root = np.linalg.cholesky(in_plane(problem.stiffness[problem.grain_id], problem.scheme.setup.crystal))
    values[..., 2:] = values[..., 2:] @ np.swapaxes(root, -1, -2)
    return values.reshape(problem.values.shape)


@every_crystal
@pytest.mark.parametrize("flux", FLUXES)
@pytest.mark.parametrize(("wave", "periodic"), [("L", False), ("T", False), ("L", True)])
def test_energy_never_grows_once_the_load_ends(crystal, flux, wave, periodic):
    problem = Problem((14, 9), crystal=crystal, flux=flux, wave=wave, periodic=periodic)
    loaded = problem.run(np.zeros_like(problem.values), problem.whole_sweep(20))
    for start, steps in ((loaded, 1), (with_even_energy(problem), 1), (with_even_energy(problem), 50)):
        energy = energies(problem, start, steps, 30)
        assert energy[0] > 0
        assert (energy[1:] <= energy[:-1] * (1 + 1e-6)).all()


@pytest.mark.parametrize("flux", FLUXES)
@given(seed=st.integers(0, 2**32))
def test_a_crystal_of_no_symmetry_is_stable(flux, seed):
    problem = Problem((8, 8), seed, random_crystal(seed), flux=flux)
    energy = energies(problem, with_even_energy(problem), 100, 4)
    assert (energy[1:] <= energy[:-1] * (1 + 1e-5)).all()


def growth_in_the_worst_orientation(crystal, **options):
    stiffness = turned(crystal, 5000)
    problem = Problem((60, 8), crystal=crystal, periodic=True, **options)
    problem.stiffness[:] = stiffness[decay_rate(in_plane(stiffness, crystal)).argmax()]
    start = with_even_energy(problem)
    return abs(problem.run(start, problem.whole_sweep(400, loaded=False))).max() / abs(start).max()


@every_crystal
def test_the_upwind_step_is_within_5_percent_of_the_limit(crystal):
    assert growth_in_the_worst_orientation(crystal) < 2
    assert growth_in_the_worst_orientation(crystal, courant=1.05 * upwind_courant(crystal)) > 100


def test_the_low_dissipation_step_is_near_the_limit_of_the_worst_solid():
    crystal = CRYSTALS["nearly fluid"]
    assert growth_in_the_worst_orientation(crystal, flux="low-dissipation") < 2
    assert growth_in_the_worst_orientation(crystal, flux="low-dissipation", courant=0.59) > 100


@given(seed=st.integers(0, 2**32))
def test_no_orientation_or_average_needs_a_shorter_step(seed):
    crystal = random_crystal(seed)
    stiffness = np.concatenate([turned(crystal, 4000), [voigt(crystal).stiffness, reuss(crystal).stiffness]])
    assert 0.245 <= upwind_courant(crystal) < 2 / decay_rate(in_plane(stiffness, crystal)).max()


def test_the_impedances_square_to_the_acoustic_tensors():
    crystal = CRYSTALS["layered"]
    stiffness = turned(crystal, 50)
    scale = crystal.density * crystal.fastest_speed**2
    for z, pair in zip(impedances(in_plane(stiffness, crystal)), ([0, 5], [5, 1]), strict=True):
        np.testing.assert_allclose(z @ z, stiffness[:, pair][:, :, pair] / scale, atol=1e-12)

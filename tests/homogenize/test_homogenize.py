import importlib.util
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hpcatten.case import load_case
from hpcatten.homogenize import effective_stiffness, homogenize
from hpcatten.homogenize.__main__ import split_options
from hpcatten.material import crystal_named, euler_to_matrix, random_euler, rotate_stiffness, self_consistent
from hpcatten.microstructure import Polycrystal
from hpcatten.parallel.world import world
from hpcatten.simulate import simulate
from hpcatten.team import SOLO
from tests.simulate.cases import blocky_polycrystal, small_tables, write_case

needs_petsc = pytest.mark.skipif(importlib.util.find_spec("petsc4py") is None, reason="no petsc4py")
COPPER = crystal_named("copper")


def laminate_stiffness(layers, normal):
    """Across layers the traction and the tangential strain are uniform, so the partial inverse averages."""
    tangential = [index for index in range(layers.shape[-1]) if index not in normal]
    nn, nt, tt = (layers[:, a][:, :, b] for a, b in [(normal, normal), (normal, tangential), (tangential, tangential)])
    inverse = np.linalg.inv(nn)
    across, coupling = np.linalg.inv(inverse.mean(0)), (inverse @ nt).mean(0)
    along = (tt - nt.transpose(0, 2, 1) @ inverse @ nt).mean(0) + coupling.T @ across @ coupling
    order = np.argsort(normal + tangential)
    return np.block([[across, across @ coupling], [coupling.T @ across, along]])[np.ix_(order, order)]


@needs_petsc
@pytest.mark.parametrize(
    ("shape", "axis", "normal"),
    [((12, 5), 0, [0, 2]), ((1, 9), 1, [1, 2]), ((8, 2, 3), 0, [0, 4, 5]), ((4, 5, 7), 2, [2, 3, 4])],
)
def test_a_laminate_is_exact(shape, axis, normal):
    euler = random_euler(4, np.random.default_rng(5))
    layer = np.array([0, 0, 1, 2, 2, 2, 3, 1, 0, 3, 3, 2])[: shape[axis]]
    kept = [0, 1, 5] if len(shape) == 2 else list(range(6))
    layers = rotate_stiffness(COPPER.stiffness, euler_to_matrix(euler[layer]))[:, kept][:, :, kept]
    found = effective_stiffness(COPPER, Polycrystal(layer[np.indices(shape)[axis]], euler, 1e-5))
    assert np.allclose(found.stiffness, laminate_stiffness(layers, normal), rtol=0, atol=1e-8 * 169e9)


@needs_petsc
@given(
    st.lists(st.integers(1, 7), min_size=2, max_size=3),
    st.integers(0, 99),
    st.sampled_from(["copper", "beta-titanium", "alpha-titanium"]),
)
def test_any_sample_lies_between_its_bounds(shape, seed, name):
    found = effective_stiffness(crystal_named(name), blocky_polycrystal(tuple(shape), seed, side=2))
    for gap in (found.voigt - found.stiffness, found.stiffness - found.reuss):
        assert np.linalg.eigvalsh(gap).min() > -1e-8 * found.voigt.max()


@needs_petsc
def test_phases_of_one_shear_modulus_have_hills_exact_stiffness():
    soft, hard = (f"{{c11_gpa={m}, c12_gpa={m - 80}, c44_gpa=40, density_kg_m3=5000}}" for m in (140, 260))
    families = "[{diameter_um=60, fraction=0.7}, {diameter_um=60, fraction=0.3, phase='hard'}]"
    keys = ["size_mm=[0.72, 0.72]", f"families={families}", f"phases=[{{name='hard', material={hard}}}]"]
    case = load_case(None, [f"material={soft}", *(f"microstructure.{key}" for key in keys)])
    assert homogenize(case, comm=SOLO).stiffness[0, 0] == pytest.approx(1e9 / (0.7 / 140 + 0.3 / 260), rel=0.01)


@needs_petsc
def test_a_large_3d_sample_is_close_to_the_self_consistent_medium():
    case = load_case(
        None, ["microstructure.size_mm=[0.312, 0.312, 0.312]", "microstructure.families=[{diameter_um=60}]"]
    )
    found, expected = homogenize(case, comm=SOLO), self_consistent(case.material.crystal())
    assert found.isotropic().bulk == pytest.approx(118e9, rel=1e-8)  # Cubic grains all dilate alike.
    assert found.isotropic().shear == pytest.approx(expected.shear, rel=0.02)
    assert found.isotropic(found.voigt).shear > 1.1 * expected.shear


@needs_petsc
def test_its_speed_is_the_simulated_phase_velocity_at_low_frequency(tmp_path):
    keys = ["microstructure.families=[{diameter_um=80}]", "microstructure.size_mm=[9.6, 0.96]", "simulation.samples=1"]
    waves = ["simulation.scheme=fem", "simulation.sides=periodic", "simulation.ricker_mhz=[1.5]", "band.min_mhz=1"]
    case = load_case(None, keys + waves)
    simulated = simulate(case, tmp_path, comm=SOLO, pictures=False)["phase_velocity_m_s"][0]
    static = homogenize(case, sample=0, comm=SOLO).speeds_along_x[0]
    assert abs(static - simulated) < 0.1 * (5882 - simulated)  # A tenth of what the Voigt average misses by.


@needs_petsc
@pytest.mark.parametrize(("small", "large"), [((50, 50), (160, 160)), ((13, 13, 13), (28, 28, 28))])
def test_iterations_stay_nearly_flat_at_ten_times_the_cells(small, large):
    few, many = (max(effective_stiffness(COPPER, blocky_polycrystal(shape, 1)).iterations) for shape in (small, large))
    assert many <= 1.4 * few  # With no multigrid they would grow 2.2 times in 3D and 3.2 times in 2D.


@needs_petsc
@pytest.mark.mpi(min_size=2)
@pytest.mark.parametrize("shape", [(20, 9), (7, 6, 5), (2, 6)])
def test_ranks_give_one_ranks_stiffness(shape):
    grains = blocky_polycrystal(shape, 3, side=2)
    together = effective_stiffness(COPPER, grains, team=world())
    assert np.allclose(together.stiffness, effective_stiffness(COPPER, grains).stiffness, rtol=0, atol=1e-8 * 169e9)


@needs_petsc
def test_the_command_passes_options_on_and_feeds_theory(command, tmp_path):
    case = write_case(tmp_path / "case.toml", small_tables())
    done = command("homogenize", case, "-pc_type", "jacobi", "-ksp_converged_reason", "--json", "-o", "c.json", ranks=2)
    assert done.returncode == 0, done.stderr
    summary = json.loads(done.stdout)
    assert min(summary["iterations"]) > 100
    assert "CONVERGED_RTOL" in done.stderr
    assert summary["reuss"]["shear_gpa"] < summary["shear_gpa"] < summary["voigt"]["shear_gpa"]
    keys = "--set=theory.reference=homogenized", "--set=theory.reference_file=c.json"
    for name, settings in (("voigt.csv", ()), ("own.csv", keys)):
        assert command("theory", case, "-o", name, *settings).returncode == 0
    voigt, own = (np.genfromtxt(tmp_path / name, delimiter=",")[1, 1] for name in ("voigt.csv", "own.csv"))
    assert own > 1.05 * voigt  # Rayleigh scattering goes as 1 / c_T⁴.


@needs_petsc
@pytest.mark.parametrize(
    ("options", "status", "words"), [(["-pc_type", "nonsense"], 2, "nonsense"), (["-ksp_max_it", "2"], 1, "DIVERGED")]
)
def test_options_that_fail_get_one_message(command, tmp_path, options, status, words):
    done = command("homogenize", write_case(tmp_path / "case.toml", small_tables()), *options)
    assert (done.returncode, done.stderr.count("error:")) == (status, 1)
    assert words in done.stderr


def test_without_petsc4py_it_says_how_to_get_it(command, tmp_path):
    (tmp_path / "petsc4py.py").write_text("raise ImportError('no petsc4py')")
    done = command("homogenize", write_case(tmp_path / "case.toml", small_tables()))
    assert done.returncode == 1
    assert "scripts/cluster_env.sh" in done.stderr
    assert "Traceback" not in done.stderr


def test_petscs_options_are_told_from_ours():
    line = ["-ksp_monitor", "a.toml", "-o", "c.json", "-pc_gamg_threshold", "-1", "--json", "--", "-options_left"]
    options = {"-ksp_monitor": None, "-pc_gamg_threshold": "-1", "-options_left": None}
    assert split_options(line) == (["a.toml", "-o", "c.json", "--json"], options)

"""Finite elements that span several cells of the raster."""

import itertools
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hpcatten.case import load_case
from hpcatten.errors import HpcattenWarning, InputError
from hpcatten.kernels import available_widths
from hpcatten.material import crystal_named, euler_to_matrix, random_euler, rotate_stiffness
from hpcatten.microstructure import Polycrystal
from hpcatten.simulate import estimate, make_plan, simulate
from hpcatten.simulate.elements import turned_stiffness
from hpcatten.simulate.engine import Engine, run_alone
from hpcatten.simulate.layout import Layout
from hpcatten.simulate.pulse import ricker_pulse
from hpcatten.simulate.resolution import check_grain_size
from hpcatten.simulate.schemes import SchemeSetup, make_scheme
from hpcatten.simulate.timeline import make_timeline
from hpcatten.team import SOLO
from tests.simulate.cases import blocky_polycrystal, small_case, stored
from tests.simulate.test_tiles import joined, layouts
from tests.simulate.threads import on_threads
from validation.convergence import FREQUENCY, Grid, Refinement

COPPER, PULSE = crystal_named("copper"), ricker_pulse([30e6])
CRYSTALS = np.array([COPPER.stiffness, crystal_named("alpha-titanium").stiffness])


def on_elements(grains, side, **settings):
    setup = SchemeSetup(tuple(n // side for n in grains.shape), side * grains.cell, COPPER, element_cells=side)
    scheme = make_scheme("fem", replace(setup, **settings))
    return scheme, make_timeline(scheme, PULSE, (scheme.columns + 30) * scheme.time_step, trim=False)


def hill_means(grains, side):
    """(elements, 6, 6), by LAPACK's inverses. A section's are those of plane strain."""
    kept = np.ix_(*2 * [[0, 1, 5] if len(grains.shape) == 2 else range(6)])
    stiffness = rotate_stiffness(COPPER.stiffness, euler_to_matrix(grains.euler))[:, *kept]
    elements = itertools.product(*(range(0, n - side + 1, side) for n in grains.shape))
    parts = np.array([grains.grain_id[*(slice(at, at + side) for at in corner)].ravel() for corner in elements])
    means = np.zeros((len(parts), 6, 6))
    means[:, *kept] = (stiffness[parts].mean(axis=1) + np.linalg.inv(np.linalg.inv(stiffness)[parts].mean(axis=1))) / 2
    return means


@settings(max_examples=20)
@given(
    shape=st.lists(st.integers(4, 38), min_size=2, max_size=3).map(tuple),
    side=st.integers(2, 4),
    grain=st.integers(1, 7),
    width=st.sampled_from(available_widths()),
)
def test_an_element_has_the_hill_mean_of_its_cells(shape, side, grain, width):
    grains = blocky_polycrystal(shape, seed=grain, side=grain)
    scheme, timeline = on_elements(grains, side, width=width)
    plain, means = make_scheme("fem", replace(scheme.setup, element_cells=1)), hill_means(grains, side)
    medium = plain.assemble(0, plain.columns, np.arange(len(means)).reshape(plain.setup.shape), means)
    uniform = Polycrystal(np.zeros(plain.setup.shape, np.int32), np.zeros((1, 3)), plain.setup.cell)
    engine = Engine(plain, timeline, Layout.even(plain.columns, 1, 1, 16), uniform, uniform.euler)
    engine.slabs[0] = replace(engine.slabs[0], medium=medium)
    engine.advance_to(timeline.steps)
    expected = engine.velocity()
    assert np.abs(expected).max() > 0
    np.testing.assert_allclose(run_alone(scheme, timeline, grains), expected, atol=2e-5 * np.abs(expected).max())


@settings(max_examples=6)
@given(periodic=st.booleans(), side=st.integers(2, 3), data=st.data())
def test_any_cut_mixes_the_same_bits(periodic, side, data):
    grains = blocky_polycrystal((31 * side + 1, 19 * side + 1, 8 * side), seed=2, side=5)
    scheme, timeline = on_elements(grains, side, periodic=periodic)
    layout = data.draw(layouts(scheme.setup))

    def run(team):
        engine = Engine(make_scheme("fem", scheme.setup), timeline, layout, grains, grains.euler, team)
        engine.advance_to(timeline.steps)
        return engine

    assert joined(on_threads(layout.working_ranks, run)).tobytes() == run_alone(scheme, timeline, grains).tobytes()


def test_mixed_elements_come_nearer_to_a_fine_grid_than_plain_ones_of_their_size():
    """On 4 elements a grain and 9 a shear wavelength. The fine grid has plain elements, 14 to a grain."""
    grains = ["microstructure.size_mm=[2.4, 2.4]", "microstructure.families=[{diameter_um=100, fraction=1}]"]
    case = small_case(
        "fem",
        2,
        ["material.name=steel-316l", "microstructure.cell_um=10", *grains],
        samples=4,
        ricker_mhz=[5, 10, 20, 40],
    )
    with warnings.catch_warnings(action="ignore"):
        study, band = Refinement(case, None), (FREQUENCY >= 4e6) & (FREQUENCY <= 14e6)
        fine, plain, mixed = (study.on(grid)[1][band] for grid in (Grid(14), Grid(4), Grid(4, 2)))
    assert np.linalg.norm(mixed - fine) < 0.02 * np.linalg.norm(fine) < np.linalg.norm(plain - fine)


@settings(max_examples=10)
@given(seed=st.integers(0, 1000), count=st.integers(0, 50))
def test_the_kernel_turns_a_crystal_as_numpy_does(seed, count):
    rng = np.random.default_rng(seed)
    euler, phase = random_euler(count, rng), rng.integers(0, 2, count)
    expected = rotate_stiffness(CRYSTALS[phase], euler_to_matrix(euler))
    np.testing.assert_allclose(turned_stiffness(CRYSTALS, phase, euler), expected, atol=1e-14 * CRYSTALS.max())
    with pytest.raises(ValueError, match="no crystal"):
        turned_stiffness(CRYSTALS, np.array([2]), np.zeros((1, 3)))


@pytest.mark.filterwarnings("ignore::hpcatten.errors.HpcattenWarning")
@pytest.mark.parametrize("dimension", [2, 3])
def test_a_run_keeps_the_raster_and_solves_on_the_elements(tmp_path, dimension):
    case = small_case(None, dimension, ["band.max_mhz=12"], element_cells=2, samples=1)
    summary = simulate(case, tmp_path, comm=SOLO, pictures=False)
    raster, elements = ((150, 50), [75, 25]) if dimension == 2 else ((130, 15, 10), [65, 7, 5])
    assert (summary["scheme"], summary["shape"], summary["cell_um"]) == ("fem", elements, 24)
    assert tuple(summary["grains"]["shape"]) == raster
    assert stored(tmp_path).shape[1] == np.prod(elements[1:])
    assert summary["phase_velocity_m_s"][0] == pytest.approx(5840, rel=0.01)
    with pytest.raises(InputError, match="element_cells"):
        simulate(small_case("fem", dimension, ["band.max_mhz=12"], samples=1), tmp_path, comm=SOLO, pictures=False)


@pytest.mark.filterwarnings("ignore::hpcatten.errors.HpcattenWarning")
def test_the_forecast_counts_elements():
    plain, mixed = (estimate(small_case("fem", 3, element_cells=side)) for side in (1, 2))
    assert (mixed["shape"], mixed["element_cells"]) == ([65, 7, 5], 2)
    assert mixed["steps"] == pytest.approx(plain["steps"] / 2, rel=0.02)


@pytest.mark.filterwarnings("ignore::hpcatten.errors.HpcattenWarning")
def test_a_transducer_hears_the_same_echoes_on_mixed_elements(tmp_path):
    probe = ["transducer.diameter_mm=1.5", "microstructure.size_mm=[4.2, 1.8]", "band={min_mhz=3, max_mhz=8}"]
    echoes = []
    for side in (1, 2):
        case = small_case("fem", 2, probe, element_cells=side, samples=1, ricker_mhz=[4])
        simulate(case, tmp_path / str(side), comm=SOLO, pictures=False)
        echoes.append(np.loadtxt(tmp_path / str(side) / "ascan.csv", delimiter=",", skiprows=1).T)
    (time, fine), (times, coarse) = echoes
    first = (time > 1.4) & (time < 2.2)
    found = np.interp(time[first], times, coarse)
    assert np.linalg.norm(found - fine[first]) < 0.05 * np.linalg.norm(fine[first])


@pytest.mark.filterwarnings("error")
def test_the_quick_steel_block_runs_with_no_warning():
    plan = make_plan(load_case(Path(__file__).parents[2] / "inputs" / "block_3d_steel.toml"))
    check_grain_size(100e-6, plan.scheme.setup)
    assert plan.shape == (168, 84, 28)


@pytest.mark.filterwarnings("ignore::hpcatten.errors.HpcattenWarning")
@pytest.mark.parametrize(
    ("scheme", "dimension", "overrides", "message"),
    [
        ("dg", 2, ["simulation.element_cells=2"], 'only scheme "fem"'),
        ("fem", 3, ["simulation.element_cells=4", "microstructure.size_mm=[1.2, 0.12, 0.036]"], "thinner than"),
        ("fem", 2, ["simulation.element_cells=5", "band.max_mhz=16", "simulation.wave=T"], "lower simulation.element"),
        ("fem", 2, ["simulation.element_cells=9"], "8"),
    ],
)
def test_elements_that_cannot_work_are_refused(scheme, dimension, overrides, message):
    with pytest.raises(InputError, match=message):
        make_plan(small_case(scheme, dimension, overrides))


@pytest.mark.filterwarnings("ignore::hpcatten.errors.HpcattenWarning")
@pytest.mark.parametrize(
    ("dimension", "top", "message"),
    [
        (3, 12, "no whole number of elements of 2; 1.56 × 0.168 × 0.12 mm"),
        (2, 16, "an element of 24 µm is too coarse for 16 MHz: a shear wavelength spans 6.4 elements"),
        (2, 12, "this soft in shear"),
    ],
)
def test_doubtful_elements_get_a_warning(dimension, top, message):
    with pytest.warns(HpcattenWarning, match=message):
        make_plan(small_case("fem", dimension, [f"band.max_mhz={top}"], element_cells=2))

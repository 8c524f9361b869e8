"""The transducer, its absorbing sides and the loaded face: against exact solutions, and wider and plainer runs."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hpcatten.case import case_from_tables
from hpcatten.errors import HpcattenWarning, InputError
from hpcatten.formats.curve_csv import read_curve
from hpcatten.kernels import available_widths
from hpcatten.material import crystal_named
from hpcatten.measure.__main__ import main as measure
from hpcatten.parallel.world import world
from hpcatten.simulate import estimate, make_plan, record_wavefield, simulate
from hpcatten.simulate.checkpoint import load_checkpoint, save_checkpoint
from hpcatten.simulate.engine import Engine, run_alone
from hpcatten.simulate.layout import Layout
from hpcatten.simulate.pulse import ricker_pulse
from hpcatten.simulate.schemes import SchemeSetup, make_scheme
from hpcatten.simulate.schemes.transducer import Transducer
from hpcatten.simulate.timeline import make_timeline
from hpcatten.team import SOLO
from tests.simulate.cases import blocky_polycrystal, stored
from tests.simulate.plain_fem import PlainElements
from validation.pulse_echo.uniform import SPEED, side_echoes, uniform_case

pytestmark = pytest.mark.filterwarnings("ignore::hpcatten.errors.HpcattenWarning")

COPPER = crystal_named("copper")


def run(case, folder, **options):
    return simulate(case, folder, **{"comm": SOLO, "pictures": False} | options)


def steel(*overrides):
    tables = {
        "material": {"name": "steel-316l"},
        "microstructure": {"size_mm": [4, 5], "cell_um": 40, "families": [{"diameter_um": 200}]},
        "simulation": {"samples": 2, "ricker_mhz": [5]},
        "transducer": {"diameter_mm": 4, "through": True},
        "band": {"min_mhz": 3, "max_mhz": 5, "points": 5},
    }
    return case_from_tables(tables, overrides)


def problem(shape, through, **options):
    grains, transducer = blocky_polycrystal(shape, seed=3, side=3), Transducer(2.3, 3, (3, 3), 2.0, through)
    scheme = make_scheme("fem", SchemeSetup(shape, grains.cell, COPPER, transducer=transducer, **options))
    return scheme, make_timeline(scheme, ricker_pulse([40e6]), 0.3e-6, listens=True), grains


@pytest.mark.parametrize("width", available_widths())
@pytest.mark.parametrize("shape", [(7, 19), (5, 17, 12)])
def test_the_kernel_is_the_textbook_scheme_with_a_damping_matrix(shape, width):
    scheme, timeline, grains = problem(shape, True, width=width)
    plain = PlainElements(scheme.setup, 0 * grains.grain_id, COPPER.stiffness[None], scheme.time_step)
    footprint, damping = np.zeros((2, len(plain.u)))
    footprint[plain.unknown[[0, -1], ..., 0]] = scheme.setup.transducer.footprint(shape)
    damping[plain.unknown] = scheme.setup.transducer.damping(shape, scheme.courant)[..., None]
    loaded, expected = plain.area * footprint, []
    for load in timeline.load[:, 0]:
        force = loaded * load - plain.stiffness @ plain.u
        plain.v = plain.free * ((1 - damping) * plain.v + plain.dt * force / plain.mass) / (1 + damping)
        plain.u += plain.dt * plain.v
        expected.append([np.average(plain.v, weights=footprint * (plain.column == end)) for end in (0, shape[0])])
    found = run_alone(scheme, timeline, type(grains)(grains.grain_id, 0 * grains.euler, grains.cell))
    np.testing.assert_allclose(found, np.transpose(expected), atol=1e-4 * np.abs(expected).max())


@given(st.integers(30, 70), st.sampled_from([(13,), (12, 11)]), st.booleans(), st.integers(1, 4), st.data())
def test_any_slabs_and_a_checkpoint_give_the_same_bits(tmp_path_factory, nx, across, through, steps, data):
    (scheme, timeline, grains), folder = problem((nx, *across), through), tmp_path_factory.mktemp("stopped")
    layouts = [Layout.even(scheme.columns, data.draw(st.integers(1, 6)), 1, steps) for _ in range(2)]
    first, second = (Engine(scheme, timeline, layout, grains, grains.euler) for layout in layouts)
    first.advance_to(data.draw(st.integers(1, timeline.steps - 1)))
    save_checkpoint(first, folder, 0)
    load_checkpoint(second, folder, 0)
    second.advance_to(timeline.steps)
    assert second.velocity().shape[0] == 1 + through
    assert np.abs(second.velocity()).max(axis=1).all()
    assert np.array_equal(second.velocity(), run_alone(scheme, timeline, grains))


@pytest.mark.mpi(min_size=2)
@pytest.mark.parametrize("backscatter", [False, True])
def test_ranks_that_share_a_sample_give_one_ranks_result(mpi_tmp_path, backscatter):
    team, case = world(), steel("simulation.teams=1", "simulation.checkpoint_s=1e-3", "simulation.samples=1")
    if backscatter:
        listening = case.simulation.model_copy(update={"backscatter": True})
        case = case.model_copy(update={"transducer": None, "simulation": listening})
    run(case, mpi_tmp_path / "together", comm=team)
    run(case, alone := mpi_tmp_path / f"alone{team.rank}")
    for name in ["velocity", "loaded_face"][: 1 + backscatter]:
        assert np.array_equal(stored(mpi_tmp_path / "together", name), stored(alone, name))


@settings(max_examples=10)
@given(st.floats(2.5, 9), st.floats(1, 6), st.floats(0, 3), st.sampled_from([0.42, 0.5, 0.6]))
def test_under_one_per_cent_of_the_first_echo_comes_back_from_the_sides(thickness, diameter, rim, shear_ratio):
    assert side_echoes(uniform_case((thickness, diameter + rim), diameter, 90, 5, shear_ratio)) < 0.01


def test_skipping_columns_changes_no_echo(tmp_path):
    for trim in ("true", "false"):
        run(steel(f"simulation.trim={trim}", "transducer.through=false", "simulation.samples=1"), tmp_path / trim)
    whole = stored(tmp_path / "false")
    np.testing.assert_allclose(stored(tmp_path / "true"), whole, atol=1e-5 * np.abs(whole).max())


def test_measure_finds_no_loss_in_a_uniform_solid(tmp_path, capsys):
    run(uniform_case((6, 6), 4, 25, 5), tmp_path)
    flags = "--thickness-mm 6 --transducer-diameter-mm 4 --strip --max-mhz 10 --json"
    assert measure([str(tmp_path / "ascan.csv"), "-o", str(tmp_path / "alpha.csv"), *flags.split()]) == 0
    assert json.loads(capsys.readouterr().out)["velocity_m_s"] == pytest.approx(SPEED, rel=0.002)
    curve = read_curve(tmp_path / "alpha.csv")
    assert curve.frequency[0] < 3e6
    assert np.abs(curve.alpha).max() < 0.5


def test_a_run_writes_its_scans_and_may_be_extended(tmp_path):
    run(steel("simulation.samples=1"), tmp_path)
    first = np.loadtxt(tmp_path / "ascan.csv", delimiter=",", skiprows=1)
    summary = run(steel(), tmp_path, pictures=True)
    assert (summary["samples_computed"], summary["shape"]) == (1, [100, 125])
    assert (tmp_path / "ascan.csv").read_text().startswith("time_us,shot_1,shot_2\n")
    echoes, through = (np.loadtxt(tmp_path / name, delimiter=",", skiprows=1) for name in ("ascan.csv", "through.csv"))
    assert np.array_equal(echoes[:, :2], first)
    assert through[through[:, 1].argmax(), 0] == pytest.approx(0.25 + 4 / 5.9, abs=0.03)
    assert summary["phase_velocity_m_s"][0] == pytest.approx(5900, rel=0.01)
    assert (tmp_path / "ascan.png").stat().st_size
    assert measure([str(tmp_path / "traces.h5"), "-o", str(tmp_path / "alpha.csv")]) == 2
    assert all(path.exists() for path in record_wavefield(steel(), tmp_path, comm=SOLO))
    assert estimate(steel())["grid"] == summary["grid"]


def test_echoes_that_cannot_be_measured_are_still_written(tmp_path):
    with pytest.warns(HpcattenWarning, match="ascan.csv was written, but gives no attenuation"):
        summary = run(steel("microstructure.families.0.diameter_um=700", "microstructure.size_mm=[12, 5]"), tmp_path)
    assert summary["alpha_np_per_m"] == []
    assert [path.name for path in tmp_path.glob("a*.csv")] == ["ascan.csv"]


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("transducer.diameter_mm=5.1", "transducer.diameter_mm: 5.1 mm is wider than the face, of 5 mm"),
        ("microstructure.size_mm=[4, 5, 3]", "wider than the face, of 3 mm"),
        ("transducer.diameter_mm=0.004", "under 4 cells; check its unit"),
        ("microstructure.size_mm=[2, 5]", "size_mm: a plate of 2 mm is too thin to part the echoes"),
        ("simulation.record_us=2", "record_us: the record must last"),
        ("simulation.scheme=dg", 'needs "fem"'),
        ("simulation.wave=T", 'needs "L"'),
        ("simulation.sides=periodic", "the sides absorb"),
        ("simulation.backscatter=true", "it needs a plane wave"),
    ],
)
def test_what_cannot_work_is_refused_by_the_plan(override, message):
    with pytest.raises(InputError, match=message):
        make_plan(steel(override))

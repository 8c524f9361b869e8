"""Cutting a 3D sample across its section changes no bit of what a run gives, and keeps each rank's part small."""

import shutil
import tracemalloc
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from hpcatten.case import case_from_tables, load_case
from hpcatten.errors import InputError
from hpcatten.formats.stores.traces_h5 import open_traces
from hpcatten.kernels import available_widths
from hpcatten.material import crystal_named
from hpcatten.measure import measure_traces
from hpcatten.measure.simulated import estimators
from hpcatten.parallel.world import world
from hpcatten.simulate import make_plan, merging, samples, simulate, wavefield
from hpcatten.simulate.checkpoint import load_checkpoint, save_checkpoint
from hpcatten.simulate.costs import COSTS_IN_3D, sample_seconds
from hpcatten.simulate.cuts import Cuts
from hpcatten.simulate.engine import Engine, run_alone
from hpcatten.simulate.folder import RunFolder
from hpcatten.simulate.layout import Layout
from hpcatten.simulate.memory import Census, bytes_a_rank
from hpcatten.simulate.pulse import ricker_pulse
from hpcatten.simulate.pulse_echo import Surrounded
from hpcatten.simulate.raster import stored_grains
from hpcatten.simulate.schemes import SchemeSetup, make_scheme
from hpcatten.simulate.schemes.tile import ends_of
from hpcatten.simulate.schemes.transducer import Transducer
from hpcatten.simulate.timeline import make_timeline
from hpcatten.team import SOLO
from tests.simulate.cases import blocky_polycrystal, small_case, small_tables, stored
from tests.simulate.threads import on_threads

pytestmark = pytest.mark.filterwarnings("ignore::hpcatten.errors.HpcattenWarning")

ROOT = Path(__file__).parents[2]
COPPER, PULSE = crystal_named("copper"), ricker_pulse([60e6])
KINDS = {
    "L": {},
    "T": {"wave": "T"},
    "backscatter": {},
    "periodic backscatter": {"periodic": True},
    "periodic T": {"periodic": True, "wave": "T"},
    "echo": {"transducer": Transducer(3.3, 3, (3, 3), 2.0)},
    "echo and through": {"transducer": Transducer(3.3, 3, (3, 3), 2.0, through=True)},
}


@st.composite
def layouts(draw, setup):
    """Cuts at any nodes, with slabs that stay or that follow the band."""
    steps, edges = draw(st.integers(1, 3)), []
    for cells, most in zip(setup.shape[1:], (3, 1 if setup.periodic else 3), strict=True):
        parts = draw(st.integers(1, min(most, (cells + 1) // (steps + 1))))
        spare = st.integers(0, cells + 1 - parts * (steps + 1))
        inner = sorted(draw(st.lists(spare, min_size=parts - 1, max_size=parts - 1)))
        edges.append((0, *(at + (steps + 1) * part for part, at in enumerate(inner, 1)), cells + 1))
    ranks, follow = draw(st.integers(1, 3)), draw(st.booleans())
    slabs = Layout.even(setup.shape[0] + 1, ranks * (1 if follow else draw(st.integers(1, 2))), ranks, steps)
    return replace(slabs, cuts=Cuts(tuple(edges)), follow=follow)


def joined(engines):
    """The ranks' traces, as one rank would give them."""
    whole, means = engines[0].scheme, engines[engines[0].recorder].velocity()
    if whole.setup.transducer:
        return means
    face = np.full((*whole.setup.shape[1:], means.shape[1]), np.nan, np.float32)
    for engine in (engine for engine in engines if engine.has_receivers):
        cells = engine.local.tile.cells
        face[np.ix_(*cells)] = engine.velocity()[-engine.local.receivers :].reshape(*map(len, cells), -1)
    return np.vstack([means[: int(engines[0].timeline.listens)], face.reshape(whole.receivers, -1)])


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=7)
@given(shape=st.tuples(st.integers(30, 60), st.integers(8, 36), st.integers(7, 10)), data=st.data())
def test_any_cut_and_a_checkpoint_give_the_same_bits(tmp_path_factory, kind, shape, data):
    grains, folder = blocky_polycrystal(shape, seed=4, side=3), tmp_path_factory.mktemp("stopped")
    setup = SchemeSetup(shape, grains.cell, COPPER, width=data.draw(st.sampled_from(available_widths())), **KINDS[kind])
    scheme = make_scheme("fem", setup)
    timeline = make_timeline(scheme, PULSE, (shape[0] + 22) * scheme.time_step, listens="ch" in kind or "back" in kind)
    before, after = data.draw(layouts(setup)), data.draw(layouts(setup))
    stop, idle = data.draw(st.integers(1, timeline.steps - 1)), data.draw(st.integers(0, 1))

    def begin(team):
        engine = Engine(make_scheme("fem", setup), timeline, before, grains, grains.euler, team)
        engine.advance_to(stop)
        save_checkpoint(engine, folder, 0)

    def finish(team):
        engine = Engine(make_scheme("fem", setup), timeline, after, grains, grains.euler, team)
        load_checkpoint(engine, folder, 0)
        assert engine.step == stop
        engine.advance_to(timeline.steps)
        assert engine.is_bounded()
        return engine

    on_threads(before.working_ranks + idle, begin)
    found, expected = joined(on_threads(after.working_ranks + idle, finish)), run_alone(scheme, timeline, grains)
    assert np.abs(expected).max(axis=1).all()
    assert found.tobytes() == expected.tobytes()


@pytest.mark.parametrize("section", [False, True])
@settings(max_examples=4)
@given(periodic=st.booleans(), stride=st.integers(1, 3), data=st.data())
def test_any_cut_gives_the_same_wavefield(section, periodic, stride, data):
    grains = blocky_polycrystal((40, 19, 9), seed=4, side=3)
    setup = SchemeSetup(grains.shape, grains.cell, COPPER, periodic=periodic)
    timeline = make_timeline(make_scheme("fem", setup), PULSE, 0.15e-6).keeping_the_wake()

    def snapshot(layout, team):
        engine = Engine(make_scheme("fem", setup), timeline, layout, grains, grains.euler, team)
        engine.advance_to(35)
        return wavefield._gather(engine, stride, section), engine

    layout = data.draw(layouts(setup))
    found = on_threads(layout.working_ranks, lambda team: snapshot(layout, team))[0][0]
    alone = snapshot(Layout.even(41, 1, 1, 8), SOLO)[1]
    field = alone.scheme.velocity(alone.slabs[0].fields[:-1]) * np.float32(timeline.velocity_unit)
    assert found.any()
    assert np.array_equal(found, field[::stride, ::stride, 4 if section else slice(0, None, stride)])


@given(st.integers(0, 30), st.integers(1, 30), st.integers(0, 15), st.integers(1, 15))
def test_a_box_of_the_surroundings_is_that_part_of_their_columns(y, wide, z, deep):
    grains = samples.RememberedGrains(Surrounded(blocky_polycrystal((4, 7, 6), seed=1, side=1), (12, 5)))
    across = slice(y, y + wide), slice(z, z + deep)
    for box in (across, (slice(0, 3), slice(1, 2)), across):
        assert np.array_equal(grains.box(1, 3, box), grains.columns(1, 3)[:, *box])


def cut_into(monkeypatch, parts):
    """Make every team cut its sample so, however small that is."""

    def layout_for(plan, ranks, crowding=1.0):
        return replace(Layout.even(plan.scheme.columns, 1, 1, 2), cuts=Cuts.even(plan.scheme.setup, parts, 2))

    monkeypatch.setattr(samples, "layout_for", layout_for)


def run_cut(case, path, ranks, which):
    """Finish the samples `which` as loose files, on that many threads."""
    folder = RunFolder(path, make_plan(case))
    folder.claim(False)
    grains = stored_grains(folder, SOLO)
    on_threads(ranks, lambda team: samples.run_samples(folder, grains, which, team))
    return folder


def test_tiles_are_merged_with_whole_samples_and_their_damage_is_named(tmp_path, monkeypatch):
    tables = small_tables("fem", 3, backscatter=True, teams=1, checkpoint_s=0.02)
    tables["microstructure"]["size_mm"] = [0.72, 0.42, 0.12]
    case = case_from_tables(tables)
    simulate(case, tmp_path / "alone", comm=SOLO, pictures=False)
    simulate(case_from_tables(tables, ["simulation.samples=1"]), tmp_path, comm=SOLO, pictures=False)
    with monkeypatch.context() as patch:
        cut_into(patch, (2, 2))
        run_cut(case, tmp_path, 4, [1])
    monkeypatch.setattr(merging, "VALUES_AT_ONCE", 10_000)
    tile = max(tmp_path.glob("unfinished/tiles_1/*"))
    whole = tile.read_bytes()
    tile.write_bytes(whole[:3000] + b"damage" + whole[3006:])
    with pytest.raises(InputError, match=rf"{tile.name}: it is damaged.*Delete .*sample_1\.npz"):
        simulate(case, tmp_path, comm=SOLO, pictures=False)
    tile.write_bytes(whole)
    simulate(case, tmp_path, comm=SOLO, pictures=False)
    assert not (tmp_path / "unfinished").exists()
    for name in ("velocity", "loaded_face"):
        assert stored(tmp_path, name).tobytes() == stored(tmp_path / "alone", name).tobytes()


def test_the_releases_checkpoint_resumes_on_tiles(tmp_path, monkeypatch):
    source = ROOT / "tests/stored/version1"
    case = load_case(source / "3d.toml", ["simulation.teams=1"])
    alone, cut = (shutil.copytree(source / "3d-stopped", tmp_path / name) for name in ("alone", "cut"))
    simulate(case, alone, comm=SOLO, pictures=False)
    cut_into(monkeypatch, (1, 2))
    run_cut(case, cut, 2, [1])
    assert simulate(case, cut, comm=SOLO, pictures=False)["samples_computed"] == 0
    assert np.array_equal(stored(cut), stored(alone))


@pytest.mark.mpi(min_size=2)
@pytest.mark.parametrize(
    ("axis", "keys"), [(1, {"wave": "T"}), (0, {"backscatter": True, "sides": "periodic"}), (None, {})]
)
def test_ranks_that_cut_the_section_give_one_ranks_result(mpi_tmp_path, monkeypatch, axis, keys):
    size = ["microstructure.size_mm=[0.6, 0.72, 0.36]"]
    team, case = world(), small_case("fem", 3, size, samples=2, teams=1, checkpoint_s=0.01, **keys)
    simulate(case, alone := mpi_tmp_path / f"alone{team.rank}", comm=SOLO, pictures=False)
    if axis is None:
        slabs = replace(Layout.even(51, team.size, team.size, 1), cuts=Cuts(((0, 61), (0, 31))), follow=True)
        monkeypatch.setattr(samples, "layout_for", lambda *_: slabs)
    else:
        cut_into(monkeypatch, (1, min(team.size, 3)) if axis else (min(team.size, 3), 1))
    simulate(case, mpi_tmp_path / "together", comm=team, pictures=False)
    for name in ["velocity", "loaded_face"][: 1 + ("backscatter" in keys)]:
        assert np.array_equal(stored(mpi_tmp_path / "together", name), stored(alone, name))


@given(st.integers(2, 300), st.integers(1, 400), st.integers(1, 90), st.integers(2, 200), st.booleans())
@settings(max_examples=12)
def test_a_chosen_cut_fits_its_ranks_and_its_halos(nx, ny, nz, ranks, periodic):
    plan = make_plan(small_case("fem", 3, sides="periodic" if periodic else "rollers"), ((nx, ny, nz), 12e-6))
    layout = samples.layout_for(plan, ranks)
    assume(layout.cuts)
    tiles = [layout.cuts.tile(index, plan.scheme.setup, layout.sweep_steps) for index in range(layout.tiles)]
    assert layout.ranks * layout.tiles <= ranks
    assert sum(len(y) * len(z) for y, z in (tile.cells for tile in tiles)) == ny * nz
    assert all(
        len(a) > layout.sweep_steps or a == b for tile in tiles for a, b in zip(tile.owned, tile.held, strict=True)
    )
    assert max(tile.shape for tile in tiles) == layout.fullest(plan.scheme).tile.shape
    assert layout.cuts.parts[1] == 1 or not periodic


@pytest.mark.parametrize("name", ["block_3d_80um", "pulse_echo_3d"])
def test_the_model_finds_a_cut_that_keeps_the_ranks_at_work(name):
    plan = make_plan(load_case(ROOT / "inputs" / f"{name}.toml"))
    alone, shared = (
        sample_seconds(samples.layout_for(plan, count), plan.scheme, plan.timeline, COSTS_IN_3D) for count in (1, 64)
    )
    assert 0.6 < alone / 64 / shared < 1


def test_a_thin_rod_keeps_its_slabs():
    assert samples.layout_for(make_plan(small_case("fem", 3), ((4000, 7, 4), 12e-6)), 4).cuts is None


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


class Endless:
    """Cubic grains that repeat, and that give a box but never a whole column."""

    cell, euler = 12e-6, np.random.default_rng(0).random((1000, 3))

    def box(self, start, stop, across):
        x, y, z = (at // 7 % 10 for at in np.ogrid[start:stop, *across])
        return (100 * x + 10 * y + z).astype(np.int32)


@pytest.mark.parametrize("transducer", [{}, {"transducer": {"diameter_mm": 30}}])
def test_a_rank_of_a_wide_block_builds_nothing_as_large_as_the_section(transducer):
    case = case_from_tables(small_tables("fem", 3, samples=1, ricker_mhz=[16]) | transducer)
    plan, team = make_plan(case, ((100, 12800, 3200), 12e-6)), SimpleNamespace(rank=30_000, size=65_536)
    layouts = []
    assert peak_bytes(lambda: layouts.append(samples.layout_for(plan, team.size))) < 10e6
    taken = peak_bytes(lambda: Engine(plan.scheme, plan.timeline, layouts[0], Endless(), Endless.euler, team))
    assert taken < 12800 * 3200 / 2
    assert taken < bytes_a_rank(plan, Census((plan.shape, 12e-6), 1000, 0.03, plan.fabric), team.size) < 3 * taken


def test_merging_and_measuring_hold_a_tile_at_a_time(tmp_path, monkeypatch):
    plan = make_plan(small_case("fem", 3, samples=1), ((60, 256, 256), 12e-6))
    line, cuts = plan.reference_trace(), Cuts.even(plan.scheme.setup, (4, 4), 1)
    folder, boxes = RunFolder(tmp_path, plan), [cuts.tile(index, plan.scheme.setup, 1).cells for index in range(16)]
    gain = np.random.default_rng(0).uniform(0.5, 1, (256, 256, 1)).astype(np.float32)
    for cells in boxes:
        folder.keep_tile(0, cells, (gain[np.ix_(*cells)] * line).reshape(-1, len(line)))
    folder.keep_sample(0, np.zeros((0, len(line))), [ends_of(cells) for cells in boxes])
    whole = gain.size * line.nbytes
    assert peak_bytes(lambda: merging.merge_samples(folder, 0, (line, 5882.0), SOLO)) < whole / 3
    monkeypatch.setattr(estimators, "VALUES_AT_ONCE", 1 << 16)  # The usual piece would be a tenth of these traces.
    assert peak_bytes(lambda: measure_traces(folder.traces)) < whole / 3
    with open_traces(folder.traces) as (traces, _):
        assert np.array_equal(traces.velocity[0], (gain * line).reshape(-1, len(line)))

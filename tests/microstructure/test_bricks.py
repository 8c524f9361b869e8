"""Samples that are made in bricks, with the bricks made small; and reading a part of any grains."""

import tracemalloc
from collections import Counter

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial import cKDTree

from hpcatten import memory, polycrystal
from hpcatten.errors import HpcattenError, InputError
from hpcatten.formats.stores.grains_h5 import page_grains, read_grains, write_grains
from hpcatten.microstructure import describe_grains, grid_of, load_polycrystal, open_grains
from hpcatten.microstructure.generating import bricks
from hpcatten.microstructure.generating.bricks import Bricks
from hpcatten.microstructure.generating.cells import Diagram, Domain, spatial_order
from hpcatten.microstructure.generating.families import Family
from hpcatten.microstructure.generating.spread_out import generate_in_bricks
from hpcatten.microstructure.sizes import count_families
from hpcatten.microstructure.source import recipe_of, sample_polycrystal
from hpcatten.parallel.world import world
from hpcatten.polycrystal import PagedEuler, cells_in, own_grains
from hpcatten.simulate import raster, simulate
from hpcatten.simulate.raster import store_grains
from hpcatten.team import SOLO
from tests.microstructure.generated import diameters_um, family_case
from tests.simulate.cases import small_case

HUGE_MM = [4.8, 153.6, 38.4]


@pytest.fixture
def small_bricks(monkeypatch):
    for name, value in {"MOST_GRAINS_WHOLE": 0, "BRICK_GRAINS": 150, "LEAST_OF_A_FAMILY": 5}.items():
        monkeypatch.setattr(bricks, name, value)
    monkeypatch.setattr(polycrystal, "CHUNK_CELLS", 2000)
    monkeypatch.setattr(polycrystal, "CHUNK_SIDE", 16)
    monkeypatch.setattr(polycrystal, "PAGE_GRAINS", 100)


def stored(path):
    with h5py.File(path) as file:
        return file["grain_id"][...], file["euler_deg"][...]


@settings(max_examples=8)
@given(
    st.sampled_from([((300, 200), (4, 3)), ((64, 48, 40), (3, 2, 2)), ((90, 60, 12), (2, 3, 1))]),
    st.floats(1, 1.8),
    st.floats(0, 0.3),
    st.integers(0, 2**63),
)
def test_bricks_join_into_one_diagram_of_the_asked_volumes(layout, ratio, spread, seed):
    """The whole diagram is measured afresh with no halo, and the raster is found with no bounds."""
    shape, grid = layout
    cut = Bricks(shape, grid, (Family(6.0, 0.5, spread), Family(6.0 * ratio, 0.5, spread)))
    grains = generate_in_bricks(cut, 1.0, seed, SOLO).gathered()
    seeds, order = grains.seeds, spatial_order(grains.seeds)
    volume = Diagram(Domain(shape, len(seeds)), seeds[order], np.full(len(seeds), 5.0)).volume[np.argsort(order)]
    in_bricks = [np.sort(part.reshape(cut.count, -1)) for part in np.split(volume, cut.numbers[:1])]
    assert np.sqrt(np.mean((np.hstack(in_bricks) / cut.volumes - 1) ** 2)) < 0.004
    lifted = np.column_stack([seeds[:, : len(shape)], np.sqrt(seeds[:, 3].max() - seeds[:, 3])])
    centres = np.pad(np.indices(shape).reshape(len(shape), -1).T[::7] + 0.5, [(0, 0), (0, 1)])
    assert np.array_equal(grains.columns(0, shape[0]).ravel()[::7], cKDTree(lifted).query(centres)[1])


def test_the_faces_of_bricks_do_not_show_and_no_brick_repeats():
    cut = Bricks((800, 800), (10, 10), (Family(7.0, 0.5, 0.06), Family(14.0, 0.5, 0.06)))
    grain_id = generate_in_bricks(cut, 1.0, 1, SOLO).gathered().columns(0, 800)
    both_ways = np.hstack([grain_id, grain_id.T])
    boundary, large = both_ways != np.roll(both_ways, 1, 0), both_ways >= cut.numbers[0]
    assert boundary[80::80].mean() == pytest.approx(boundary.mean(), rel=0.05)
    assert large[80::80].mean() == pytest.approx(0.5, abs=0.02)
    assert np.mean(large == np.roll(large, 80, 0)) == pytest.approx(0.5, abs=0.02)


def test_a_stored_sample_is_the_one_that_is_opened(small_bricks, tmp_path):
    case = family_case([0.96, 0.6, 0.48], (70, 0.5), (110, 0.5))
    assert recipe_of(case).bricks.count > 4
    store_grains(case, tmp_path / "g.h5", SOLO)
    (grain_id, euler_deg), whole, paged = (
        stored(tmp_path / "g.h5"),
        load_polycrystal(case),
        page_grains(tmp_path / "g.h5"),
    )
    assert np.array_equal(grain_id, whole.grain_id)
    assert np.array_equal(euler_deg, np.degrees(whole.euler))
    summary, diameters = describe_grains(case, paged), diameters_um(grain_id)
    assert summary == describe_grains(case, whole)
    small = diameters < 90
    for family, own, asked in zip(summary["families"], (diameters[small], diameters[~small]), (70, 110), strict=True):
        assert (family["grains"], family["mean_diameter_um"]) == (len(own), pytest.approx(own.mean()))
        assert (family["spread"], own.mean()) == (pytest.approx(own.std() / own.mean()), pytest.approx(asked, rel=0.01))


def test_a_run_that_was_stored_whole_keeps_its_families_and_orientations(request, tmp_path):
    case = family_case([2.4, 1.8], (60, 0.5), (110, 0.5))
    store_grains(case, tmp_path / "g.h5", SOLO)
    whole, fresh = read_grains(tmp_path / "g.h5"), open_grains(case, draw=2).seeds
    summary, euler = describe_grains(case, whole), sample_polycrystal(case, whole, 3)[1]
    request.getfixturevalue("small_bricks")
    paged, some = page_grains(tmp_path / "g.h5"), np.arange(3, len(euler), 37)
    assert sum(recipe_of(case).bricks.numbers) != len(euler)
    assert describe_grains(case, paged) == summary
    assert np.array_equal(sample_polycrystal(case, paged, 3)[1][some], euler[some])
    assert np.array_equal(paged.euler[some], whole.euler[some])
    assert np.array_equal(open_grains(case, draw=2).seeds, fresh)


def test_a_tile_of_a_huge_sample_takes_memory_for_its_own_grains_alone():
    count, tile = 10**8, np.random.default_rng(0).integers(0, 300, (20, 20, 20), np.int32) + 10**7 * np.arange(20) // 2
    huge = polycrystal.Polycrystal(tile, PagedEuler(count, None), 12e-6)
    tracemalloc.start()
    euler = sample_polycrystal(family_case(HUGE_MM, (80, 1.0)), huge, 0)[1]
    used, local = own_grains(tile, len(euler))
    assert len(np.unique(euler[used], axis=0)) == len(used)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < count / 10
    assert np.array_equal(used, np.unique(tile))
    assert np.array_equal(used[local], tile)


def test_what_bricks_cannot_make_is_refused_for_its_size(monkeypatch):
    monkeypatch.setattr(memory, "machine_bytes", lambda: 500_000_000)
    plain = family_case(HUGE_MM, (80, 1.0))
    assert grid_of(plain, 4096)[0] == (400, 12800, 3200)
    fresh = plain.model_copy(update={"simulation": plain.simulation.model_copy(update={"shapes": "fresh"})})
    for case in fresh, family_case(HUGE_MM, (80, 1.0), stretch=[2, 1, 1]), family_case(HUGE_MM, (30, 0.1), (300, 0.9)):
        with pytest.raises(InputError, match=r"GB of memory.*every rank would hold all"):
            grid_of(case, 4096)
    with pytest.raises(InputError, match="use more machines"):
        grid_of(plain, 150)


@pytest.fixture(scope="module")
def every_kind(tmp_path_factory):
    twinned = family_case([0.6, 0.96, 0.48], (150, 1.0), twins={"spacing_um": 40, "fraction": 0.4})
    kinds = [open_grains(twinned), load_polycrystal(twinned), open_grains(family_case([0.9, 0.6], (30, 1.0, 0.8)))]
    write_grains(path := tmp_path_factory.mktemp("box") / "g.h5", kinds[0], "")
    assert len(kinds[2].pinned_cells)
    return [(grains, grains.columns(0, grains.shape[0])) for grains in (*kinds, read_grains(path))]


@pytest.mark.filterwarnings("ignore::hpcatten.errors.HpcattenWarning")
@given(st.lists(st.tuples(st.integers(0, 35), st.integers(0, 90)), min_size=3, max_size=3))
def test_a_box_is_that_part_of_the_raster(every_kind, ends):
    for grains, whole in every_kind:
        box = tuple(slice(*pair) for pair in ends[: whole.ndim])
        assert np.array_equal(cells_in(grains, *ends[0], box[1:]), whole[box])


@pytest.mark.mpi(min_size=2)
def test_any_team_stores_and_counts_the_same_grains(small_bricks, mpi_tmp_path):
    team, case = world(), family_case([0.72, 0.6, 0.48], (70, 0.5), (110, 0.5))
    store_grains(case, mpi_tmp_path / "g.h5", team)
    alone, cut = open_grains(case), recipe_of(case).bricks
    assert cut.count > 3
    assert np.array_equal(stored(mpi_tmp_path / "g.h5")[0], alone.columns(0, alone.shape[0]))
    tallies = [Counter(counts.tolist()) for counts in np.split(alone.counts, cut.numbers[:1])]
    assert count_families(page_grains(mpi_tmp_path / "g.h5"), cut.numbers, team) == tallies


@pytest.mark.mpi(min_size=2)
def test_ranks_that_have_no_brick_get_the_same_bits():
    cut = Bricks((60, 30), (2, 1), (Family(6.0, 1.0, 0.1),))
    together, alone = (generate_in_bricks(cut, 1.0, 1, team).gathered() for team in (world(), SOLO))
    assert np.array_equal(together.seeds, alone.seeds)


@pytest.mark.mpi(min_size=2)
def test_a_failed_write_leaves_no_rank_waiting(mpi_tmp_path, monkeypatch):
    monkeypatch.setattr(raster, "CELLS_WORTH_SHARING", 0)
    (mpi_tmp_path / "file").touch()
    with pytest.raises(HpcattenError, match="cannot write it"):
        store_grains(small_case(), mpi_tmp_path / "file" / "g.h5", world())


@pytest.mark.filterwarnings("ignore::hpcatten.errors.HpcattenWarning")
def test_a_run_in_bricks_is_that_of_its_grains_from_a_file(small_bricks, tmp_path):
    case = small_case("fem", 2, ["microstructure.size_mm=[2.4, 0.6]"], samples=1)
    assert recipe_of(case).bricks.count > 1
    made = simulate(case, tmp_path / "made", comm=SOLO, pictures=False)
    table = type(case.microstructure)(file=tmp_path / "made" / "grains.h5", seed=case.microstructure.seed)
    read = simulate(case.model_copy(update={"microstructure": table}), tmp_path / "read", comm=SOLO, pictures=False)
    assert made["alpha_np_per_m"] == read["alpha_np_per_m"]

"""Slabs, halos and checkpoints change no bit of the traces."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hpcatten.errors import InputError
from hpcatten.kernels import available_widths
from hpcatten.material import crystal_named
from hpcatten.parallel.world import world
from hpcatten.polycrystal import own_grains
from hpcatten.simulate.checkpoint import load_checkpoint, save_checkpoint
from hpcatten.simulate.costs import Costs, choose_layout, sample_seconds
from hpcatten.simulate.engine import Engine, Unstable, run_alone
from hpcatten.simulate.layout import BYTES_A_RANK, Layout, deal_samples, team_of
from hpcatten.simulate.pulse import ricker_pulse
from hpcatten.simulate.schemes import SchemeSetup, make_scheme
from hpcatten.simulate.timeline import make_timeline
from tests.simulate.cases import SCHEMES, blocky_polycrystal

COPPER = crystal_named("copper")
PULSE = ricker_pulse([30e6])


def problem(name, shape, duration=0.3e-6, **setup):
    grains = blocky_polycrystal(shape, seed=2, side=3)
    scheme = make_scheme(name, SchemeSetup(shape, grains.cell, COPPER, **setup))
    return scheme, make_timeline(scheme, PULSE, duration), grains


@given(
    st.sampled_from(SCHEMES), st.integers(20, 90), st.integers(1, 20), st.integers(1, 5), st.integers(2, 9), st.data()
)
def test_any_slabs_give_the_same_bits(kind, nx, ny, steps, slabs, data):
    scheme, timeline, grains = problem(kind[0], (nx, ny, 3)[: kind[1]], periodic=data.draw(st.booleans()))
    cut = data.draw(st.sampled_from([Layout.even, Layout.staggered]))
    layout = cut(scheme.columns, max(2, min(slabs, scheme.columns // (2 * scheme.reach * steps))), 1, steps)
    engine = Engine(scheme, timeline, layout, grains, grains.euler)
    engine.advance_to(data.draw(st.integers(0, timeline.steps)))
    engine.advance_to(timeline.steps)
    assert engine.velocity().any()
    assert np.array_equal(engine.velocity(), run_alone(scheme, timeline, grains))


@pytest.mark.mpi(min_size=2)
@pytest.mark.parametrize(("name", "dimension"), SCHEMES)
@pytest.mark.parametrize(("nx", "dealt", "steps"), [(120, 1, 4), (121, 3, 2), (97, 2, 1), (5, 1, 1)])
def test_ranks_give_the_same_bits(name, dimension, nx, dealt, steps):
    team = world()
    scheme, timeline, grains = problem(name, (nx, 11, 3)[:dimension], duration=0.45e-6)
    slabs = min(dealt * team.size, scheme.columns // (scheme.reach * steps))
    engine = Engine(scheme, timeline, Layout.even(scheme.columns, slabs, team.size, steps), grains, grains.euler, team)
    engine.advance_to(timeline.steps)
    (found,) = (traces for traces in team.allgather(engine.velocity()) if traces.size)
    assert found.any()
    assert np.array_equal(found, run_alone(scheme, timeline, grains))


@pytest.mark.parametrize(("name", "dimension"), SCHEMES)
@pytest.mark.parametrize("share", [0.2, 0.55, 0.9])
def test_a_checkpoint_resumes_on_other_slabs_and_widths(name, dimension, share, tmp_path):
    shape = (80, 9, 3)[:dimension]
    scheme, timeline, grains = problem(name, shape)
    first = Engine(scheme, timeline, Layout.even(scheme.columns, 3, 1, 2), grains, grains.euler)
    for part in (share / 2, share):
        first.advance_to(int(part * timeline.steps))
        save_checkpoint(first, tmp_path, 0)
    assert len(list(tmp_path.iterdir())) == 1
    expected = run_alone(scheme, timeline, grains)
    for width in available_widths():
        other = problem(name, shape, width=width)[0]
        second = Engine(other, timeline, Layout.even(scheme.columns, 4, 1, 3), grains, grains.euler)
        load_checkpoint(second, tmp_path, 0)
        assert second.step == first.step
        second.advance_to(timeline.steps)
        tolerance = 0 if width == scheme.setup.width else 1e-5
        assert np.abs(second.velocity() - expected).max() <= tolerance * np.abs(expected).max()


@given(st.floats(0, 1, exclude_max=True), st.booleans(), st.sampled_from(["whole.npz", "rank_0.npz"]))
def test_a_damaged_checkpoint_is_refused_or_harmless(tmp_path_factory, where, cut, name):
    folder = tmp_path_factory.mktemp("checkpoint")
    scheme, timeline, grains = problem("fem", (30, 2), duration=0.15e-6)
    first, second = (Engine(scheme, timeline, Layout.even(31, 1, 1, 8), grains, grains.euler) for _ in range(2))
    first.advance_to(timeline.steps // 2)
    save_checkpoint(first, folder, 0)
    (path,) = folder.glob(f"*/{name}")
    raw = bytearray(path.read_bytes())
    raw[int(where * len(raw))] ^= 0x55
    path.write_bytes(raw[: int(where * len(raw))] if cut else raw)
    message = None
    try:
        load_checkpoint(second, folder, 0)
    except InputError as error:
        message = str(error)
    if message:
        assert name in message
        assert "Delete" in message
    else:
        second.advance_to(timeline.steps)
        assert np.array_equal(second.velocity(), run_alone(scheme, timeline, grains))


@pytest.mark.parametrize(("name", "dimension"), SCHEMES)
def test_too_long_a_step_is_caught(name, dimension):
    with pytest.raises(Unstable, match="unstable"):
        run_alone(*problem(name, (80, 9, 3)[:dimension], courant=0.5 if name == "dg" else 1.5))


@given(st.lists(st.integers(0, 30), min_size=1, max_size=40))
def test_own_grains_renumbers_without_loss(cells):
    grain_id = np.array(cells, np.int32)[:, None]
    used, local = own_grains(grain_id, 31)
    assert used.tolist() == sorted(set(cells))
    assert np.array_equal(used[local], grain_id)


@given(st.integers(0, 200), st.integers(1, 70), st.integers(1, 20 * BYTES_A_RANK), st.none() | st.integers(1, 100))
def test_every_sample_is_dealt_once_to_a_team_that_exists(count, ranks, size, most):
    rounds = deal_samples(range(count), ranks, size, most)
    assert sorted(sample for teams in rounds for team in teams for sample in team) == list(range(count))
    for teams in rounds:
        assert {team_of(rank, ranks, len(teams)) for rank in range(ranks)} == set(range(len(teams)))
        assert most or len(teams) == 1 or size / (ranks // len(teams)) <= BYTES_A_RANK


@given(st.sampled_from(["dg", "fem"]), st.integers(1, 900), st.integers(1, 200))
def test_a_chosen_slab_is_never_narrower_than_its_halo(name, nx, ranks):
    scheme = make_scheme(name, SchemeSetup((nx, 16), 12e-6, COPPER))
    layout = choose_layout(scheme, make_timeline(scheme, PULSE, 0.1e-6 + nx * 3e-9), ranks, Costs())
    assert (layout.edges[0], layout.edges[-1]) == (0, scheme.columns)
    assert layout.slabs == 1 or np.diff(layout.edges).min() >= scheme.reach * layout.sweep_steps


def test_dealt_slabs_share_the_moving_band_better_than_halves():
    scheme = make_scheme("dg", SchemeSetup((800, 400), 12e-6, crystal_named("beta-titanium")))
    timeline = make_timeline(scheme, ricker_pulse(), 2.23e-6)
    layouts = choose_layout(scheme, timeline, 2, Costs()), Layout.even(800, 2, 2, 8)
    chosen, halves = (sample_seconds(layout, scheme, timeline, Costs()) for layout in layouts)
    assert chosen < 0.85 * halves

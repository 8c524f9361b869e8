"""The DG kernel, at every vector width, against its plain statement and the rules of a scheme."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from hpcatten.errors import InputError
from hpcatten.kernels import available_widths
from hpcatten.material import crystal_named
from hpcatten.simulate.schemes import SchemeSetup, Sweep, make_scheme
from hpcatten.simulate.schemes.dg import FLUXES
from tests.simulate.dg_problem import CELL, Problem

every_width = pytest.mark.parametrize("width", available_widths())
seeds = st.integers(0, 2**32)
options = {"wave": st.sampled_from("LT"), "periodic": st.booleans(), "flux": st.sampled_from(FLUXES)}


def part(sweep, steps, traces):
    return Sweep(sweep.low[steps], sweep.high[steps], sweep.load[steps], sweep.record[steps], traces)


@every_width
@given(nx=st.integers(1, 12), ny=st.integers(1, 70), seed=seeds, **options)
@example(nx=1, ny=1, seed=0, wave="L", periodic=False, flux="upwind")
@example(nx=5, ny=48, seed=1, wave="T", periodic=False, flux="upwind")
@example(nx=5, ny=32, seed=2, wave="L", periodic=True, flux="upwind")
@example(nx=4, ny=18, seed=3, wave="L", periodic=True, flux="low-dissipation")
def test_kernel_matches_the_plain_statement(width, nx, ny, seed, **options):
    problem = Problem((nx, ny), seed, width=width, **options)
    low, high = problem.rng.integers(0, nx + 1, (2, 11))
    low[::3], high[::2] = 0, nx
    sweep = problem.sweep(low, high)
    found = problem.in_si(problem.run(problem.values, sweep))

    u = problem.in_si(problem.values)
    for step, active in enumerate(map(slice, low, high)):
        expected = problem.plain.receivers(u) if sweep.record[step] >= 0 else 0
        np.testing.assert_allclose(sweep.traces[step], expected, atol=3e-5)
        pushes = problem.impedance * sweep.load[step].astype(float)
        u[active] = problem.plain.step(u, problem.scheme.time_step, pushes)[active]
    unit = problem.in_si(np.ones_like(problem.values))
    np.testing.assert_allclose(found / unit, u / unit, atol=3e-5)


@every_width
@given(ny=st.integers(1, 40), seed=seeds, cuts=st.sets(st.integers(1, 36)), **options)
def test_the_steps_in_a_sweep_change_no_bit(width, ny, seed, cuts, **options):
    """There are more steps than cross the block together, and more columns than in two tiles."""
    problem = Problem((40, ny), seed, width=width, **options)
    sweep = problem.sweep(problem.rng.integers(0, 22, 37), problem.rng.integers(8, 50, 37).clip(max=40))
    at_once = problem.run(problem.values, sweep)
    traces = np.zeros_like(sweep.traces)
    parts = [part(sweep, slice(*ends), traces) for ends in pairwise([0, *sorted(cuts), 37])]
    np.testing.assert_array_equal(problem.run(problem.values, *parts), at_once)
    np.testing.assert_array_equal(traces, sweep.traces)


@every_width
@given(ny=st.integers(1, 40), seed=seeds, steps=st.integers(1, 5), start=st.integers(0, 45), **options)
def test_a_slab_with_halos_gives_the_bits_of_the_whole(width, ny, seed, steps, start, **options):
    problem = Problem((50, ny), seed, width=width, **options)
    whole = problem.whole_sweep(steps)
    expected = problem.run(problem.values, whole)

    stop, halo = start + 5, problem.scheme.reach * np.arange(steps, -1, -1)
    low, high = np.maximum(start - halo, 0).astype(np.int32), np.minimum(stop + halo, 50).astype(np.int32)
    record = np.where(high[1:] == 50, whole.record, np.int32(-1))
    slab = Sweep(low[1:] - low[0], high[1:] - low[0], whole.load, record, np.zeros_like(whole.traces))
    found = problem.run(problem.values[low[0] : high[0]], slab, start=int(low[0]))
    np.testing.assert_array_equal(found[start - low[0] : stop - low[0]], expected[start:stop])
    np.testing.assert_array_equal(slab.traces[record >= 0], whole.traces[record >= 0])


@every_width
@given(ny=st.integers(1, 70), seed=seeds, **options)
def test_unpacking_and_packing_lose_nothing(width, ny, seed, **options):
    problem = Problem((3, ny), seed, width=width, **options)
    scheme, fields = problem.scheme, problem.scheme.new_fields(3)
    scheme.advance(fields, scheme.assemble(0, 3, problem.grain_id, problem.stiffness), problem.whole_sweep(9))
    values = scheme.unpack(fields)
    assert values.shape == (3, ny, 15)
    assert values[..., :2].all()
    assert scheme.column_floats % 16 == 0
    np.testing.assert_array_equal(scheme.velocity(fields[1:]), values[1:, :, :2])

    again = np.full_like(fields, np.nan)
    scheme.pack(values, again)
    np.testing.assert_array_equal(again, fields)
    for other in available_widths():
        np.testing.assert_array_equal(Problem((3, ny), width=other).run(values), values)


@every_width
def test_denormals_are_flushed_inside_the_kernel_alone(width):
    problem = Problem((2, 3), width=width)
    tiny = problem.values * np.float32(1e-40)
    assert tiny.any()
    assert not problem.run(tiny, problem.whole_sweep(1, loaded=False)).any()
    assert (tiny * np.float32(2)).view(np.int32).any()
    assert np.float32(2e-38) / np.float32(16) > 0


@every_width
def test_the_papers_grid_takes_under_150_bytes_a_cell(width):
    scheme = make_scheme("dg", SchemeSetup((800, 400), CELL, crystal_named("copper"), width=width))
    medium = scheme.assemble(0, 800, np.zeros((800, 400), np.int32), crystal_named("copper").stiffness[None])
    taken = scheme.new_fields(800).nbytes + medium.nbytes
    assert taken < 150 * 800 * 400
    assert taken == pytest.approx(800 * scheme.column_bytes, rel=0.01)


@pytest.mark.parametrize(("shape", "flux", "cause"), [((4, 4, 4), "upwind", "2D only"), ((4, 4), "central", "flux")])
def test_a_problem_that_dg_cannot_take_is_refused(shape, flux, cause):
    with pytest.raises(InputError, match=cause):
        make_scheme("dg", SchemeSetup(shape, CELL, crystal_named("copper"), flux=flux))


def test_arrays_that_the_kernel_would_misread_are_refused():
    problem = Problem((3, 4))
    scheme, sweep = problem.scheme, problem.whole_sweep(2)
    with pytest.raises(ValueError, match="index the stiffness"):
        scheme.assemble(0, 3, problem.grain_id, problem.stiffness[:5])
    medium = scheme.assemble(0, 3, problem.grain_id, problem.stiffness)
    with pytest.raises(ValueError, match="same block"):
        scheme.advance(scheme.new_fields(2), medium, sweep)
    shifted = scheme.new_fields(4).ravel()[1 : 1 + 3 * scheme.column_floats].reshape(3, -1)
    with pytest.raises(ValueError, match="cache line"):
        scheme.advance(shifted, medium, sweep)
    with pytest.raises(TypeError, match="int32"):
        scheme.advance(scheme.new_fields(3), medium, replace(sweep, low=sweep.low.astype(np.int64)))

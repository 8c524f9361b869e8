"""What the two DG fluxes do to a smooth pulse."""

import numpy as np
import pytest

from hpcatten.material import crystal_named, voigt
from hpcatten.simulate.schemes import Sweep
from hpcatten.simulate.schemes.dg import FLUXES
from tests.simulate.dg_problem import Problem

TITANIUM = crystal_named("beta-titanium")


def ricker(time, period):
    s = (np.pi * (time / period - 1.5)) ** 2
    return (1 - 2 * s) * np.exp(-s)


def pulse_sweep(problem, period, duration):
    """Times are in h / c_max."""
    sweep = problem.whole_sweep(int(duration / problem.scheme.courant))
    times = (np.arange(len(sweep.low))[:, None] + problem.scheme.load_times) * problem.scheme.courant
    return Sweep(sweep.low, sweep.high, ricker(times, period).astype(np.float32), sweep.record, sweep.traces)


@pytest.mark.parametrize("flux", FLUXES)
@pytest.mark.parametrize("wave", "LT")
def test_a_pulse_in_a_uniform_solid_converges_at_second_order(flux, wave):
    speed, errors = voigt(TITANIUM).speed(wave) / TITANIUM.fastest_speed, []
    for cells in (96, 192, 384):
        problem = Problem((cells, 3), crystal=TITANIUM, flux=flux, wave=wave)
        problem.stiffness[:] = voigt(TITANIUM).stiffness
        crossing = cells / speed
        sweep = pulse_sweep(problem, crossing / 2, 2.5 * crossing)
        problem.run(np.zeros_like(problem.values), sweep)
        times = (np.arange(len(sweep.low)) + problem.scheme.trace_time) * problem.scheme.courant
        errors.append(abs(sweep.traces.T * speed / 2 - ricker(times - crossing, crossing / 2)).max())
    assert errors[-1] < 0.002
    assert (np.log2(errors[:-1]) - np.log2(errors[1:]) > 1.8).all()


def test_the_low_dissipation_flux_loses_far_less_in_a_polycrystal():
    lost = {}
    for flux in FLUXES:
        problem = Problem((120, 30), crystal=TITANIUM, flux=flux)
        problem.stiffness[problem.grain_id] = problem.stiffness[problem.grain_id[::6, ::6].repeat(6, 0).repeat(6, 1)]
        problem.plain.stiffness = problem.stiffness[problem.grain_id][..., [[0], [1], [5]], [0, 1, 5]]
        loaded = problem.run(np.zeros_like(problem.values), pulse_sweep(problem, 200, 600))
        later = problem.run(loaded, problem.whole_sweep(int(1000 / problem.scheme.courant), loaded=False))
        before, after = (problem.plain.energy(problem.in_si(values)) for values in (loaded, later))
        lost[flux] = 1 - after / before
    assert 0 < lost["low-dissipation"] < lost["upwind"] / 4

"""The DG kernel, at every vector width, against its plain statement and the rules of a scheme."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from hpcatten.errors import InputError
from hpcatten.kernels import available_widths
from hpcatten.material import crystal_named, euler_to_matrix, random_euler, rotate_stiffness
from hpcatten.simulate.schemes import Setup, Sweep, make_scheme
from tests.simulate.plain_dg import PlainDG

CELL = 12e-6
every_width = pytest.mark.parametrize("width", available_widths())
seeds = st.integers(0, 2**32)
sides = {"wave": st.sampled_from("LT"), "periodic": st.booleans()}


class Problem:
    """A different orientation in every cell, and a random field."""

    def __init__(self, shape, seed=0, crystal=None, **options):
        crystal = crystal or crystal_named("copper")
        self.rng = np.random.default_rng(seed)
        self.nx, self.ny = shape
        setup = Setup(shape, CELL, crystal, **options)
        self.scheme = make_scheme("dg", setup)
        self.grain_id = self.rng.permutation(self.nx * self.ny).reshape(shape).astype(np.int32)
        turns = euler_to_matrix(random_euler(self.grain_id.size, self.rng))
        self.stiffness = rotate_stiffness(crystal.stiffness, turns)
        self.values = self.rng.standard_normal((*shape, 15)).astype(np.float32)
        self.plain = PlainDG(self.stiffness[self.grain_id], crystal.density, CELL, setup.wave, setup.periodic)
        self.impedance = crystal.density * crystal.fastest_speed

    def in_si(self, values):
        return values.reshape(self.nx, self.ny, 3, 5) * np.array([1, 1, *[self.impedance] * 3])

    def sweep(self, low, high, loaded=True):
        low, high = np.array(low, np.int32), np.array(high, np.int32)
        load = loaded * self.rng.standard_normal((len(low), len(self.scheme.load_times))).astype(np.float32)
        record = np.where((high == self.nx) & (low < high), np.arange(len(low)), -1).astype(np.int32)
        return Sweep(low, high, load, record, np.zeros((len(low), self.ny), np.float32))

    def whole_sweep(self, steps, loaded=True):
        return self.sweep([0] * steps, [self.nx] * steps, loaded)

    def run(self, values, *sweeps, start=0):
        stop = start + len(values)
        medium = self.scheme.assemble(start, stop, self.grain_id[start:stop], self.stiffness)
        fields = self.scheme.new_fields(len(values))
        self.scheme.pack(values, fields)
        for sweep in sweeps:
            self.scheme.advance(fields, medium, sweep)
        return self.scheme.unpack(fields)


def part(sweep, steps, traces):
    return Sweep(sweep.low[steps], sweep.high[steps], sweep.load[steps], sweep.record[steps], traces)


@every_width
@given(nx=st.integers(1, 12), ny=st.integers(1, 70), seed=seeds, **sides)
@example(nx=1, ny=1, seed=0, wave="L", periodic=False)
@example(nx=5, ny=48, seed=1, wave="T", periodic=False)
@example(nx=5, ny=32, seed=2, wave="L", periodic=True)
@example(nx=4, ny=18, seed=3, wave="L", periodic=True)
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

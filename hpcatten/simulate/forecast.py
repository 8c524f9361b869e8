"""What a run will cost, from a short trial of its own kernel on this machine."""

import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..case import Case
from ..errors import HpcattenWarning
from ..material import random_euler
from ..memory import INTERPRETER_BYTES
from ..microstructure import Polycrystal, load_polycrystal
from ..units import MM, UM
from .costs import Costs, sample_seconds, usual_costs
from .engine import Engine
from .layout import MOST_STEPS_A_SWEEP, Layout, deal_samples
from .memory import bytes_a_rank, take_census
from .plan import Plan, make_plan
from .run import plan_summary
from .samples import layout_for
from .schemes import make_scheme

TRIAL_CELLS = 1 << 20
TRIAL_SECONDS = 0.3
START_SECONDS = 0.8
"""Starting Python and MPI, and drawing the plot."""

TRACE_VALUE_SECONDS = 2e-8
"""Storing, merging and measuring one value of a trace."""


@dataclass(frozen=True)
class Rates:
    """Measured seconds: a sweep's `costs`, a cell's `assembly`, and making a cell's worth of `grains`."""

    costs: Costs
    assembly: float
    grains: float


def _trial_grains(plan: Plan) -> tuple[Polycrystal, float]:
    """A piece of the case's own microstructure, and the seconds a cell that it took to make."""
    side = plan.scheme.setup.element_cells
    case, shape, cell = plan.case, np.array(plan.shape), plan.scheme.setup.cell
    table = case.grains_table()
    while table.families and shape.prod() * side ** len(shape) > TRIAL_CELLS:
        # Length goes first, since the kernel's speed depends on the cross-section.
        axis = 0 if shape[0] >= 128 else int(shape.argmax())
        if shape[axis] * cell < 6 * max(family.diameter_um for family in table.families) * UM:
            break
        shape[axis] //= 2
    if table.families:
        case = case.model_copy(
            update={"microstructure": table.model_copy(update={"size_mm": tuple(shape * cell / MM)})}
        )
    start = time.perf_counter()
    grains = load_polycrystal(case)
    seconds = (time.perf_counter() - start) / grains.grain_id.size
    columns = max(16 * side, TRIAL_CELLS // int(np.prod(grains.shape[1:])))
    return Polycrystal(grains.columns(0, min(columns, grains.shape[0])), grains.euler, grains.cell), seconds


def measure_rates(plan: Plan) -> Rates:
    """Time the case's kernel on a piece of its grains, in long sweeps and in short ones."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", HpcattenWarning)  # They would be about the piece, not the case.
        grains, grain_seconds = _trial_grains(plan)
    shape = tuple(cells // plan.scheme.setup.element_cells for cells in grains.shape)
    scheme = make_scheme(str(plan.case.simulation.scheme), replace(plan.scheme.setup, shape=shape))
    width = min(scheme.columns, int((plan.timeline.high - plan.timeline.low).max()))
    steps = 1 << 16
    timeline = replace(
        plan.timeline,
        low=np.zeros(steps, np.int32),
        high=np.full(steps, width, np.int32),
        load=np.zeros((steps, len(scheme.load_times)), np.float32),
        record=np.full(steps, -1, np.int32),
    )
    euler = random_euler(len(grains.euler), np.random.default_rng(0))
    start = time.perf_counter()
    engine = Engine(scheme, timeline, Layout.even(scheme.columns, 1, 1, MOST_STEPS_A_SWEEP), grains, euler)
    engine.slabs[0].fields.fill(0)  # A run touches every page once.
    assembly = (time.perf_counter() - start) / float(np.prod(shape))

    def step_seconds(sweep: int) -> float:
        start, sweeps = time.perf_counter(), 0
        while time.perf_counter() - start < TRIAL_SECONDS and engine.step + sweep <= steps:
            engine.advance_to(engine.step + sweep)
            sweeps += 1
        return (time.perf_counter() - start) / (sweeps * sweep)

    short, long = step_seconds(2), step_seconds(MOST_STEPS_A_SWEEP // 2)
    float_step = long / (width * scheme.floats_at_work)
    costs = replace(usual_costs(scheme), float_step=float_step, reload_steps=max(0.0, 2 * (short / long - 1)))
    return Rates(costs, assembly, grain_seconds)


def solver_seconds(plan: Plan, rates: Rates, ranks: int, samples: Sequence[int]) -> float:
    """The modelled time of `samples` on `ranks` ranks that have a core each."""
    cells, total = float(np.prod(plan.shape)), 0.0
    making = rates.grains * plan.raster_cells if plan.case.simulation.shapes == "fresh" else 0.0
    for teams in deal_samples(samples, ranks, plan.sample_bytes, plan.case.simulation.teams):
        layout = layout_for(plan, ranks // len(teams))
        held = layout.most_columns(plan.scheme.reach) * layout.fullest(plan.scheme).column_floats
        share = held / (plan.scheme.columns * plan.scheme.column_floats)
        one = sample_seconds(layout, plan.scheme, plan.timeline, rates.costs) + rates.assembly * cells * share + making
        total += len(teams[0]) * one
    return total


def estimate(case: Case, ranks: int = 1, *, crowding: float = 1.0) -> dict[str, Any]:
    """Forecast a whole case, on cores like this one. It takes a second or two and writes nothing.

    Parameters
    ----------
    case : Case
        The case to simulate.
    ranks : int
        The MPI ranks that it would run on.
    crowding : float
        The number of ranks to a core.

    Returns
    -------
    dict
        ``seconds``, ``solver_seconds``, ``memory_bytes_per_rank`` and ``disk_bytes``, with the grid and the steps.
    """
    census = take_census(case, ranks)
    plan = make_plan(case, census.grid, census.fabric)
    rates = measure_rates(plan)
    cells, (receivers, times) = plan.raster_cells, plan.trace_shape
    values = plan.samples * receivers * times
    solver = crowding * solver_seconds(plan, rates, ranks, range(plan.samples))
    grains = rates.grains * cells / (ranks / crowding if cells > 2 * TRIAL_CELLS else 1)
    checkpoints = 2 * 4 * plan.scheme.column_floats * int((plan.timeline.high - plan.timeline.low).max())
    long_sample = solver / -(-plan.samples // ranks) > plan.case.simulation.checkpoint_s
    return plan_summary(plan) | {
        "ranks": ranks,
        "seconds": START_SECONDS * max(1.0, crowding / 3) + grains + solver + TRACE_VALUE_SECONDS * values,
        "solver_seconds": solver,
        "memory_bytes_per_rank": INTERPRETER_BYTES + bytes_a_rank(plan, census, ranks),
        # Traces lie in their samples' own files and in traces.h5 at once, while that is being written.
        "disk_bytes": int(cells + 2 * 4 * values + long_sample * checkpoints * min(plan.samples, ranks)),
    }

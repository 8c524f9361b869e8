"""The run's ``traces.h5``, from its finished samples."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..formats.stores.traces_h5 import Provenance, SampleSource, write_traces
from ..team import Team, on_first
from ..traces import Traces
from .folder import RunFolder


def merge_samples(folder: RunFolder, merged: int, reference: tuple[Any, float], team: Team) -> None:
    """Collective. Write all the samples, of which the file held `merged`, with the reference's trace and speed."""
    plan = folder.plan
    read, apart = partial(folder.read_sample, merged=merged), int(plan.case.simulation.backscatter)
    velocity = SampleSource((plan.samples, *plan.trace_shape), lambda sample: read(sample)[apart:])
    traces = Traces(plan.timeline.time, velocity, reference[0], plan.length, reference[1])
    if apart:
        near = on_first(team, lambda: np.array([read(sample)[0].copy() for sample in range(plan.samples)]))
        traces = replace(traces, loaded_face=near, face=tuple(side * plan.scheme.setup.cell for side in plan.shape[1:]))
    write_traces(folder.traces, traces, on_first(team, lambda: Provenance(plan.case.to_toml(), plan.identity)), team)

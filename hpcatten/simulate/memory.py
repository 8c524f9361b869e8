"""The memory that a run needs, against what the machine has."""

from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil

from ..case import Case
from ..errors import InputError
from .layout import deal_samples
from .plan import Plan
from .samples import layout_for

INTERPRETER_BYTES = 90_000_000
"""Python with NumPy, h5py and MPI loaded."""

_GROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def machine_bytes() -> int:
    """The machine's memory, or its container's limit if that is lower."""
    limits = [psutil.virtual_memory().total]
    for path in _GROUP_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limits)


def bytes_a_rank(plan: Plan, ranks: int) -> int:
    """What the fullest of `ranks` ranks holds beyond the interpreter."""
    rounds = deal_samples(range(plan.samples), ranks, plan.sample_bytes, plan.case.simulation.teams)
    layout = layout_for(plan, ranks // len(rounds[0]))
    columns = layout.most_columns(plan.scheme.reach)
    receivers, times = plan.trace_shape
    raster = 8 * receivers * int(np.diff(layout.edges).max())
    # The raster is read, and the traces are turned for storing, while the other is not there.
    return columns * plan.scheme.column_bytes + max(raster, 8 * receivers * times)


def require_memory(case: Case, shape: tuple[int, ...], needed: float) -> None:
    """Refuse a grid of that `shape` if this machine lacks the `needed` bytes."""
    if needed + INTERPRETER_BYTES > (present := machine_bytes()):
        cause = (
            f"a grid of {' × '.join(map(str, shape))} cells needs {needed / 1e9:,.1f} GB of memory on this machine, "
            f"which has {present / 1e9:,.1f} GB; use a larger cell, a smaller sample or more machines"
        )
        raise InputError(cause, case.path, "microstructure")


def check_memory(plan: Plan, ranks: int, neighbours: int) -> None:
    """Refuse a run whose `neighbours` ranks, out of `ranks`, would not fit on this machine."""
    require_memory(plan.case, plan.shape, neighbours * bytes_a_rank(plan, ranks))

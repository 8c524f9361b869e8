"""The memory that a run needs."""

import numpy as np

from ..memory import require_memory
from .layout import deal_samples
from .plan import Plan
from .samples import layout_for


def bytes_a_rank(plan: Plan, ranks: int) -> int:
    """What the fullest of `ranks` ranks holds beyond the interpreter."""
    rounds = deal_samples(range(plan.samples), ranks, plan.sample_bytes, plan.case.simulation.teams)
    layout = layout_for(plan, ranks // len(rounds[0]))
    columns = layout.most_columns(plan.scheme.reach)
    receivers, times = plan.trace_shape
    raster = 8 * receivers * int(np.diff(layout.edges).max())
    # The raster is read, and the traces are turned for storing, while the other is not there.
    return columns * plan.scheme.column_bytes + max(raster, 8 * receivers * times)


def check_memory(plan: Plan, ranks: int, neighbours: int) -> None:
    """Refuse a run whose `neighbours` ranks, out of `ranks`, would not fit on this machine."""
    require_memory(plan.case.path, plan.shape, neighbours * bytes_a_rank(plan, ranks))

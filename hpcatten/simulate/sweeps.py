"""What each slab updates in a run of sweeps, and the columns that pass between the slabs after each."""

import numpy as np

from .layout import Layout
from .timeline import Timeline

Transfer = tuple[int, int, bool, int, int]
"""A slab, another, whether the columns leave the first or come to it, and their range."""


class Sweeps:
    """Those that take the timeline's `steps`. Counted from the first of these steps, sweep n stops before `ends[n]`."""

    def __init__(self, layout: Layout, timeline: Timeline, reach: int, steps: slice) -> None:
        self.layout, self.timeline, self.reach, self.steps = layout, timeline, reach, steps
        begins = np.arange(0, steps.stop - steps.start, layout.sweep_steps)
        self.ends = np.append(begins[1:], steps.stop - steps.start)
        self._times = steps.start + np.append(0, self.ends)
        self._low, self._high = timeline.low[steps][begins], np.maximum.reduceat(timeline.high[steps], begins)

    def _owned(self, slab: int) -> np.ndarray:
        """(start or stop, sweeps + 1): in each sweep, and after the last."""
        return self.layout.edges_at(self.timeline, self._times, slab + np.arange(2)).T

    def updated(self, slab: int, first: int) -> list[list[int]]:
        """For each sweep, the range of a slab's own columns that it updates, counted from column `first`."""
        start, stop = self._owned(slab)[:, :-1]
        return (np.column_stack([np.maximum(self._low, start), np.minimum(self._high, stop)]) - first).tolist()

    def bounds(self, slab: int, first: int) -> tuple[np.ndarray, np.ndarray]:
        """A `Sweep`'s `low` and `high`. Each step also updates as much of the halos as the steps after it will read."""
        step = np.arange(self.ends[-1])
        sweep = step // self.layout.sweep_steps
        (start, stop), ahead = self._owned(slab)[:, sweep], self.reach * (self.ends[sweep] - 1 - step)
        low = np.maximum(self.timeline.low[self.steps], start - ahead)
        high = np.minimum(self.timeline.high[self.steps], stop + ahead)
        return (low - first).astype(np.int32), (high - first).astype(np.int32)

    def exchanges(self, slabs: list[int]) -> list[list[Transfer]]:
        """After each sweep, the transfers that these `slabs` take part in.

        A slab gets what it will own or read in the next sweep from the slab that owned it in this one, unless none
        of that is within reach of the band.
        """
        layout, halo = self.layout, self.reach * self.layout.sweep_steps
        low, high = self._low[:, None] - self.reach, self._high[:, None] + self.reach
        transfers: list[list[Transfer]] = [[] for _ in self.ends]
        for slab in slabs:
            near = layout.slabs if layout.follow else 1
            first, last = max(slab - near, 0), min(slab + near, layout.slabs - 1)
            edges = layout.edges_at(self.timeline, self._times, np.arange(first, last + 2))
            theirs = edges[:, :-1], edges[:, 1:]
            own = tuple(edge[:, slab - first, None] for edge in theirs)
            for leaves, giver, taker in ((True, own, theirs), (False, theirs, own)):
                start, stop = (
                    np.maximum(giver[0][:-1], taker[0][1:] - halo),
                    np.minimum(giver[1][:-1], taker[1][1:] + halo),
                )
                needed = (start < stop) & (start < high) & (stop > low) & (np.arange(first, last + 1) != slab)
                for sweep, other, *columns in np.column_stack(
                    [*needed.nonzero(), start[needed], stop[needed]]
                ).tolist():
                    transfers[sweep].append((slab, first + other, leaves, *columns))
        return transfers

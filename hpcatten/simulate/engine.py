"""One sample on one team: slabs, halos and trimming, for any scheme in 2D or 3D."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import HpcattenError
from ..material import euler_to_matrix, rotate_stiffness, voigt
from ..polycrystal import Grains, Polycrystal, labels_of, own_grains
from ..team import SOLO
from .layout import MOST_STEPS_A_SWEEP, Layout
from .schemes import Scheme, Sweep
from .timeline import Timeline

GRAINS_AT_ONCE = 4096
COLUMNS_PROBED = 16

FIELD_BOUND = 1e12
"""The kernels' fields are of order 1, or of the number of steps for a displacement."""

TRACE_BOUND = 25.0
"""Focusing by the grains raises a trace a few times above the plane wave, never this far."""


class Unstable(HpcattenError):
    """The fields grew without bound."""


@dataclass(frozen=True, eq=False)
class Slab:
    """Slab `index` owns the columns start ≤ i < stop. `fields` holds them and their halos, from column `first`."""

    index: int
    start: int
    stop: int
    first: int
    fields: np.ndarray
    medium: Any

    def columns(self, start: int, stop: int) -> np.ndarray:
        """A view of the fields, by the domain's column numbers."""
        return self.fields[start - self.first : stop - self.first]


class Engine:
    """The state of one sample on this rank. Every rank of `team` makes the same calls.

    `euler` holds each grain's Bunge angles in radians, and `stiffness` is the unturned crystal's, if it is
    not that of the scheme's own: (6, 6), or (phases, 6, 6) for the phases of the grains' `Labels`.
    """

    def __init__(
        self,
        scheme: Scheme,
        timeline: Timeline,
        layout: Layout,
        grains: Grains,
        euler: np.ndarray,
        team: Any = SOLO,
        stiffness: np.ndarray | None = None,
    ) -> None:
        self.scheme, self.timeline, self.layout, self.team = scheme, timeline, layout, team
        self.step = 0
        self.halo = scheme.reach * layout.sweep_steps
        unturned = scheme.setup.crystal.stiffness if stiffness is None else stiffness
        own = range(team.rank, layout.slabs, layout.ranks)
        self.slabs = [self._assemble(index, grains, euler, unturned) for index in own]
        self.has_receivers = layout.owner(layout.slabs - 1) == team.rank
        self.traces = np.zeros((len(timeline.time) if self.has_receivers else 0, scheme.receivers), np.float32)
        self.echo = np.zeros(timeline.steps * timeline.listens, np.float32)
        """The loaded face's velocity after each step, on rank 0."""
        self._no_record = np.full(layout.sweep_steps, -1, np.int32)
        self._ahead = (scheme.reach * np.arange(layout.sweep_steps)[::-1]).astype(np.int32)

    def _assemble(self, index: int, grains: Grains, euler: np.ndarray, unturned: np.ndarray) -> Slab:
        start, stop = self.layout.edges[index : index + 2]
        first, last = max(start - self.halo, 0), min(stop + self.halo, self.scheme.columns)
        used, grain_id = own_grains(grains.columns(*self.scheme.cells_of(first, last)), len(euler))
        stiffness = np.empty((len(used), 6, 6))
        phase = labels_of(grains).phase if unturned.ndim == 3 else None
        for at in range(0, len(used), GRAINS_AT_ONCE):
            some = slice(at, at + GRAINS_AT_ONCE)
            crystals = unturned if phase is None else unturned[phase[used[some]]]
            stiffness[some] = rotate_stiffness(crystals, euler_to_matrix(euler[used[some]]))
        medium = self.scheme.assemble(first, last, grain_id, stiffness)
        return Slab(index, start, stop, first, self.scheme.new_fields(last - first), medium)

    def advance_to(self, step: int) -> None:
        """Take the steps up to `step`, a sweep and a halo exchange at a time."""
        while self.step < step:
            steps = slice(self.step, min(self.step + self.layout.sweep_steps, step))
            low, high = int(self.timeline.low[steps.start]), int(self.timeline.high[steps].max())
            for slab in self.slabs:
                if low < slab.stop and high > slab.start:
                    self._sweep(slab, steps)
            if self.layout.slabs > 1:
                self._exchange(low, high)
            self.step = steps.stop

    def _sweep(self, slab: Slab, steps: slice) -> None:
        # Each step also updates as much of the halos as the steps after it will read.
        timeline, count = self.timeline, steps.stop - steps.start
        ahead = self._ahead[-count:]
        low = np.maximum(timeline.low[steps], slab.start - ahead) - slab.first
        high = np.minimum(timeline.high[steps], slab.stop + ahead) - slab.first
        record = timeline.record[steps] if slab.stop == self.scheme.columns else self._no_record[:count]
        echo = self.echo[steps] if timeline.listens and slab.start == 0 else None
        self.scheme.advance(slab.fields, slab.medium, Sweep(low, high, timeline.load[steps], record, self.traces, echo))

    def _exchange(self, low: int, high: int) -> None:
        """Refresh the halos at every edge that has an updated column, low ≤ i < high, within a halo of it."""
        transfers, halo, layout = [], self.halo, self.layout
        for slab in self.slabs:
            for other, edge in ((slab.index - 1, slab.start), (slab.index + 1, slab.stop)):
                if 0 <= other < layout.slabs and low < edge + halo and high > edge - halo:
                    left, right = (edge - halo, edge), (edge, edge + halo)
                    own, theirs = (right, left) if other < slab.index else (left, right)
                    if layout.ranks == 1:
                        slab.columns(*theirs)[...] = self.slabs[other].columns(*theirs)
                    else:
                        tag = max(other, slab.index)
                        transfers.append((layout.owner(other), tag, slab.columns(*own), slab.columns(*theirs)))
        if transfers:
            self.team.swap(transfers)

    def live_columns(self) -> tuple[int, int]:
        """The columns that are not at rest and that a later step may read."""
        step = min(self.step, self.timeline.steps - 1)
        low, high, reach = int(self.timeline.low[step]), int(self.timeline.high[step]), self.scheme.reach
        return max(low - reach, 0), min(high + reach, self.scheme.columns)

    def is_bounded(self) -> bool:
        """Whether this rank's part is sane. A blow-up spreads a column a step, so a few columns reveal it."""
        low, high = self.live_columns()
        for slab in self.slabs:
            if low < slab.stop and high > slab.start:
                live = slab.columns(max(low, slab.start), min(high, slab.stop))
                probed = live[:: len(live) // COLUMNS_PROBED + 1]
                if not max(probed.max(), -probed.min()) < FIELD_BOUND:
                    return False
        if self.step < self.timeline.steps:
            return True
        setup = self.scheme.setup
        slowness = setup.crystal.fastest_speed / voigt(setup.crystal).speed(setup.wave)
        plane_wave = 2 * np.abs(self.timeline.load).max() * slowness
        peaks = (max(one.max(), -one.min()) for one in (self.traces, self.echo) if one.size)
        return all(peak < TRACE_BOUND * plane_wave for peak in peaks)

    def instability(self) -> Unstable:
        """The error for a run that is not `is_bounded`."""
        return Unstable(
            f"the run went unstable by step {self.step} of {self.timeline.steps}, with c_max dt / h = "
            f"{self.scheme.courant:.3g}; set a lower simulation.courant, or leave it out"
        )

    def velocity(self) -> np.ndarray:
        """The traces in m/s, (receivers, times), on the rank that `has_receivers`. The `echo`, if any, comes first."""
        traces = self.traces.T
        if self.timeline.listens:
            traces = np.vstack([self.echo[:: (self.timeline.steps - 1) // (len(self.traces) - 1)], traces])
        return np.multiply(traces, np.float32(self.timeline.velocity_unit), order="C")


def run_alone(
    scheme: Scheme, timeline: Timeline, grains: Polycrystal, stiffness: np.ndarray | None = None
) -> np.ndarray:
    """The traces in m/s, (receivers, times), of one polycrystal with its own orientations, in this process."""
    layout = Layout.even(scheme.columns, 1, 1, MOST_STEPS_A_SWEEP)
    engine = Engine(scheme, timeline, layout, grains, grains.euler, stiffness=stiffness)
    engine.advance_to(timeline.steps)
    if not engine.is_bounded():
        raise engine.instability()
    return engine.velocity()

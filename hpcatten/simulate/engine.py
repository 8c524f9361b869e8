"""One sample on one team: slabs, tiles, halos and trimming, for any scheme in 2D or 3D."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from ..errors import HpcattenError
from ..material import voigt
from ..polycrystal import Grains, Polycrystal, cells_in, labels_of, own_grains
from ..team import SOLO, Message
from .elements import Elements, turned_stiffness
from .halos import SideHalos
from .layout import MOST_STEPS_A_SWEEP, Layout
from .schemes import Scheme, Sweep
from .schemes.fem import FiniteElements
from .sweeps import Sweeps, Transfer
from .timeline import Timeline

COLUMNS_PROBED = 16
SWEEPS_AT_ONCE = 1024

FIELD_BOUND = 1e12
"""The kernels' fields are of order 1, or of the number of steps for a displacement."""

TRACE_BOUND = 25.0
"""Focusing by the grains raises a trace a few times above the plane wave, never this far."""


class Unstable(HpcattenError):
    """The fields grew without bound."""


@dataclass(frozen=True, eq=False)
class Slab:
    """`fields` holds the columns of slab `index` and its halos, from column `first`. A tile's has `sides` too."""

    index: int
    first: int
    fields: np.ndarray
    medium: Any
    sides: list[SideHalos]

    def columns(self, start: int, stop: int) -> np.ndarray:
        """A view of the fields, by the domain's column numbers."""
        return self.fields[start - self.first : stop - self.first]


class Engine:
    """The state of one sample on this rank. Every rank of `team` makes the same calls.

    `euler` holds each grain's Bunge angles in radians, and `stiffness` is the unturned crystal's, if it is
    not that of the scheme's own: (6, 6), or (phases, 6, 6) for the phases of the grains' `Labels`.

    `scheme` is the whole sample's, and `local` is that of this rank's tile, which is all the section unless it is cut.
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
        self.tile_index, place = divmod(team.rank, layout.ranks)
        own = range(place, layout.slabs, layout.ranks) if self.tile_index < layout.tiles else range(0)
        tile = layout.cuts.tile(self.tile_index, scheme.setup, layout.sweep_steps) if layout.cuts and own else None
        self.local = scheme.on_tile(tile) if tile else scheme
        unturned = scheme.setup.crystal.stiffness if stiffness is None else stiffness
        grains = Elements(grains, side) if (side := scheme.setup.element_cells) > 1 else grains
        self.slabs = [self._assemble(index, grains, euler, unturned) for index in own]
        self.recorder = layout.owner(layout.slabs - 1)
        """The rank that keeps the means over a face: the `echo`, and a transducer's `traces`."""
        pooled = scheme.setup.transducer is not None
        self.has_receivers = team.rank == self.recorder if pooled else layout.slabs - 1 in own
        rows = len(timeline.time) if self.has_receivers or pooled else 0
        self.traces = np.zeros((rows, self.local.receivers), np.float64 if pooled else np.float32)
        self.echo = np.zeros(timeline.steps * timeline.listens)
        """The loaded face's velocity after each step."""

    def _assemble(self, index: int, grains: Grains, euler: np.ndarray, unturned: np.ndarray) -> Slab:
        first, last = self.layout.held(index, self.scheme.reach)
        used, grain_id = own_grains(self._cells(grains, *self.scheme.cells_of(first, last)), len(euler))
        phase = labels_of(grains).phase[used] if unturned.ndim == 3 else np.zeros(len(used), np.int32)
        stiffness = turned_stiffness(unturned.reshape(-1, 6, 6), phase, euler[used])
        medium, fields = self.local.assemble(first, last, grain_id, stiffness), self.local.new_fields(last - first)
        return Slab(index, first, fields, medium, list(self._sides(index, fields)))

    def _sides(self, slab: int, fields: np.ndarray) -> Iterator[SideHalos]:
        cuts = self.layout.cuts
        for axis in range(2):
            if cuts and cuts.parts[axis] > 1:
                beside = [self.layout.owner(slab, cuts.beside(self.tile_index, axis, way)) for way in (-1, 1)]
                yield SideHalos(cast(FiniteElements, self.local), fields, axis, beside, slab)

    def _cells(self, grains: Grains, start: int, stop: int) -> np.ndarray:
        if self.layout.cuts is None:
            return grains.columns(start, stop)
        return np.concatenate([cells_in(grains, start, stop, box) for box in self.local.tile.held_cells()], axis=1)

    def owned(self, slab: Slab) -> tuple[int, int]:
        """The range of columns that a slab owns now."""
        return tuple(self.layout.edges_at(self.timeline, np.array([self.step]), slab.index + np.arange(2))[0].tolist())

    def advance_to(self, step: int) -> None:
        """Take the steps up to `step`, a sweep and a halo exchange at a time."""
        while self.step < step:
            steps = slice(self.step, min(self.step + SWEEPS_AT_ONCE * self.layout.sweep_steps, step))
            self._take(Sweeps(self.layout, self.timeline, self.scheme.reach, steps))
            self._pool(self.echo[steps])
            self.step = steps.stop
        if self.scheme.setup.transducer:
            self._pool(self.traces)

    def _pool(self, parts: np.ndarray) -> None:
        """Leave the sum of the ranks' `parts` with the recorder, and nothing with the others."""
        if parts.size:
            whole = self.team.allreduce(parts)
            parts[...] = whole if self.team.rank == self.recorder else 0

    def _take(self, sweeps: Sweeps) -> None:
        """All that can be is worked out before the loop, whose own time counts beside that of a small tile."""
        work = [(slab, self._stepper(slab, sweeps), sweeps.updated(slab.index, slab.first)) for slab in self.slabs]
        exchanges = sweeps.exchanges([slab.index for slab in self.slabs])
        # A halo one node deep lends its displacement alone, unless a receiver or the caller is about to read it.
        lean = self.layout.sweep_steps == 1 and not self.scheme.setup.periodic
        ends = sweeps.ends.tolist()
        rows, last = self.timeline.record[sweeps.steps][sweeps.ends - 1].tolist(), self.layout.slabs - 1
        for sweep, (begin, end, row) in enumerate(zip([0, *ends], ends, rows, strict=False)):
            moved = []
            for slab, take, updated in work:
                low, high = updated[sweep]
                if low < high:
                    take(begin, end)
                    read = end == ends[-1] or (row >= 0 and slab.index == last)
                    moved.append((slab, (low, high, 3 if lean and not read else 6)))
            if self.layout.cuts and moved:
                self._refresh_sides(moved)
                if row >= 0 and moved[-1][0].index == last:  # A cell at the rim has a corner in the halo.
                    cast(FiniteElements, self.local).record(moved[-1][0].fields, self.traces, row)
            if exchanges[sweep]:
                self._refresh_ends(exchanges[sweep])

    def _stepper(self, slab: Slab, sweeps: Sweeps) -> Callable[[int, int], None]:
        timeline, steps = self.timeline, sweeps.steps
        low, high = sweeps.bounds(slab.index, slab.first)
        record = timeline.record[steps] if slab.index == self.layout.slabs - 1 else np.full(len(low), -1, np.int32)
        echo = self.echo[steps] if timeline.listens and slab.index == 0 else None
        sweep = Sweep(low, high, timeline.load[steps], record, self.traces, echo)
        return self.local.stepper(slab.fields, slab.medium, sweep)

    def _refresh_sides(self, moved: list[tuple[Slab, tuple[int, int, int]]]) -> None:
        for axis in range(len(moved[0][0].sides)):
            sends: list[Message] = []
            receives: list[Message] = []
            for slab, what in moved:
                slab.sides[axis].pack(*what, sends, receives)
            self.team.swap(sends, receives)
            for slab, what in moved:
                slab.sides[axis].unpack(*what)

    def _refresh_ends(self, transfers: list[Transfer]) -> None:
        layout = self.layout
        sends: list[Message] = []
        receives: list[Message] = []
        for own, other, leaves, start, stop in transfers:
            columns = self.slabs[own // layout.ranks].columns(start, stop)
            if layout.ranks > 1:
                (sends if leaves else receives).append((columns, layout.owner(other, self.tile_index), max(own, other)))
            elif leaves:
                self.slabs[other].columns(start, stop)[...] = columns
        if layout.ranks > 1:
            self.team.swap(sends, receives)

    def live_columns(self) -> tuple[int, int]:
        """The columns that are not at rest and that a later step may read."""
        step = min(self.step, self.timeline.steps - 1)
        low, high, reach = int(self.timeline.low[step]), int(self.timeline.high[step]), self.scheme.reach
        return max(low - reach, 0), min(high + reach, self.scheme.columns)

    def is_bounded(self) -> bool:
        """Whether this rank's part is sane. A blow-up spreads a column a step, so a few columns reveal it."""
        low, high = self.live_columns()
        for slab in self.slabs:
            start, stop = self.owned(slab)
            if max(low, start) < min(high, stop):
                live = slab.columns(max(low, start), min(high, stop))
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
        """The traces in m/s, (receivers, times), of a rank that `has_receivers`. The `recorder`'s echo comes first."""
        traces = self.traces.T.astype(np.float32, copy=False)
        if self.timeline.listens and self.team.rank == self.recorder:
            echo = self.echo[:: (self.timeline.steps - 1) // (len(self.traces) - 1)]
            traces = np.vstack([echo.astype(np.float32), traces])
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

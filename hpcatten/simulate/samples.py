"""Running samples: a team's grains and orientations, its checkpoints, and its answer to a signal."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from ..microstructure.source import sample_polycrystal
from ..parallel.stopping import Stopped, asked_to_stop, listening
from ..polycrystal import Grains, Polycrystal, cells_in
from ..progress import Progress, silent
from ..team import SOLO, on_each, on_first
from .checkpoint import discard_checkpoints, load_checkpoint, save_checkpoint
from .costs import choose_layout, usual_costs
from .engine import Engine
from .folder import RunFolder
from .layout import Layout, deal_samples, team_of
from .plan import Plan
from .pulse_echo import Surrounded
from .schemes.tile import ends_of

CELLS_KEPT = 1 << 21
"""A rank keeps up to this many cells of the raster between samples, in place of reading them again."""

FLOAT_STEPS_BETWEEN_MEETINGS = 5e8
"""The work of a rank, a fraction of a second, after which its team looks for signals and instability."""


@dataclass(eq=False)
class RememberedGrains:
    """`Grains` that keep the first few ranges of columns, or boxes, that they are asked for."""

    source: Grains
    kept: dict[tuple[int, ...], np.ndarray] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.shape, self.cell, self.euler = self.source.shape, self.source.cell, self.source.euler
        self.labels = getattr(self.source, "labels", None)

    def _remembered(self, key: tuple[int, ...], read: Callable[[], np.ndarray]) -> np.ndarray:
        if key in self.kept:
            return self.kept[key]
        cells = read()
        if cells.size + sum(held.size for held in self.kept.values()) <= CELLS_KEPT:
            self.kept[key] = cells
        return cells

    def columns(self, start: int, stop: int) -> np.ndarray:
        return self._remembered((start, stop), lambda: self.source.columns(start, stop))

    def box(self, start: int, stop: int, across: tuple[slice, ...]) -> np.ndarray:
        ends = (end for part, cells in zip(across, self.shape[1:], strict=True) for end in part.indices(cells))
        return self._remembered((start, stop, *ends), lambda: cells_in(self.source, start, stop, across))


def layout_for(plan: Plan, ranks: int, crowding: float = 1.0) -> Layout:
    """The layout of a team. Where ranks share cores, a message waits for its receiver's turn, so fewer are sent."""
    costs = usual_costs(plan.scheme)
    costs = costs if crowding == 1 else replace(costs, message=costs.message * 10 * crowding)
    return choose_layout(plan.scheme, plan.timeline, ranks, costs)


def start_sample(plan: Plan, grains: Grains, sample: int, layout: Layout, team: Any) -> Engine:
    """Collective. The sample at rest."""
    shapes, euler = sample_polycrystal(plan.case, grains, sample, team, plan.fabric)
    if transducer := plan.scheme.setup.transducer:
        shapes = Surrounded(shapes, tuple(more * plan.scheme.setup.element_cells for more in transducer.margins))
    stiffness = plan.fabric.stiffness if len(plan.fabric.phases) > 1 else None
    return on_each(team, lambda: Engine(plan.scheme, plan.timeline, layout, shapes, euler, team, stiffness))


def _must_stop(folder: RunFolder) -> bool:
    if asked_to_stop():
        with suppress(OSError):
            folder.stop_request.touch()
        return True
    return folder.stop_request.exists()


def _finish_sample(engine: Engine, folder: RunFolder, sample: int, progress: Progress) -> None:
    team, timeline, sweep = engine.team, engine.timeline, engine.layout.sweep_steps
    work = timeline.column_steps
    between = FLOAT_STEPS_BETWEEN_MEETINGS * engine.layout.working_ranks / engine.scheme.column_floats
    period = folder.plan.case.simulation.checkpoint_s
    between *= min(1.0, max(4 * period, 0.01))
    saved = time.monotonic()
    while engine.step < timeline.steps:
        ahead = int(np.searchsorted(work, work[engine.step] + between)) - engine.step
        engine.advance_to(min(engine.step + max(1, ahead // sweep) * sweep, timeline.steps))
        news = not engine.is_bounded(), _must_stop(folder), time.monotonic() - saved >= period
        unstable, stop, due = np.any(team.allgather(news), axis=0)
        if unstable:
            on_first(team, partial(discard_checkpoints, folder.unfinished, sample))
            raise engine.instability()
        if engine.step < timeline.steps and (stop or due):
            save_checkpoint(engine, folder.unfinished, sample)
            saved = time.monotonic()
            if stop:
                raise Stopped()
        progress(work[engine.step] / work[-1])
    _keep_sample(engine, folder, sample)


def _keep_sample(engine: Engine, folder: RunFolder, sample: int) -> None:
    """Collective. Each tile stores its own receivers, and then the file that lists them marks the sample finished."""
    team, means, tiles = engine.team, int(engine.timeline.listens and engine.team.rank == engine.recorder), []
    velocity = engine.velocity() if engine.has_receivers else np.zeros(0)
    if engine.layout.cuts and not engine.scheme.setup.transducer:
        cells = engine.local.tile.cells
        on_each(team, lambda: folder.keep_tile(sample, cells, velocity[means:]) if engine.has_receivers else None)
        tiles = [ends for ends in team.allgather(engine.has_receivers and ends_of(cells)) if ends]
        velocity = velocity[:means]

    def keep() -> None:
        if team.rank == engine.recorder:
            folder.keep_sample(sample, velocity, tiles)
            discard_checkpoints(folder.unfinished, sample)

    on_each(team, keep)


def _run_team(
    folder: RunFolder, grains: Grains, samples: Sequence[int], team: Any, crowding: float, progress: Progress
) -> None:
    layout = on_first(team, lambda: layout_for(folder.plan, team.size, crowding))
    grains = grains if isinstance(grains, Polycrystal) else RememberedGrains(grains)
    for done, sample in enumerate(samples):
        if any(team.allgather(_must_stop(folder))):
            raise Stopped()
        engine = start_sample(folder.plan, grains, sample, layout, team)
        load_checkpoint(engine, folder.unfinished, sample)
        _finish_sample(engine, folder, sample, _part_of(progress, done, 1, len(samples)))
        del engine  # Before the next one is built, so that memory holds one sample.


def _part_of(progress: Progress, before: float, size: float, whole: float) -> Progress:
    return lambda share: progress((before + share * size) / whole)


def run_samples(
    folder: RunFolder, grains: Grains, samples: Sequence[int], world: Any, progress: Progress = silent
) -> None:
    """Collective. Finish `samples` into `folder`. If one team fails, every rank raises its error."""
    plan, done = folder.plan, 0
    crowding = max(world.allgather(getattr(world, "crowding", 1.0)))
    with listening():
        for teams in deal_samples(samples, world.size, plan.sample_bytes, plan.case.simulation.teams):
            own = team_of(world.rank, world.size, len(teams))
            team: Any = world if len(teams) == 1 else SOLO if len(teams) == world.size else world.Split(own, world.rank)
            count = sum(map(len, teams))
            shown = _part_of(progress, done, count, len(samples))
            on_each(world, partial(_run_team, folder, grains, teams[own], team, crowding, shown))
            if team is not world and team is not SOLO:
                team.Free()
            done += count

"""Snapshots and an animation of the first sample's wavefield."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..case import Case
from ..errors import InputError, parameter
from ..material import voigt
from ..parallel.agreement import require_same, require_same_folder
from ..parallel.world import as_team
from ..progress import progress
from ..shell.lock import locked
from ..team import on_first
from ..units import US
from .engine import Engine
from .folder import RunFolder
from .plan import Plan
from .run import shared_plan, stored_grains
from .samples import layout_for, start_sample

FRAMES = 48
MOST_PIXELS = 1000
"""Pictures take every n-th cell, to stay within this many along a side."""

MOST_VTK_CELLS = 10_000_000
"""A larger field is thinned for ParaView too, since one rank must hold it."""

COLUMNS_AT_ONCE = 8


def snapshot_steps(plan: Plan, times: Sequence[float] | None) -> list[int]:
    """The steps nearest to `times` in s. No times mean the moment when the pulse is two thirds across."""
    if times is None:
        return []
    setup, dt = plan.scheme.setup, plan.scheme.time_step
    times = times or [plan.pulse.peak_time + 2 / 3 * plan.length / voigt(setup.crystal).speed(setup.wave)]
    for time in times:
        if not 0 < time <= plan.timeline.steps * dt:
            cause = f"{time / US:g} µs is outside the run, which lasts {plan.timeline.steps * dt / US:.3g} µs"
            raise InputError(cause, plan.case.path, parameter("times"))
    return sorted({max(1, round(time / dt)) for time in times})


def _gather(engine: Engine, stride: int, section: bool) -> np.ndarray | None:
    """The velocity in m/s at every `stride`-th cell, on rank 0; with `section`, in a 3D sample's middle plane."""
    shape, tile = engine.scheme.setup.shape, engine.local.tile
    shown = [np.arange(0, cells, stride) for cells in shape]
    if flat := section and len(shape) == 3:
        shown[2] = np.array([shape[2] // 2])
    parts = []
    for slab in engine.slabs:
        first, last = engine.owned(slab)
        for start in range(first, last, COLUMNS_AT_ONCE):
            box = range(start, min(start + COLUMNS_AT_ONCE, last)), *tile.cells
            places = [np.flatnonzero((at >= own.start) & (at < own.stop)) for at, own in zip(shown, box, strict=True)]
            cells = (at[some] - held.start for at, some, held in zip(shown, places, (box[0], *tile.held), strict=True))
            if all(some.size for some in places):
                velocity = engine.local.velocity(slab.columns(start, box[0].stop))[np.ix_(*cells)]
                parts.append((places, velocity * np.float32(engine.timeline.velocity_unit)))
    gathered = engine.team.gather(parts) if engine.team.size > 1 else [parts]
    if engine.team.rank > 0:
        return None
    field = np.empty((*map(len, shown), len(shape)), np.float32)
    for places, velocity in (part for own in gathered for part in own):
        field[np.ix_(*places)] = velocity
    return field[:, :, 0] if flat else field


def _write_snapshot(path: Path, plan: Plan, time: float, section: Any, field: Any, stride: int) -> None:
    from ..formats.vtk import write_image
    from ..shell.figures import save_figure
    from .wavefield_plot import WavefieldPicture

    save_figure(WavefieldPicture(plan).show(section, time), path.with_name(path.name + ".png"))
    cell = plan.scheme.setup.cell * stride
    write_image(path.with_name(path.name + ".vti"), cell, {"velocity_m_s": field}, dimension=len(plan.shape))


def _write_collections(folder: Path, plan: Plan, series: list[tuple[float, Path]], frames: list[Any]) -> None:
    from ..formats.vtk import write_series
    from .wavefield_plot import save_animation

    if series:
        write_series(folder / "wavefield.pvd", series)
    if frames:
        save_animation(folder / "wavefield.gif", plan, frames)


def record_wavefield(
    case: Case,
    folder: str | PathLike[str] = "results",
    *,
    times: Sequence[float] | None = (),
    animation: bool = False,
    comm: Any = None,
    force: bool = False,
) -> list[Path]:
    """Run the first sample again with nothing skipped behind the pulse, and save its particle velocity in m/s.

    Parameters
    ----------
    case : Case
        The metal, its grains and the settings. Every rank must give the same.
    folder : str or PathLike
        Where to write. It may hold a run of the same case.
    times : sequence of float, or None
        In s. Each gives ``wavefield_T.png`` and ``wavefield_T.vti``, which ``wavefield.pvd`` lists. An empty sequence
        gives one snapshot, when the pulse is two thirds across, and None gives none.
    animation : bool
        Also write ``wavefield.gif``.
    comm : mpi4py communicator, optional
        All of its ranks must call. By default it is the whole job.
    force : bool
        Replace output that came from a different case.

    Returns
    -------
    list of Path
        The files written.
    """
    team = as_team(comm)
    plan = shared_plan(case, Path(folder), team)
    times = None if times is None else [float(time) for time in times]
    require_same(team, {parameter("times"): times, parameter("animation"): animation})
    plan = replace(plan, timeline=plan.timeline.keeping_the_wake())
    snapshots = snapshot_steps(plan, times)
    frame_steps = set(np.linspace(1, plan.timeline.steps, FRAMES).astype(int).tolist() if animation else [])
    run = RunFolder(Path(folder), plan)
    picture_stride = -(-max(plan.shape[:2]) // MOST_PIXELS)
    field_stride = int(np.ceil((np.prod(plan.shape) / MOST_VTK_CELLS) ** (1 / len(plan.shape))))
    series: list[tuple[float, Path]] = []
    frames = []
    with locked(run.path, team), progress("wavefield", team.rank == 0) as shown:
        require_same_folder(team, run.path)
        on_first(team, lambda: run.claim(force))
        crowding = max(team.allgather(getattr(team, "crowding", 1.0)))
        layout = on_first(team, lambda: layout_for(plan, team.size, crowding))
        engine = start_sample(plan, stored_grains(run, team), 0, layout, team)
        stops, work = sorted({*snapshots, *frame_steps}), plan.timeline.column_steps
        for step in stops:
            engine.advance_to(step)
            if not all(team.allgather(engine.is_bounded())):
                raise engine.instability()
            time, section = step * plan.scheme.time_step, _gather(engine, picture_stride, section=True)
            if step in frame_steps:
                frames.append((time, section))
            if step in snapshots:
                stem, field = run.path / f"wavefield_{time / US:.4f}us", _gather(engine, field_stride, section=False)
                on_first(team, partial(_write_snapshot, stem, plan, time, section, field, field_stride))
                series.append((time, stem.with_name(stem.name + ".vti")))
            shown(work[step] / work[stops[-1]])
        on_first(team, lambda: _write_collections(run.path, plan, series, frames))
    files = [path.with_suffix(suffix) for _, path in series for suffix in (".png", ".vti")]
    return files + [run.path / "wavefield.pvd"] * bool(series) + [run.path / "wavefield.gif"] * animation

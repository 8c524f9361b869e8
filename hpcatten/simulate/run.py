"""A whole run: a case in; grains, traces and attenuation out."""

import time
from contextlib import nullcontext
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..case import Case
from ..curve import Curve
from ..formats.curve_csv import write_curve
from ..formats.stores.traces_h5 import has_parallel_hdf5
from ..impedance import VELOCITY
from ..measure import measure_traces
from ..microstructure import describe_grains, grid_of
from ..parallel.agreement import SAME_PROGRAM, common_width, require_same, require_same_cases, require_same_folder
from ..parallel.world import as_team
from ..progress import Progress
from ..progress import progress as show_progress
from ..shell.lock import locked
from ..team import Team, on_each, on_first
from ..units import MHZ, UM, US
from .folder import CURVE, RunFolder, resumed_case
from .layout import MOST_RANKS
from .memory import check_memory, take_census
from .merging import merge_samples
from .plan import Plan, make_plan
from .raster import stored_grains
from .reference import reference_of
from .resolution import check_grain_size
from .samples import run_samples


def shared_plan(case: Case, folder: Path, team: Team) -> Plan:
    """Collective. One plan on every rank, once it is known to fit; only rank 0 reads a grain file for it."""
    require_same_cases(team, {"": case})
    case = on_first(team, lambda: resumed_case(case, folder))
    census = on_first(team, lambda: take_census(case, team.size))
    with common_width(team):
        plan = on_each(team, lambda: make_plan(case, census.grid, census.fabric))
    on_each(team, lambda: check_memory(plan, census, team.size, min(getattr(team, "neighbours", 1), team.size)))
    require_same(team, {"c_max dt / h": plan.scheme.courant, "parallel HDF5": has_parallel_hdf5()}, SAME_PROGRAM)
    # Processors round differently, and a last bit can decide the number of steps.
    return replace(plan, timeline=team.bcast(plan.timeline))


def finished_samples(case: Case, folder: str | PathLike[str]) -> int:
    """How many of a case's samples are finished. It needs no MPI.

    Parameters
    ----------
    case : Case
        The case that was simulated.
    folder : str or PathLike
        Where it was simulated.

    Returns
    -------
    int
        From 0 to ``simulation.samples``.

    Raises
    ------
    InputError
        If the folder holds another case's work.
    """
    case = resumed_case(case, Path(folder))
    plan = make_plan(case, grid_of(case, MOST_RANKS))  # It need not fit on this machine to be counted.
    return plan.samples - len(RunFolder(Path(folder), plan).holdings().missing(plan.samples))


def _measure(folder: RunFolder) -> Curve | None:
    folder.discard_unfinished(below=folder.plan.samples)
    if folder.plan.case.transducer:
        from .ascan import write_scans

        for name in CURVE:  # Those of fewer samples must not outlast a failure.
            (folder.path / name).unlink(missing_ok=True)
        curve = write_scans(folder)
    else:
        curve = measure_traces(folder.traces, correct_impedance=folder.plan.case.simulation.correct_impedance)
    if curve is not None:
        write_curve(folder.path / "attenuation.csv", curve)
    return curve


def _draw(folder: RunFolder, curve: Curve | None) -> None:
    from ..measure.plot import plot_curve
    from ..shell.chart import save_png

    simulation = folder.plan.case.simulation
    title = f"{folder.plan.fabric.name}, {simulation.wave} wave, {simulation.scheme}"
    if curve is not None:
        save_png(plot_curve(curve, title), folder.path / "attenuation.png")
    if folder.plan.case.transducer:
        from .ascan import draw_scans

        draw_scans(folder, title)


def _curve_summary(curve: Curve | None) -> dict[str, Any]:
    curve = curve or Curve(np.zeros(0), np.zeros(0), columns={VELOCITY: np.zeros(0)})
    further = [name for name in curve.columns if name == VELOCITY or name.startswith("backscatter")]
    return {
        "frequency_mhz": (curve.frequency / MHZ).tolist(),
        "alpha_np_per_m": curve.alpha.tolist(),
        "stderr_np_per_m": None if curve.stderr is None else curve.stderr.tolist(),
    } | {name: curve.columns[name].tolist() for name in further}


def plan_summary(plan: Plan) -> dict[str, Any]:
    """What a run is, for its summary."""
    simulation, setup = plan.case.simulation, plan.scheme.setup
    return {
        "material": plan.fabric.name,
        "scheme": simulation.scheme,
        "wave": setup.wave,
        "shape": list(plan.sample_shape),
        "grid": list(plan.shape),
        "cell_um": round(setup.cell / UM, 9),
        "element_cells": setup.element_cells,
        "samples": plan.samples,
        "steps": plan.timeline.steps,
        "time_step_s": plan.scheme.time_step,
        "record_us": plan.timeline.time[-1] / US,
        "window_us": simulation.window_us,
        "correct_impedance": simulation.correct_impedance,
        "valid_band_mhz": [edge / MHZ for edge in plan.pulse.valid_band],
        "vector_width": setup.width,
    }


def simulate(
    case: Case,
    folder: str | PathLike[str] = "results",
    *,
    comm: Any = None,
    force: bool = False,
    pictures: bool = True,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Send the pulse through every sample of `case`, and return the run's summary on every rank.

    It writes ``grains.h5``, ``traces.h5``, ``attenuation.csv`` and, with `pictures`, ``attenuation.png``; a
    ``[transducer]`` adds ``ascan.csv`` and ``ascan.png``. Work of the same case that `folder` already holds is kept,
    so a call resumes or extends a run.

    Parameters
    ----------
    case : Case
        The metal, its grains and the settings. Every rank must give the same.
    folder : str or PathLike
        Where to write. Every rank must see it.
    comm : mpi4py communicator, optional
        All of its ranks must call. By default it is the whole job.
    force : bool
        Replace output that came from a different case.
    pictures : bool
        Whether to draw the curve.
    progress : callable, optional
        Takes the share that is done, from 0 to 1, in place of the progress bar.

    Returns
    -------
    dict
        What ``hpcatten simulate --json`` prints. ``frequency_mhz``, ``alpha_np_per_m``, ``stderr_np_per_m`` (None
        for one sample) and ``phase_velocity_m_s`` are lists over the band. They are empty if a transducer's echoes
        cannot be measured.

    Raises
    ------
    Stopped
        After SIGUSR1 or SIGTERM, once the work so far is saved.
    """
    started, team = time.perf_counter(), as_team(comm)
    plan = shared_plan(case, Path(folder), team)
    run = RunFolder(Path(folder), plan)
    painter = team.size - 1
    with locked(run.path, team):
        require_same_folder(team, run.path)
        holdings = on_first(team, lambda: run.claim(force))
        grains = stored_grains(run, team)
        reference = reference_of(plan, grains, team) if holdings.merged < plan.samples else None
        described = describe_grains(plan.case, grains, team, plan.fabric)
        families = plan.case.grains_table().families
        smallest = min(family.diameter_um for family in families) if families else described["mean_diameter_um"]
        check_grain_size(smallest * UM * min(plan.fabric.stretch or [1]), plan.scheme.setup)

        missing, solving = holdings.missing(plan.samples), time.perf_counter()
        with nullcontext(progress) if progress else show_progress("samples", team.rank == 0) as shown:
            run_samples(run, grains, missing, team, shown)
        solved = time.perf_counter()
        if reference is not None:
            merge_samples(run, holdings.merged, reference, team)
        curve = on_first(team, lambda: _measure(run))
        on_each(team, lambda: _draw(run, curve) if pictures and team.rank == painter else None)
    return plan_summary(plan) | {
        "folder": str(run.path),
        "ranks": team.size,
        "hdf5": "parallel" if team.size > 1 and has_parallel_hdf5() else "serial",
        "samples_computed": len(missing),
        "seconds": time.perf_counter() - started,
        "solver_seconds": solved - solving,
        "grains": described,
        **_curve_summary(curve),
    }

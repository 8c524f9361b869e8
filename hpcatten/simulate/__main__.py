"""``hpcatten simulate [CASE] -o DIR``, under mpirun or alone."""

import argparse
import sys
from collections.abc import Sequence
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..case import Case, load_case
from ..errors import InputError
from ..microstructure import grains_text
from ..parallel.launcher import surely_alone
from ..parallel.world import parse_once, run_parallel
from ..shell.command import Report, make_parser
from ..team import on_first
from ..units import DB_PER_CM, DB_PER_MM, US
from .forecast import estimate
from .layout import MOST_RANKS
from .run import shared_plan, simulate
from .wavefield import record_wavefield, snapshot_steps

ROWS_SHOWN = 7
FLAGS = {"times": "--snapshot"}


def _parser() -> argparse.ArgumentParser:
    parser = make_parser("simulate", "Send an ultrasonic pulse through every sample of a case.", case=True)
    parser.add_argument("case", nargs="?", type=Path, help="a TOML file; by default, 80 and 240 µm β titanium")
    parser.add_argument("-o", "--output", type=Path, default=Path("results"), metavar="DIR", help="default: results")
    parser.add_argument(
        "--snapshot",
        nargs="*",
        type=float,
        metavar="US",
        help="also draw the wavefield at these times in µs; with none, when the pulse is two thirds across",
    )
    parser.add_argument("--animate", action="store_true", help="also write wavefield.gif")
    parser.add_argument("--dry-run", action="store_true", help="print the time, memory and disk needed; write nothing")
    parser.add_argument("--ranks", type=int, metavar="N", help="with --dry-run: for N ranks with a core each")
    return parser


def _heading(summary: dict[str, Any]) -> str:
    grid = " × ".join(map(str, summary["shape"]))
    if summary["grid"] != summary["shape"]:
        grid += f" (with the absorbing sides, {' × '.join(map(str, summary['grid']))})"
    samples, ranks = (f"{summary[key]} {key[:-1] if summary[key] == 1 else key}" for key in ("samples", "ranks"))
    kind = "cells" if summary["element_cells"] == 1 else "mixed elements"
    return (
        f"{summary['material']}, {grid} {kind} of {summary['cell_um']:g} µm, {summary['wave']} wave: {samples} of "
        f"{summary['steps']} {summary['scheme']} steps on {ranks} ({summary['vector_width']})"
    )


def _result_text(summary: dict[str, Any]) -> str:
    frequency, stderr = summary["frequency_mhz"], summary["stderr_np_per_m"]
    alpha = summary["alpha_np_per_m"]
    rows = [
        f"{frequency[row]:8.3g}{alpha[row]:12.4g}{f'{stderr[row]:.2g}' if stderr else '–':>12}"
        f"{alpha[row] / DB_PER_CM:10.3g}{alpha[row] / DB_PER_MM:10.3g}{summary['phase_velocity_m_s'][row]:16.1f}"
        for row in np.unique(np.linspace(0, len(frequency) - 1, ROWS_SHOWN).round().astype(int))
        if frequency
    ]
    kept = summary["samples"] - summary["samples_computed"]
    ending = f"Wrote {summary['folder']} in {summary['seconds']:.1f} s"
    ending += f"; {kept} of the samples were there already." if kept else "."
    header = " f (MHz)    α (Np/m)  std. error     dB/cm     dB/mm  velocity (m/s)"
    lines = [_heading(summary), grains_text(summary["grains"]), "", *([header, *rows, ""] if rows else []), ending]
    return "\n".join(lines + [f"Wrote {path}" for path in summary.get("wavefield", [])])


def _dry_run(case: Case, ranks: int | None, team: Any) -> Report:
    if ranks is not None and not 1 <= ranks <= MOST_RANKS:
        raise InputError(f"it must lie between 1 and {MOST_RANKS:,}", place="--ranks")
    crowding = 1.0 if ranks else getattr(team, "crowding", 1.0)
    summary = on_first(team, lambda: estimate(case, ranks or team.size, crowding=crowding))
    lines = [
        _heading(summary),
        f"time:   about {timedelta(seconds=round(summary['seconds']))} (h:mm:ss)",
        f"memory: {summary['memory_bytes_per_rank'] / 1e6:,.0f} MB a rank",
        f"disk:   {summary['disk_bytes'] / 1e6:,.1f} MB at most",
    ]
    return Report(summary, "\n".join(lines))


def _work(arguments: argparse.Namespace, team: Any) -> Report:
    case = on_first(team, lambda: load_case(arguments.case, arguments.set))
    if arguments.dry_run:
        return _dry_run(case, arguments.ranks, team)
    if arguments.ranks is not None:
        raise InputError("it goes with --dry-run; for a real run use mpirun -n", place="--ranks")
    times = None if arguments.snapshot is None else [time * US for time in arguments.snapshot]
    if times:
        snapshot_steps(shared_plan(case, arguments.output, team), times)
    summary = simulate(case, arguments.output, comm=team, force=arguments.force)
    if times is not None or arguments.animate:
        summary["wavefield"] = record_wavefield(
            case, arguments.output, times=times, animation=arguments.animate, comm=team
        )
    return Report(summary, _result_text(summary))


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parse_once(_parser(), argv)
    return run_parallel(partial(_work, arguments), arguments.json, FLAGS, surely_alone())


if __name__ == "__main__":
    sys.exit(main())

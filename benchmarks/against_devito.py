"""Time the finite elements beside Devito: the same sample, one core each, compile time left out.

    pip install 'hpcatten[devito]'
    python -m benchmarks.against_devito 2d
    python -m benchmarks.against_devito 3d [--parts devito error peak scaling memory] [--set table.key=value]

devito   one more sample of `simulate`, with its assembly, output and measurement, against Devito's operator
error    each solver's error in α against finite elements on split cells (3d: minutes, and 1.3 GB)
peak     the kernel's share of the processor's measured rate of multiply-adds
scaling  the time of a cell-step with ten times the cells (3d: minutes, and 1.6 GB)
memory   the peak memory of `simulate` a cell, beyond that of a tiny case

The sample has 80 µm grains on the paper's grid. Run it on an idle machine.
"""

import argparse
import ctypes
import importlib.util
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import fmean, median
from typing import TYPE_CHECKING

import numpy as np

from hpcatten.case import Case, load_case
from hpcatten.errors import HpcattenError, InputError
from hpcatten.kernels import library
from hpcatten.material import voigt
from hpcatten.microstructure import Polycrystal
from hpcatten.progress import silent
from hpcatten.shell.command import Report, run
from hpcatten.simulate import make_plan, simulate
from hpcatten.simulate.engine import Engine
from hpcatten.simulate.layout import MOST_STEPS_A_SWEEP, Layout
from hpcatten.team import SOLO
from validation.refinement import FINE_GRAINS, alpha_of, first_sample, relative_error, solve

if TYPE_CHECKING:
    from benchmarks.devito_solver import Run, StaggeredSolver

PARTS = ("devito", "error", "peak", "scaling", "memory")
SIZES = {"2d": "[9.6, 4.8]", "3d": "[4.8, 2.4, 0.6]"}

OPERATIONS = {2: 61, 3: 376}
"""Floating-point operations in a cell-step, counted in the kernels' inner loops; a multiply-add is two."""

# A child inherits its parent's peak memory, so a small process in between does the measuring.
PEAK_OF_CHILD = """
import resource, subprocess, sys
subprocess.run([sys.executable, "-W", "ignore", "-c", *sys.argv[1:]], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""
# No picture: Matplotlib loads after the fields are freed, and would raise the tiny case's peak alone.
ONE_RUN = """
import sys
from hpcatten import case, simulate, team
simulate.simulate(case.load_case(None, sys.argv[2:]), sys.argv[1], comm=team.SOLO, pictures=False)
"""


def kernel_rate(case: Case, grains: Polycrystal, repeats: int, pick: Callable[[list[float]], float] = min) -> float:
    """The cell-steps a second of a whole sample, counting only those that trimming leaves."""
    plan = make_plan(case, (grains.shape, grains.cell))
    layout, seconds = Layout.even(plan.scheme.columns, 1, 1, MOST_STEPS_A_SWEEP), []
    for _ in range(repeats):
        engine = Engine(plan.scheme, plan.timeline, layout, grains, grains.euler)
        started = time.perf_counter()
        engine.advance_to(plan.timeline.steps)
        seconds.append(time.perf_counter() - started)
    return float(plan.timeline.column_steps[-1] * plan.trace_shape[0] / pick(seconds))


def peak_rate(width: str) -> float:
    """Floating-point operations a second, in a loop of nothing but multiply-adds."""
    multiply_add, result = library("fem_peak", width).multiply_add, (ctypes.c_float * 16)()
    multiply_add.restype = ctypes.c_int64
    rates = []
    for _ in range(10):
        started = time.perf_counter()
        rates.append(multiply_add(ctypes.c_int64(3_000_000), ctypes.c_float(0.5), result))
        rates[-1] /= time.perf_counter() - started
    return max(rates)


def peak_memory(overrides: Sequence[str]) -> int:
    """The most bytes that `simulate` holds for one sample, making the grains included."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", PEAK_OF_CHILD, ONE_RUN, folder, *overrides, "simulation.samples=1"]
        return int(subprocess.check_output(command))


@dataclass
class Benchmark:
    """Each of `PARTS` is a method that returns its figures by name."""

    overrides: list[str]
    split: int | None

    def __post_init__(self) -> None:
        self.case = load_case(None, self.overrides)
        self.plan = make_plan(self.case)
        self.dimension, self.cells = len(self.plan.shape), int(np.prod(self.plan.shape))
        self.repeats = 3 if self.dimension == 2 else 1

    @cached_property
    def grains(self) -> Polycrystal:
        return first_sample(self.case)

    @cached_property
    def rate(self) -> float:
        return kernel_rate(self.case, self.grains, self.repeats**2)

    @cached_property
    def by_devito(self) -> tuple["StaggeredSolver", "Run"]:
        """Devito's solver, and its quickest run."""
        from benchmarks.devito_solver import StaggeredSolver

        solver = StaggeredSolver(self.plan, self.plan.shape)
        solver.tune()
        return solver, min((solver.run(self.grains) for _ in range(self.repeats)), key=lambda run: run.kernel_seconds)

    def devito_alpha(self) -> np.ndarray:
        solver, sample = self.by_devito
        line = (self.plan.shape[0],) + (1,) * (self.dimension - 1)
        uniform = Polycrystal(np.zeros(line, np.int32), np.zeros((1, 3)), self.grains.cell)
        reference = type(solver)(self.plan, line).run(uniform, voigt(solver.crystal).stiffness)
        return alpha_of(self.plan, solver.times, sample.velocity, reference.velocity[0])

    def devito(self) -> dict[str, float]:
        more = 20 if self.dimension == 2 else 2
        with tempfile.TemporaryDirectory() as folder:
            for samples in (1, 1 + more):
                case = load_case(None, [*self.overrides, f"simulation.samples={samples}"])
                summary = simulate(case, folder, comm=SOLO, pictures=False, progress=silent)
        seconds, (solver, sample) = summary["seconds"] / more, self.by_devito
        return {
            "devito_operator_s": sample.kernel_seconds,
            "devito_assembly_s": sample.assembly_seconds,
            "devito_steps": solver.steps,
            "devito_million_cell_steps_per_s": self.cells * solver.steps / sample.kernel_seconds / 1e6,
            "fem_sample_s": seconds,
            "fem_steps": self.plan.timeline.steps,
            "fem_share_of_cell_steps_kept": self.plan.timeline.column_steps[-1]
            / (self.plan.timeline.steps * self.plan.scheme.columns),
            "times_faster_than_devito": sample.kernel_seconds / seconds,
        }

    def error(self) -> dict[str, float]:
        split = self.split or (4 if self.dimension == 2 else 2)
        fem, best = (solve(self.case, self.grains, "fem", parts).alpha for parts in (1, split))
        figures: dict[str, float] = {"refined_split": split}
        for name, alpha in (("fem", fem), ("devito", self.devito_alpha())):
            figures[f"{name}_error_percent"] = 100 * relative_error(alpha, best)
            figures[f"{name}_largest_error_np_per_m"] = np.abs(alpha - best).max()
        return figures

    def peak(self) -> dict[str, float]:
        peak, kernel = peak_rate(self.plan.scheme.setup.width), self.rate * OPERATIONS[self.dimension]
        return {
            "fem_million_cell_steps_per_s": self.rate / 1e6,
            "fem_gflops": kernel / 1e9,
            "peak_gflops": peak / 1e9,
            "share_of_peak": kernel / peak,
        }

    def scaling(self) -> dict[str, float]:
        extra = [(0, round(n * 10 ** (1 / self.dimension)) - n) for n in self.plan.shape]
        large = Polycrystal(np.pad(self.grains.grain_id, extra, "symmetric"), self.grains.euler, self.grains.cell)
        # The two sizes take turns, and both are means: the best of many short runs would flatter the small one.
        ratios = [
            kernel_rate(self.case, self.grains, self.repeats**3, fmean) / kernel_rate(self.case, large, 1)
            for _ in range(self.repeats)
        ]
        return {"cell_step_time_at_ten_times_the_cells": median(ratios)}

    def memory(self) -> dict[str, float]:
        tiny = [*self.overrides, FINE_GRAINS, f"microstructure.size_mm={[0.24] * self.dimension}"]
        whole, base = peak_memory(self.overrides), peak_memory(tiny)
        return {"bytes_a_cell": (whole - base) / self.cells, "tiny_case_mb": base / 1e6}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("grid", nargs="?", choices=SIZES, default="2d")
    parser.add_argument("--parts", nargs="+", choices=PARTS, help="default: all, but for memory in 2d")
    parser.add_argument("--set", action="append", default=[], metavar="TABLE.KEY=VALUE", help="change the case")
    parser.add_argument("--split", type=int, choices=range(2, 9), help="of the refined run's cells; 4 in 2d, 2 in 3d")
    parser.add_argument("--json", action="store_true", help="print the figures as one JSON object")
    arguments = parser.parse_args()
    parts = arguments.parts or (PARTS if arguments.grid == "3d" else PARTS[:-1])
    overrides = [FINE_GRAINS, f"microstructure.size_mm={SIZES[arguments.grid]}", *arguments.set]

    def work() -> Report:
        benchmark = Benchmark([*overrides, "simulation.scheme=fem"], arguments.split)
        setup = benchmark.plan.scheme.setup
        if {"devito", "error"} & set(parts):
            if importlib.util.find_spec("devito") is None:
                raise HpcattenError("Devito is not installed: pip install 'hpcatten[devito]'")
            if setup.wave != "L" or setup.periodic:
                raise InputError("the Devito solver has an L wave between rollers alone", "--set")
        figures = {name: value for part in parts for name, value in getattr(benchmark, part)().items()}
        lines = [f"{' × '.join(map(str, setup.shape))} cells, {setup.width}"]
        lines += [f"{name.replace('_', ' '):42}{value:10.4g}" for name, value in figures.items()]
        return Report({"shape": setup.shape, "vector_width": setup.width} | figures, "\n".join(lines))

    return run(work, as_json=arguments.json)


if __name__ == "__main__":
    sys.exit(main())

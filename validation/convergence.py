"""The error of α against the size of the finite elements, with the same Laguerre grains drawn afresh on each raster.

    python -m validation.convergence [--set table.key=value] [--grids 4 6 3.5x2] [--finest 12 20] [--keep FOLDER]

A grid is the elements across a grain, and after an x the `element_cells`. The converged α is extrapolated from the
two `--finest` as h². The defaults are 100 µm grains of 316L steel, and take about 12 minutes.
"""

import argparse
import hashlib
import sys
import time
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hpcatten.case import Case, load_case
from hpcatten.material import voigt
from hpcatten.microstructure import Polycrystal, open_grains
from hpcatten.microstructure.generating.laguerre import LaguerreGrains
from hpcatten.shell.command import Report, run
from hpcatten.simulate import make_plan
from hpcatten.simulate.samples import layout_for, start_sample
from hpcatten.team import SOLO
from hpcatten.units import MHZ, UM
from validation.refinement import alpha_of, relative_error

STEEL = [
    "material.name=steel-316l",
    "microstructure.size_mm=[2.4, 0.8, 0.8]",
    "microstructure.cell_um=12.5",
    "microstructure.families=[{diameter_um=100, fraction=1}]",
    "simulation={scheme='fem', samples=4, estimator='coherent', ricker_mhz=[5, 10, 20, 40]}",
    "band={min_mhz=4, max_mhz=16}",
]
GRIDS = ["4", "4.5", "5", "6", "8", "10", "12", "3x2", "3.5x2", "4x2", "5x2", "6x2", "8x2", "3x3", "4x3"]
FREQUENCY = np.arange(1, 50.1, 0.5) * MHZ
ELEMENTS_A_WAVELENGTH = (6, 7, 8, 12, 16)


class Grid(NamedTuple):
    """So many elements `across` a grain, each `element_cells` wide."""

    across: float
    element_cells: int = 1

    @classmethod
    def parse(cls, text: str) -> "Grid":
        across, _, cells = text.partition("x")
        return cls(float(across), int(cells or 1))


def redrawn(grains: LaguerreGrains, cell: float) -> Polycrystal:
    """The same Laguerre cells on a raster of another `cell`, in m, which must fit the sample."""
    side, dimension = cell / grains.cell, len(grains.shape)
    shape = tuple(round(cells / side) for cells in grains.shape)
    if not np.allclose(np.multiply(shape, side), grains.shape):
        raise ValueError(f"cells of {cell / UM:g} µm do not fit the sample")
    sides = np.where(np.arange(3) < dimension, side, 1.0)
    bounds = np.hstack([np.floor((grains.bounds[:, :3] - 1) / sides), np.ceil((grains.bounds[:, 3:] + 1) / sides)])
    bounds = np.clip(bounds, 0, 2 * (*shape, 1)[:3]).astype(np.int32)
    return Polycrystal.of(LaguerreGrains(shape, cell, grains.euler, grains.seeds, bounds, sides=sides))


@dataclass
class Refinement:
    """One case's samples on any grid. Finished samples are kept in `folder`."""

    case: Case
    folder: Path | None

    def __post_init__(self) -> None:
        self.grains = open_grains(self.case)
        self.diameter = min(family.diameter_um for family in self.case.grains_table().families) * UM
        self.shear_speed = voigt(make_plan(self.case).scheme.setup.crystal).speed("T")

    def _solve(self, grid: Grid, sample: int) -> np.ndarray:
        """The processor's seconds, then α over `FREQUENCY`."""
        grains = redrawn(self.grains, self.diameter / grid.across / grid.element_cells)
        simulation = self.case.simulation.model_copy(update={"element_cells": grid.element_cells})
        plan = make_plan(self.case.model_copy(update={"simulation": simulation}), (grains.shape, grains.cell))
        started = time.process_time()
        engine = start_sample(plan, grains, sample, layout_for(plan, 1), SOLO)
        engine.advance_to(plan.timeline.steps)
        seconds = time.process_time() - started
        band = {"min_mhz": FREQUENCY[0] / MHZ, "max_mhz": FREQUENCY[-1] / MHZ, "points": len(FREQUENCY)}
        wide = replace(plan, case=plan.case.model_copy(update={"band": plan.case.band.model_copy(update=band)}))
        return np.append(seconds, alpha_of(wide, plan.timeline.time, engine.velocity(), plan.reference_trace()))

    def _sample(self, grid: Grid, sample: int) -> np.ndarray:
        if self.folder is None:
            return self._solve(grid, sample)
        case = self.case.model_dump_json(exclude={"simulation": {"samples"}, "band": True}, exclude_unset=True)
        path = self.folder / "{}_{:g}x{}_{}.npy".format(hashlib.sha256(case.encode()).hexdigest()[:8], *grid, sample)
        if not path.exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            np.save(path, self._solve(grid, sample))
        return np.load(path)

    def on(self, grid: Grid) -> tuple[float, np.ndarray]:
        """The least seconds of a sample, and the samples' mean α."""
        samples = np.array([self._sample(grid, sample) for sample in range(self.case.simulation.samples)])
        return samples[:, 0].min(), samples[:, 1:].mean(axis=0)

    def extrapolated(self, coarse: float, fine: float) -> tuple[float, np.ndarray]:
        """The same by Richardson's rule for an error in h², from two grids of plain elements."""
        (first, rough), (second, better) = self.on(Grid(coarse)), self.on(Grid(fine))
        return first + second, better + (better - rough) / ((fine / coarse) ** 2 - 1)


def _errors(alpha: np.ndarray, best: np.ndarray, low: float, high: float) -> tuple[float, float]:
    """In %: ‖α − best‖ / ‖best‖ from `low` to `high` Hz, and the worst of α / best − 1 over its upper two thirds."""
    band = np.linspace(low, high, 49)
    alpha, best = (np.interp(band, FREQUENCY, one) for one in (alpha, best))
    return 100 * relative_error(alpha, best), 100 * max((alpha / best - 1)[16:], key=abs)


def table(
    study: Refinement, grids: Sequence[Grid], pairs: Sequence[Sequence[float]], best: np.ndarray
) -> Iterator[str]:
    """Markdown. Under "λ/8" is the error over two octaves, at whose top a shear wavelength spans 8 elements."""
    band = study.case.band.frequencies()
    heads = ["Elements a grain", "Cells an element", *(f"λ/{count}" for count in ELEMENTS_A_WAVELENGTH)]
    heads += [f"{band[0] / MHZ:g}–{band[-1] / MHZ:g} MHz", "Worst", "Seconds"]
    yield "| " + " | ".join(heads) + " |"
    yield "|---" * len(heads) + "|"
    rows = [(f"{grid.across:g}", grid, study.on(grid)) for grid in grids]
    rows += [(f"{coarse:g} and {fine:g}", Grid(fine), study.extrapolated(coarse, fine)) for coarse, fine in pairs]
    for name, grid, (seconds, alpha) in rows:
        tops = (study.shear_speed * grid.across / study.diameter / count for count in ELEMENTS_A_WAVELENGTH)
        cells = [f"{_errors(alpha, best, top / 4, top)[0]:.1f}" if top <= FREQUENCY[-1] else "" for top in tops]
        error, worst = _errors(alpha, best, band[0], band[-1])
        yield f"| {name} | {grid.element_cells} | {' | '.join(cells)} | {error:.1f} | {worst:+.1f} | {seconds:.3g} |"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--set", action="append", default=[], metavar="TABLE.KEY=VALUE", help="change the case")
    parser.add_argument("--grids", nargs="*", type=Grid.parse, default=[Grid.parse(text) for text in GRIDS])
    parser.add_argument("--finest", nargs=2, type=float, default=[12, 20], help="elements across a grain")
    parser.add_argument("--pair", nargs=2, type=float, action="append", default=[], help="extrapolate from these too")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="of finished samples, which a rerun takes up")
    arguments = parser.parse_args()

    def work() -> Report:
        with warnings.catch_warnings(action="ignore"):  # Most of these grids are coarse on purpose.
            study = Refinement(load_case(None, [*STEEL, *arguments.set]), arguments.keep)
            _, best = study.extrapolated(*arguments.finest)
            return Report({}, "\n".join(table(study, arguments.grids, arguments.pair, best)))

    return run(work, as_json=False)


if __name__ == "__main__":
    sys.exit(main())

"""A uniform solid, in which α is zero: python -m validation.pulse_echo.uniform FOLDER

It prints what `measure` leaves of α, and what Lommel's formula alone would; then what the sides send back. It takes
about twelve core-minutes, and finished runs are kept.
"""

import argparse
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from hpcatten.case import Case, case_from_tables
from hpcatten.errors import HpcattenWarning
from hpcatten.formats.waveform import read_waveform
from hpcatten.measure.ascan import Band, measure_echoes
from hpcatten.measure.corrections import Setup
from hpcatten.polycrystal import Polycrystal
from hpcatten.simulate import make_plan, simulate
from hpcatten.simulate.engine import run_alone
from hpcatten.simulate.plan import Plan
from hpcatten.simulate.schemes import make_scheme
from hpcatten.units import MHZ, MM

SPEED, DENSITY = 5860.0, 7958.0
PLATES = {
    "thick": ((10, 7, 7), 6.35, 62.5, 2.25),
    "thin": ((3.6, 4, 4), 3, 30, 7),
    "thin-coarse": ((3.6, 4, 4), 3, 45, 7),
}
"""The size and the diameter in mm, the cell in µm and the pulse in MHz."""
SIDES = [((6, 3, 3), 3, 100, 4), ((5, 2, 2), 1.5, 80, 5), ((10, 6), 5, 40, 5), ((4, 1), 1, 40, 5)]


def uniform_case(size: tuple[float, ...], diameter: float, cell: float, pulse: float, ratio: float = 0.534) -> Case:
    """A solid with steel's L speed and that `ratio` c_T / c_L, in the units of `PLATES`."""
    c11 = DENSITY * SPEED**2 / 1e9
    constants = {"c11_gpa": c11, "c12_gpa": c11 * (1 - 2 * ratio**2), "c44_gpa": c11 * ratio**2}
    return case_from_tables(
        {
            "material": constants | {"density_kg_m3": DENSITY},
            "microstructure": {"size_mm": list(size), "cell_um": cell, "families": [{"diameter_um": 6 * cell}]},
            "simulation": {"samples": 1, "ricker_mhz": [pulse]},
            "transducer": {"diameter_mm": diameter},
            "band": {"min_mhz": 0.6 * pulse, "max_mhz": 1.7 * pulse},
        }
    )


def uniform_scan(plan: Plan, more: int = 0) -> np.ndarray:
    """The A-scan of the plan's solid, with `more` cells between the transducer and each side."""
    setup = replace(plan.scheme.setup, shape=(plan.shape[0], *(side + 2 * more for side in plan.shape[1:])))
    solid = Polycrystal(np.zeros(setup.shape, np.int32), np.zeros((1, 3)), setup.cell)
    return run_alone(make_scheme("fem", setup), plan.timeline, solid)[0]


def side_echoes(case: Case) -> float:
    """The most by which the A-scan differs from that of a plate too wide for its sides to be heard, over echo 1."""
    plan = make_plan(case)
    transducer, time = plan.scheme.setup.transducer, plan.timeline.time
    assert transducer is not None
    clear = min(plan.shape[1:]) / 2 - transducer.radius - transducer.absorber
    endless = uniform_scan(plan, round(SPEED * time[-1] / 2 / plan.scheme.setup.cell - clear))
    first = np.abs(time - plan.pulse.peak_time - 2 * plan.length / SPEED) < plan.pulse.length / 2
    return float(np.abs(uniform_scan(plan) - endless).max() / np.abs(endless[first]).max())


def report(name: str, folder: Path) -> None:
    size, diameter, _, pulse = PLATES[name]
    simulate(uniform_case(*PLATES[name]), folder / name)
    scan, thickness, setup = read_waveform(folder / name / "ascan.csv"), size[0] * MM, Setup(diameter * MM)
    found = measure_echoes(scan, thickness, setup=setup, band=Band(0.6 * pulse * MHZ, 1.7 * pulse * MHZ))
    assert found.velocity is not None
    first, second = (setup.beam(found.curve.frequency, trips * 2 * thickness, SPEED) for trips in (1, 2))
    fluid = found.uncorrected + np.log(np.abs(np.divide(second, first))) / (2 * thickness)
    print(
        f"{name}, {found.curve.frequency[0] / MHZ:.2g}–{found.curve.frequency[-1] / MHZ:.2g} MHz: "
        f"|α| up to {np.abs(found.curve.alpha).max():.2f} Np/m, by Lommel {np.abs(fluid).max():.2f}; "
        f"velocity {100 * (found.velocity.value / SPEED - 1):+.2f} %",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", HpcattenWarning)
    for plate in PLATES:
        report(plate, arguments.folder)
    for one in SIDES:
        print(f"sides of {one[0]} mm under {one[1]} mm: {100 * side_echoes(uniform_case(*one)):.2f} %", flush=True)

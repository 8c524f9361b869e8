"""Simulate, measure and invert in 3D: python -m validation.pulse_echo.loop FOLDER

Each case is ``inputs/pulse_echo_3d.toml`` with another metal, scale and spread, and takes about seven core-minutes.
Finished runs are kept. `measure` and `invert` are told only the thickness, the transducer's diameter and the metal.
"""

import argparse
import contextlib
import io
import json
from pathlib import Path
from typing import Any

import numpy as np

from hpcatten.__main__ import main as hpcatten
from hpcatten.case import Case, load_case
from hpcatten.correlation import chord_correlation
from hpcatten.formats.curve_csv import read_curve
from hpcatten.formats.stores.grains_h5 import read_grains
from hpcatten.simulate import simulate
from hpcatten.theory import corrected

BASE = Path(__file__).parents[2] / "inputs" / "pulse_echo_3d.toml"
CASES = {
    "steel-narrow": ("steel-316l", 1.0, None),
    "nickel-lognormal": ("nickel", 4 / 3, 0.35),
    "nickel-narrow": ("nickel", 2 / 3, None),
    "steel-lognormal": ("steel-316l", 0.8, 0.35),
}
"""The metal, the factor on every length and period, and the spread of the grains."""


def case_of(name: str) -> Case:
    metal, scale, spread = CASES[name]
    base = load_case(BASE).tables()
    grains, band = base["microstructure"], base["band"]
    keys = {
        "material.name": metal,
        "simulation.samples": 3,
        "microstructure.seed": 1 + list(CASES).index(name),
        "microstructure.size_mm": [round(scale * side, 6) for side in grains["size_mm"]],
        "microstructure.cell_um": round(scale * grains["cell_um"], 6),
        "microstructure.families.0.diameter_um": round(scale * grains["families"][0]["diameter_um"], 6),
        "microstructure.families.0.spread": spread,
        "transducer.diameter_mm": round(scale * base["transducer"]["diameter_mm"], 6),
        "simulation.ricker_mhz": [round(base["simulation"]["ricker_mhz"][0] / scale, 6)],
        "band.min_mhz": round(band["min_mhz"] / scale, 6),
        "band.max_mhz": round(band["max_mhz"] / scale, 6),
    }
    return load_case(BASE, [f"{key}={value}" for key, value in keys.items() if value is not None])


def command(line: str) -> dict[str, Any]:
    """What ``hpcatten LINE --json`` prints."""
    with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.redirect_stderr(io.StringIO()) as errors:
        if hpcatten([*line.split(), "--json"]):
            raise RuntimeError(errors.getvalue())
    return json.loads(printed.getvalue())


def report(name: str, folder: Path) -> None:
    """Print the size from all spots together, then from each alone."""
    case = case_of(name)
    run = simulate(case, folder / name)
    assert case.transducer
    truth, thickness = run["grains"]["volume_weighted_diameter_um"], run["shape"][0] * run["cell_um"] / 1000
    known = f"--thickness-mm {thickness} --transducer-diameter-mm {case.transducer.diameter_mm} --reflection 1"
    print(f"{name}: {truth:.1f} µm by volume")
    measured = read_curve(folder / name / "attenuation.csv")
    correlation = chord_correlation(read_grains(folder / name / "grains.h5"))
    theory = corrected(case.material.crystal(), correlation, measured.frequency, 3).alpha
    gaps = (measured.alpha - theory) / measured.stderr
    print(f"  α is {measured.alpha.sum() / theory.sum():.3f} of theory, {np.sqrt(np.mean(gaps**2)):.1f} errors off")
    for channel in ("all", *range(1, run["samples"] + 1)):
        curve = folder / name / f"alpha_{channel}.csv"
        try:
            band = command(f"measure {folder / name / 'ascan.csv'} --channel {channel} {known} -o {curve} --force")
        except RuntimeError as error:
            print(f"  spot {channel:>3}: refused: {str(error).splitlines()[-1]}")
            continue
        found = command(f"invert {curve} --material {case.material.name}")
        size, (low, high) = (
            one["mean_by_volume_um"] for one in (found["grain_size"], found["grain_size"]["interval95"])
        )
        print(
            f"  spot {channel:>3}: {size:5.1f} ({low:.0f}–{high:.0f}) µm, {100 * (size / truth - 1):+5.1f} %, "
            f"{'inside' if low <= truth <= high else 'OUTSIDE'}, {found['verdict']}; "
            f"{band['band_mhz'][0]:.1f}–{band['band_mhz'][1]:.1f} MHz",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", default=list(CASES), choices=list(CASES))
    arguments = parser.parse_args()
    for one in arguments.only:
        report(one, arguments.folder)

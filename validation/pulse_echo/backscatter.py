"""Backscatter from simulated grain noise, against theory: python -m validation.pulse_echo.backscatter FOLDER

Aluminium scatters so weakly that the two should agree. In steel the waves that are scattered more than
once soon take over. They take about six core-minutes, and finished runs are kept.
"""

import argparse
from itertools import pairwise
from pathlib import Path

import numpy as np

from hpcatten.case import Case, case_from_tables
from hpcatten.correlation import chord_correlation
from hpcatten.formats.stores.grains_h5 import read_grains
from hpcatten.formats.stores.traces_h5 import open_traces
from hpcatten.measure import measure_traces
from hpcatten.measure.simulated.backscatter import grain_noise
from hpcatten.shell.figures import new_figure, save_figure
from hpcatten.simulate import simulate
from hpcatten.theory import backscatter
from hpcatten.units import MHZ, US

SAMPLES = {"aluminium": 128, "steel-316l": 64}
LOSSES = (0, 0.01, 0.02, 0.04, 0.08, 0.16, 0.32, 0.64, 1.28, 2.56)


def case_of(metal: str) -> Case:
    grains = {"size_mm": [4.5, 1.175, 1.2], "cell_um": 25, "families": [{"diameter_um": 125}]}
    run = {"samples": SAMPLES[metal], "sides": "periodic", "estimator": "coherent", "backscatter": True}
    return case_from_tables(
        {
            "material": {"name": metal},
            "microstructure": grains,
            "simulation": run | {"ricker_mhz": [8], "record_us": 1.65},
            "band": {"min_mhz": 4, "max_mhz": 14, "points": 21},
        }
    )


def mean_and_error(each: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return each.mean(axis=0), each.std(axis=0, ddof=1) / np.sqrt(len(each))


def main(folder: Path, picture: Path | None) -> None:
    figure = new_figure(9.0, 3.8)
    by_frequency, by_loss = figure.subplots(1, 2)
    for colour, metal in enumerate(SAMPLES):
        case, run = case_of(metal), folder / metal
        window, curve = simulate(case, run)["window_us"] * US, measure_traces(run / "traces.h5")
        correlation = chord_correlation(read_grains(run / "grains.h5"))
        theory = backscatter(case.material.crystal(), correlation, curve.frequency, model="corrected")
        with open_traces(run / "traces.h5") as (traces, _):
            noise = grain_noise(traces, curve, window)
        assert noise is not None
        ratio, error = mean_and_error(noise.early() / theory)
        print(metal, "over the band: {:.3f} ± {:.3f}".format(*mean_and_error((noise.early() / theory).mean(axis=1))))
        for row in zip(curve.frequency / MHZ, curve.alpha, ratio, error, strict=True):
            print("  {:4.1f} MHz, α = {:5.1f} Np/m: {:.2f} ± {:.2f} of theory".format(*row))
        by_frequency.errorbar(curve.frequency / MHZ, ratio * theory, error * theory, fmt=f"C{colour}.", label=metal)
        by_frequency.plot(curve.frequency / MHZ, theory, f"C{colour}")
        for low, high in pairwise(LOSSES):
            if (inside := (low <= np.abs(noise.loss)) & (np.abs(noise.loss) < high)).any():
                mean, spread = mean_and_error((noise.backscatter / theory)[:, inside].mean(axis=1))
                print(f"  2αz from {low} to {high}: {mean:.2f} ± {spread:.2f} of theory")
                by_loss.errorbar(noise.loss[inside].mean(), mean, spread, fmt=f"C{colour}o")
    by_frequency.set(xlabel="frequency (MHz)", ylabel="backscatter (1/(m sr))", yscale="log", title="lines: theory")
    by_frequency.legend(frameon=False)
    by_loss.axhline(1, color="0.5", linewidth=0.8)
    by_loss.set(xlabel="loss on the path, 2αz", ylabel="simulation / theory", xscale="log", yscale="log")
    if picture:
        save_figure(figure, picture)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--plot", type=Path, metavar="PNG")
    arguments = parser.parse_args()
    main(arguments.folder, arguments.plot)

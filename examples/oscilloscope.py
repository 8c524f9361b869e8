"""Write an oscilloscope export of a simulated 316L steel plate, for docs/how-to/oscilloscope.md.

``steel_plate.csv`` is the ``ascan.csv`` of ``inputs/pulse_echo_3d.toml`` with three samples, to five digits. Its spots
get an oscilloscope's sampling, noise and 8 bits, and are saved as a LeCroy sequence.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline

RATE = 250e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path)
    options = parser.parse_args()
    time_us, *spots = np.loadtxt(Path(__file__).with_name("steel_plate.csv"), delimiter=",", skiprows=1, unpack=True)
    time = np.arange(0, time_us[-1] * 1e-6, 1 / RATE)
    shots = CubicSpline(time_us * 1e-6, spots, axis=1)(time)
    levels = 120 * shots / np.abs(shots).max() + 3 + np.random.default_rng(0).normal(0, 0.7, shots.shape)
    volts = np.clip(np.round(levels), -128, 127) * 0.004
    header = [
        "LECROYWR8254,0,Waveform",
        f"Segments,{len(shots)},SegmentSize,{len(time)}",
        "Segment,TrigTime,TimeSinceSegment1",
        *(f"#{shot + 1},01-Jan-2025 12:00:00,{shot * 1e-3:g}" for shot in range(len(shots))),
        "Time,Ampl",
    ]
    rows = np.column_stack([np.tile(time, len(shots)), volts.ravel()])
    np.savetxt(options.output, rows, ["%.7e", "%.3f"], ",", header="\n".join(header), comments="")


if __name__ == "__main__":
    main()

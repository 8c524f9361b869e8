"""The range of every number in a case or a study.

A key has one range, in whichever table it stands. ``docs/reference/limits.md`` lists them.
"""

from collections.abc import Mapping

from ..ranges import CELL, COUPLING, DENSITY, DURATION, FREQUENCY, GRAIN, MODULUS, PER_CENT, SIDE, Range

_COUNT = Range(1, 1e9, "", "a count")

RANGES: Mapping[str, Range] = {
    **dict.fromkeys(("c11_gpa", "c33_gpa", "c44_gpa"), MODULUS),
    **dict.fromkeys(("c12_gpa", "c13_gpa", "stiffness_gpa"), COUPLING),
    "density_kg_m3": DENSITY,
    "temperature_c": Range(-273.15, 4000, "°C", "less for each metal"),
    **dict.fromkeys(("diameter_um", "length_um", "range_um", "spacing_um"), GRAIN),
    "cell_um": CELL,
    "size_mm": SIDE,
    "fraction": Range(1e-9, 1, "", "of the volume", PER_CENT),
    "spread": Range(0, 2, "", "of the mean diameter", PER_CENT),
    "stretch": Range(1e-3, 1e3, "", "only their ratios count"),
    "spread_deg": Range(0, 60, "degrees", "about a texture's ideal"),
    "euler_deg": Range(-360, 360, "degrees", "Bunge angles"),
    "fibre": Range(-100, 100, "", "a crystal's direction"),
    # No two cubic crystals are more than 62.8° apart.
    "misorientation_deg": Range(1e-9, 60, "degrees", "between two grains"),
    # EDAX's index runs from −1 to 1. Other writers put a reliability, or a grey level of up to 255, in its column.
    "min_confidence": Range(-1e5, 1e5, "", "any map's index"),
    **dict.fromkeys(("min_mhz", "max_mhz", "ricker_mhz"), FREQUENCY),
    **dict.fromkeys(("window_us", "record_us"), DURATION),
    # Far above 1 the pulse, which crosses one cell a step, does not arrive in time to show that the run is unstable.
    "courant": Range(1e-3, 1.5, "", "none above 1 is sure to be stable", PER_CENT),
    "element_cells": Range(1, 8, "", "along an element's side"),
    "checkpoint_s": Range(1e-9, 1e12, "s", "always to never"),
    "points": Range(1, 5000, "", "frequencies"),
    "samples": Range(1, 100_000, "", "in a case"),
    "mixes": Range(8, 5000, "", "in a calibration"),
    **dict.fromkeys(("teams", "min_points"), _COUNT),
    **dict.fromkeys(("seed", "phase"), Range(0, 2**128, "", "128 bits")),
    "diameter_mm": SIDE,
}
"""The range of each key that holds a number, or a list of numbers."""

LEAST_SPAN = 1.01
"""The ratio of the ends of a calibration's ``range_um``, which also lie at least `GRAIN.low` apart."""

MOST_STRETCH = 10.0
"""The ratio of the longest to the shortest in ``stretch``."""

MOST_FAMILIES = 1000
MOST_COMPONENTS, MOST_PHASES = 50, 10
MOST_WAVELETS = 20

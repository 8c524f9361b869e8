"""Fuzzes the readers of cases, studies and ``--set``: python -m validation.fuzz_case {case,study,set} --seconds 600"""

import json
import tomllib
from pathlib import Path

import numpy as np

from hpcatten.case import BUILT_IN, Case, case_from_tables, load_case
from hpcatten.material import AVERAGES
from hpcatten.microstructure import fabric_of
from hpcatten.study import load_study
from validation.fuzzing import Target, fuzz

CASES = (
    BUILT_IN.read_text("utf-8"),
    """\
[material]
c11_gpa = 162.4
c12_gpa = 92
c13_gpa = 69
c33_gpa = 180.7
c44_gpa = 46.7
density_kg_m3 = 4506
[microstructure]
size_mm = [1.2, 0.6, 0.6]
cell_um = 12
seed = 3
families = [{ diameter_um = 80, fraction = 0.4, spread = 0.35 }, { diameter_um = 160, fraction = 0.6 }]
[simulation]
samples = 4
ricker_mhz = [5, 10]
window_us = 0.5
record_us = 2
courant = 0.3
teams = 2
checkpoint_s = 60
trim = false
[band]
min_mhz = 4
max_mhz = 16
points = 9
""",
    """\
material = { name = "alpha-iron", temperature_c = 20 }
[microstructure]
file = "maps/a.ang"
file_unit = "µm"
misorientation_deg = 5
min_points = 3
min_confidence = 0.1
phase = 1
[theory]
correlation = "laguerre"
diameter_um = 100
spread = 0.3
dimension = 3
""",
    """\
[material]
density_kg_m3 = 8960
stiffness_gpa = [
  [169, 122, 122, 0, 0, 0], [122, 169, 122, 0, 0, 0], [122, 122, 169, 0, 0, 0],
  [0, 0, 0, 75, 0, 0], [0, 0, 0, 0, 75, 0], [0, 0, 0, 0, 0, 75],
]
[theory]
correlation = 'exponential'
length_um = 30
""",
    """\
material.name = "nickel"
[microstructure]
families = [{ diameter_um = 120, fraction = 0.7 }, { diameter_um = 80, fraction = 0.3, phase = "b" }]
stretch = [3, 1]
twins = { spacing_um = 40, fraction = 0.4 }
texture = [{ name = "goss", fraction = 0.5, spread_deg = 8 }, { fibre = [1, 1, 1], axis = "z", fraction = 0.5 }]
[[microstructure.phases]]
name = "b"
material = "copper"
texture = { euler_deg = [35, 45, 0] }
""",
)
STUDY = """\
[study]
title = "A small study"
data = ["theory", "simulated"]
[material]
name = "beta-titanium"
[microstructure]
size_mm = [4.8, 2.4]
[calibration]
mixes = 8
samples = 2
range_um = [70, 260]
seed = 2
[[cases]]
name = "fine"
families = [{ diameter_um = 80 }]
[[cases]]
name = "coarse"
families = [{ diameter_um = 240 }]
seed = 5
[[cases]]
name = "mix"
families = [{ diameter_um = 80, fraction = 0.5 }, { diameter_um = 240, fraction = 0.5 }]
samples = 3
reference = false
band.points = 9
"""
OVERRIDES = (
    "material.c44_gpa=36\nband.points=5\nmicrostructure.families.1.diameter_um=200\nsimulation.ricker_mhz=[2.5, 5]",
    "microstructure={}\nmicrostructure.file=~/a.ctf\nmicrostructure.phase=Ferrite\nsimulation={scheme='fem'}",
    "microstructure.families=[{diameter_um=9e1}]\nmicrostructure.size_mm.2=1.2\ntheory.wave=t",
)


def check_whole(case: Case) -> None:
    """A case that was accepted holds finite numbers alone, has a solid and a band, and reads back as itself."""
    json.dumps(case.tables(), allow_nan=False)
    speeds = [average(case.material.crystal()).speed(wave) for average in AVERAGES.values() for wave in "LT"]
    values = np.append(speeds, case.band.frequencies())
    assert np.isfinite(values).all()
    assert (values > 0).all()
    assert np.isfinite(fabric_of(case).mean_stiffness).all()
    try:
        again = case_from_tables(tomllib.loads(case.to_toml()))
    except ValueError as error:
        raise AssertionError("its full form is refused") from error
    assert again.tables() == case.tables()


def read_study(path: Path) -> None:
    """Read a study, and check its named cases and the first of its mixes."""
    study = load_study(path)
    for member in (*study.cases, *study.calibration[:3]):
        check_whole(member.case)


def read_overrides(path: Path) -> None:
    """Take each line of a file for a ``--set``, decoded as a command's arguments are."""
    lines = path.read_bytes().replace(b"\0", b"").decode(errors="surrogateescape").split("\n")
    check_whole(case_from_tables(tomllib.loads(CASES[1]), lines))


if __name__ == "__main__":
    fuzz(
        [
            Target("case", ".toml", [text.encode() for text in CASES], lambda path: check_whole(load_case(path))),
            Target("study", ".toml", [STUDY.encode()], read_study),
            Target("set", ".txt", [text.encode() for text in OVERRIDES], read_overrides),
        ]
    )

"""The processor time of an α within 2 % for steel: on mixed elements, and on the coarsest plain ones that give it.

    python -m benchmarks.mixed_elements [--against FOLDER] [--samples 10] [--repeats 3]

The grids are those that `validation.convergence` finds. A time is that of the whole command, with its grains.
FOLDER holds another hpcatten, with its kernels built, which then runs the plain elements.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

import hpcatten

CASE = Path(__file__).parents[1] / "inputs" / "block_3d_steel.toml"
PLAIN, MIXED = 4.75, (3.25, 3.5)
"""Elements to a grain: the fewest that give 2 %, and for mixed ones also those of the case, which give 1 %."""


def processor_seconds(case: str, samples: int, package: Path) -> float:
    """User and system time of one run of that text."""
    environment = os.environ | {"PYTHONPATH": str(package), "PYTHONDONTWRITEBYTECODE": ""}
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "case.toml").write_text(case, "utf-8")
        line = [sys.executable, "-m", "hpcatten.simulate", "case.toml", f"--set=simulation.samples={samples}"]
        subprocess.run(line, cwd=folder, env=environment, capture_output=True, check=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--against", type=Path, metavar="FOLDER")
    parser.add_argument("--samples", type=int, default=10)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    own, case = Path(hpcatten.__file__).parents[1], CASE.read_text("utf-8")
    plain = case.replace("element_cells = 2", "").replace("cell_um = 14.3", f"cell_um = {100 / PLAIN}")
    runs = [(plain, (arguments.against or own).resolve())]
    runs += [(case.replace("cell_um = 14.3", f"cell_um = {50 / across}"), own) for across in MIXED]
    turns = [
        [processor_seconds(text, arguments.samples, package) for text, package in runs]
        for _ in range(arguments.repeats)
    ]
    print(f"plain, {PLAIN} to a grain: {median(turn[0] for turn in turns):.1f} s")
    for at, across in enumerate(MIXED, 1):
        seconds, ratio = median(turn[at] for turn in turns), median(turn[at] / turn[0] for turn in turns)
        print(f"mixed, {across} to a grain: {seconds:.1f} s, {ratio:.2f} of that")


if __name__ == "__main__":
    main()

"""What a command spends outside its solver: starting, imports, the grains, the reference, the plots and leaving.

    python -m benchmarks.start_up [fem] [dg] [invert] [--against FOLDER] [--ranks N] [--repeats N]

FOLDER holds another hpcatten, with its kernels built. The two take turns, and the ratio is the median over the turns.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np

import hpcatten
from benchmarks.solver import LAUNCHER
from hpcatten.formats.curve_csv import write_curve
from hpcatten.units import UM
from validation.coverage_trials import exact, sampled


def unshared_seconds(line: list[str], package: Path) -> float:
    """The whole command's time in a fresh folder, less its solver's. Bytecode is kept, as an installation keeps it."""
    environment = os.environ | {"PYTHONPATH": str(package), "PYTHONDONTWRITEBYTECODE": ""}
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        done = subprocess.run([*line, "--json", "-o", "out"], cwd=folder, env=environment, capture_output=True)
        seconds = time.perf_counter() - start
    if done.returncode:
        sys.exit(done.stderr.decode())
    return seconds - json.loads(done.stdout).get("solver_seconds", 0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--against", type=Path, metavar="FOLDER")
    parser.add_argument("--ranks", type=int, metavar="N", help="start simulate with mpirun")
    parser.add_argument("--repeats", type=int, default=7, metavar="N")
    arguments = parser.parse_args()
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    packages = [Path(hpcatten.__file__).parents[1], *([arguments.against.resolve()] if arguments.against else [])]
    if not (packages[-1] / "hpcatten").is_dir() or arguments.repeats < 1:
        parser.error("the folder must hold hpcatten/, and the repeats must be positive")
    launcher = [*LAUNCHER, str(arguments.ranks)] if arguments.ranks else []
    simulate = [*launcher, sys.executable, "-m", "hpcatten.simulate", "--set=simulation.samples=1"]
    with tempfile.TemporaryDirectory() as folder:
        curve, metal = Path(folder, "mix.csv"), ["--material=beta-titanium", "--dimension=2"]
        write_curve(curve, sampled(exact([(90 * UM, 0.6), (210 * UM, 0.4)]), np.random.default_rng(0), 100))
        lines = {
            "fem": [*simulate, "--set=simulation.scheme=fem"],
            "dg": simulate,
            "invert": [sys.executable, "-m", "hpcatten.invert", str(curve), *metal],
        }
        if unknown := set(arguments.parts) - set(lines):
            parser.error(f"unknown part: {', '.join(sorted(unknown))}")
        for name in arguments.parts or lines:
            turns = [[unshared_seconds(lines[name], one) for one in packages] for _ in range(arguments.repeats)]
            text = f"{name}: {median(turn[0] for turn in turns):.2f} s"
            if arguments.against:
                ratio = median(own / other for own, other in turns)
                text += f", against {median(turn[1] for turn in turns):.2f} s: {ratio:.2f} times as long"
            print(text, flush=True)


if __name__ == "__main__":
    main()

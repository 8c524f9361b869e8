"""Simulate the cases into a folder, and collect their curves: python -m validation.fabrics.simulate FOLDER"""

import argparse
import json
import re
from pathlib import Path

import numpy as np

from hpcatten.curve import Curve
from hpcatten.formats.curve_csv import read_curve
from hpcatten.simulate import simulate

from .cases import CASES, case_named

CURVES = Path(__file__).with_name("curves.json")
FIELDS = "frequency", "alpha", "stderr", "covariance"


def _rounded(values):
    return np.vectorize(lambda value: float(f"{value:.6g}"))(values).tolist()


def simulated_curve(name: str) -> Curve:
    """A case's curve as `CURVES` holds it."""
    stored = json.loads(CURVES.read_text())[name]
    columns = {key: np.array(column) for key, column in stored["columns"].items()}
    return Curve(*(np.array(stored[key]) for key in FIELDS), stored["samples"], columns, stored["made"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", default=[""], metavar="TEXT", help="the cases whose names hold this")
    parser.add_argument("--set", action="append", default=[], help="override a key of every case")
    parser.add_argument("--curves", type=Path, default=CURVES, help="the file that collects them")
    arguments = parser.parse_args()
    for one in CASES:
        if any(text in one for text in arguments.only):
            folder = arguments.folder / re.sub(r"\W+", "_", one)
            print(one, round(simulate(case_named(one, *arguments.set), folder, pictures=False)["seconds"]), flush=True)
            curve = read_curve(folder / "attenuation.csv")
            record = {key: _rounded(getattr(curve, key)) for key in FIELDS}
            record |= {"columns": {key: _rounded(column) for key, column in curve.columns.items()}}
            known = json.loads(arguments.curves.read_text()) if arguments.curves.exists() else {}
            known[one] = record | {"samples": curve.samples, "made": curve.made}
            rows = (f"{json.dumps(name)}: {json.dumps(known[name])}" for name in CASES if name in known)
            arguments.curves.write_text("{\n" + ",\n".join(rows) + "\n}\n")

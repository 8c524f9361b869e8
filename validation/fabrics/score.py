"""Theory and inversion against the simulated curves: python -m validation.fabrics.score [--rasters]"""

import argparse
import warnings

import numpy as np

from hpcatten.case import Case
from hpcatten.curve import Curve
from hpcatten.errors import HpcattenWarning
from hpcatten.invert import case_model, corrected_model, invert
from hpcatten.theory import corrected, predict
from hpcatten.theory.inputs import model_correlation
from hpcatten.units import UM

from .cases import CASES, case_named
from .simulate import simulated_curve


def gap(alpha: np.ndarray, curve: Curve) -> str:
    return f"{100 * np.linalg.norm(alpha - curve.alpha) / np.linalg.norm(curve.alpha):.1f}"


def true_size(case: Case, dimension: int) -> float:
    """The parents' mean diameter by volume, in m."""
    families = case.microstructure.families
    return UM * sum(one.fraction * one.diameter_um * (1 + (one.spread or 0.06) ** 2) ** dimension for one in families)


def read_size(curve: Curve, model, truth: float) -> str:
    """The error in per cent, with its 95 % interval."""
    result = invert(curve, model, distribution=False)
    size = result.grain_size
    value, low, high = 100 * (np.array([size.values["mean_by_volume"], *size.intervals["mean_by_volume"]]) / truth - 1)
    return f"{value:+.0f} ({low:+.0f} to {high:+.0f})" + ", no fit" * (result.verdict == "no-fit")


def row(name: str, rasters: bool) -> list[str]:
    case, curve, (dimension, wave, *_) = case_named(name), simulated_curve(name), CASES[name]
    crystal, truth = case.material.crystal(), true_size(case, dimension)
    plain = corrected(crystal, model_correlation(case, dimension), curve.frequency, dimension, wave)
    cells = [name, gap(curve.alpha + curve.stderr, curve), gap(predict(case).curve.alpha, curve)]
    cells.append(
        gap(predict(case_named(name, "theory.correlation=orientations")).curve.alpha, curve) if rasters else ""
    )
    models = (
        case_model(case, curve.frequency, dimension, wave=wave),
        corrected_model(crystal, curve.frequency, dimension, wave=wave),
    )
    return [*cells, gap(plain.alpha, curve), *(read_size(curve, model, truth) for model in models)]


def scatter_about_theory() -> str:
    """Point by point, in 3D, wherever the standard error is at most 3 % of α."""
    squares = []
    for name in (name for name, (dimension, *_) in CASES.items() if dimension == 3 and "plain" not in name):
        curve, theory = simulated_curve(name), predict(case_named(name)).curve
        parts = curve.alpha - theory.alpha, curve.stderr, theory.columns["model_spread_np_per_m"]
        squares.append((np.array(parts) / theory.alpha)[:, curve.stderr <= 0.03 * curve.alpha] ** 2)
    gaps, noise, stated = np.hstack(squares).mean(axis=1)
    return f"Beyond its noise, simulation lies {(gaps - noise) ** 0.5:.1%} from theory, which states {stated**0.5:.1%}."


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rasters", action="store_true", help='also "orientations" of one raster, which is slow')
    parser.add_argument("--only", nargs="+", default=[""], metavar="TEXT", help="the cases whose names hold this")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", HpcattenWarning)
    print("| Case | Noise | Closed form | Raster | Plain theory | Size | Size, plain model |\n" + "|---" * 7 + "|")
    for one in CASES:
        if any(text in one for text in arguments.only):
            print("|", " | ".join(row(one, arguments.rasters)), "|", flush=True)
    print(scatter_about_theory())

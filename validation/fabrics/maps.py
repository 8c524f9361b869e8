"""What a map can tell: python -m validation.fabrics.maps

The maps are cut from larger generated rasters, so their borders cut grains. The truth is the closed form.
"""

import tempfile
import warnings
from pathlib import Path

import numpy as np

from hpcatten.case import Case, case_from_tables
from hpcatten.errors import HpcattenWarning
from hpcatten.formats.stores.grains_h5 import write_grains
from hpcatten.invert import case_model
from hpcatten.microstructure import load_polycrystal
from hpcatten.polycrystal import Polycrystal
from hpcatten.theory import predict

from .cases import NICKEL, STEEL, case_named
from .score import read_size, true_size
from .simulate import simulated_curve

TWINS = {"spacing_um": 40, "fraction": 0.4}
OF_MAP = {"model": "corrected", "correlation": "orientations", "correct_border": True}
MAPS = 36


def made(material: dict, theory: dict, **grains) -> Case:
    return case_from_tables({"material": material, "microstructure": grains, "theory": theory, "band": {"points": 7}})


def cut(grains: Polycrystal, *box) -> Polycrystal:
    return Polycrystal(np.ascontiguousarray(grains.grain_id[box]), grains.euler, grains.cell, labels=grains.labels)


def scatter(side: int) -> str:
    """Of square maps of twinned nickel, `side` cells across, in 2D."""
    grains = {"families": [{"diameter_um": 120, "spread": 0.35}], "twins": TWINS, "size_mm": [0.012 * (side + 60)] * 2}
    truth, errors, stated = predict(made(NICKEL, {"model": "corrected"}, **grains)).curve.alpha, [], []
    for seed in range(MAPS):
        case = made(NICKEL, OF_MAP, seed=seed, **grains)
        curve = predict(case, cut(load_polycrystal(case), *2 * [slice(30, -30)])).curve
        errors.append(curve.alpha / truth - 1)
        stated.append(curve.columns["sampling_np_per_m"] / truth)
    figures = np.mean(errors), np.sqrt(np.var(errors, axis=0, ddof=1).mean()), np.sqrt(np.mean(np.square(stated)))
    held = np.mean(np.abs(errors) < 2 * np.array(stated))
    parents = (12 * side / 120) ** 2 / (np.pi / 4 * (1 + 0.35**2))
    return f"| {parents:.0f} | " + " | ".join(f"{100 * figure:.0f}" for figure in (*figures, held)) + " |"


def section(name: str, material: dict = NICKEL, **keys) -> str:
    """The mean of four sections z = constant of a block, taken to 3D."""
    grains = {"families": [{"diameter_um": 120}], "size_mm": [4.8, 4.8, 1.2], **keys}
    case = made(material, {"model": "corrected"}, **grains)
    block, truth, of_map = (
        load_polycrystal(case),
        predict(case).curve.alpha,
        made(material, OF_MAP | {"dimension": 3}, **grains),
    )
    found = [predict(of_map, cut(block, slice(20, -20), slice(20, -20), z)).curve.alpha for z in (20, 40, 60, 80)]
    return (
        f"| {name} | " + " | ".join(f"{100 * error:+.0f}" for error in (np.mean(found, axis=0) / truth - 1)[::3]) + " |"
    )


def like_map(name: str, material: dict, scale: float, **keys) -> str:
    """The size from a simulated curve, with one section of metal that is `scale` times as coarse as the model."""
    case, curve = case_named(name), simulated_curve(name)
    families = [{"diameter_um": case.microstructure.families[0].diameter_um}]
    block = load_polycrystal(made(material, {}, families=families, size_mm=[3.6, 3.6, 0.72], seed=100, **keys))
    with tempfile.TemporaryDirectory() as folder:
        one = cut(block, slice(20, -20), slice(20, -20), 30)
        write_grains(
            Path(folder) / "map.h5", Polycrystal(one.grain_id, one.euler, scale * one.cell, labels=one.labels), ""
        )
        model = case_model(made(material, OF_MAP, file=f"{folder}/map.h5"), curve.frequency)
    return f"| {name} | {read_size(curve, model, true_size(case, 3))} |"


if __name__ == "__main__":
    warnings.simplefilter("ignore", HpcattenWarning)
    print("| Parents | Bias | Scatter | Stated | Within two |", *map(scatter, (50, 125, 400)), sep="\n", flush=True)
    print("\n| Section | 4 MHz | 10 MHz | 16 MHz |")
    print(section("plain"), section("twins", twins=TWINS), section("3:1 along the wave", stretch=[3, 1, 1]), sep="\n")
    print(section("steel, other twins", STEEL, twins={"spacing_um": 70, "fraction": 0.3}))
    print(section("3:1 along y", stretch=[1, 3, 1]), section("3:1 along z, unseen", stretch=[1, 1, 3]), sep="\n")
    print("\n| Curve | Size, like the map |")
    print(
        like_map("nickel, twins", NICKEL, 0.4, twins=TWINS),
        like_map("nickel, twins, 8 µm cells", NICKEL, 0.4, twins=TWINS),
        like_map("steel, 3:1 along", STEEL, 2.0, stretch=[3, 1, 1]),
        sep="\n",
    )

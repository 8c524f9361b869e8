"""What the faces of bricks do to the grains: a cube made in 64 small bricks, against the same cube made whole.

python -m validation.brick_faces [FIGURE.png]

Each figure is for the 9 planes on which bricks meet, over the same for the planes at least 24 cells from any face.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from hpcatten.case import case_from_tables
from hpcatten.microstructure import Polycrystal
from hpcatten.microstructure.generating.bricks import Bricks
from hpcatten.microstructure.generating.laguerre import generate
from hpcatten.microstructure.generating.spread_out import generate_in_bricks
from hpcatten.microstructure.source import recipe_of
from hpcatten.shell.figures import save_figure
from hpcatten.team import SOLO
from hpcatten.theory import predict

SIDE, BRICKS, FAR = 72, 4, 24
FAMILIES = {
    "80 µm": [{"diameter_um": 80}],
    "80 µm, spread 0.35": [{"diameter_um": 80, "spread": 0.35}],
    "80 and 160 µm": [{"diameter_um": 80, "fraction": 0.5}, {"diameter_um": 160, "fraction": 0.5}],
}
MEASURES = "boundaries across", "boundaries along", "grain volume", "chord across", "W at 4 cells"
OFFSETS = np.arange(-SIDE // 2, SIDE // 2)


def profiles(grain_id: np.ndarray) -> np.ndarray:
    """(measures, faces, offsets): each of `MEASURES` on the planes round each inner face."""
    volume, found = np.bincount(grain_id.ravel()), []
    for axis in range(3):
        cells = np.ascontiguousarray(np.moveaxis(grain_id, axis, -1)[8:-8, 8:-8])
        across = cells != np.roll(cells, 1, -1)
        chord = np.cumsum(across, dtype=np.int32) - 1
        chord = np.bincount(chord)[chord].reshape(cells.shape)
        alike = np.roll(cells, 2, -1) == np.roll(cells, -2, -1)
        planes = [one.mean(axis=(0, 1)) for one in (across, cells[1:] != cells[:-1], volume[cells], chord, alike)]
        found.append(np.array(planes)[:, SIDE * np.arange(1, BRICKS)[:, None] + OFFSETS])
    return np.concatenate(found, axis=1)


def main() -> None:
    figure = Figure((15, 8), layout="constrained")
    grid = figure.subplots(
        len(FAMILIES),
        len(MEASURES),
    )
    print(f"{'% off the interior':30}" + "".join(f"{name:>19}" for name in MEASURES))
    for row, (name, families) in zip(grid, FAMILIES.items(), strict=True):
        grains = {"size_mm": [0.012 * SIDE * BRICKS] * 3, "families": families}
        case = case_from_tables(
            {"material": {"name": "beta-titanium"}, "microstructure": grains, "theory": {"model": "corrected"}}
        )
        recipe, alpha = recipe_of(case), {}
        bricks = Bricks(recipe.shape, (BRICKS,) * 3, recipe.families)
        for kind in ("whole", "bricks"):
            if kind == "whole":
                raster = Polycrystal.of(generate(recipe.shape, recipe.cell, recipe.families, 1))
            else:
                raster = Polycrystal.of(generate_in_bricks(bricks, recipe.cell, 1, SOLO).gathered())
            alpha[kind], found = predict(case, raster).curve.alpha, profiles(raster.grain_id)
            off = 100 * (found / found[..., np.abs(OFFSETS) >= FAR].mean(axis=(1, 2), keepdims=True) - 1)
            mean, error = off.mean(axis=1), off.std(axis=1, ddof=1) / np.sqrt(off.shape[1])
            on_face = (
                f"{one:+.1f} ± {sigma:.1f}" for one, sigma in zip(*np.stack([mean, error])[..., SIDE // 2], strict=True)
            )
            print(f"{name:20}{kind:10}" + "".join(f"{text:>19}" for text in on_face))
            for axes, measure, curve in zip(row, MEASURES, mean, strict=True):
                axes.plot(OFFSETS, curve, label=kind)
                axes.set(title=f"{name}\n{measure}", xlabel="cells from a face", ylabel="% off the interior")
        gap = 100 * (alpha["bricks"] / alpha["whole"] - 1)
        print(f"{'':20}α by theory, bricks over whole: {gap.min():+.2f} to {gap.max():+.2f} %")
    grid[0, 0].legend()
    save_figure(figure, Path(sys.argv[1] if len(sys.argv) > 1 else "brick_faces.png"))


if __name__ == "__main__":
    main()

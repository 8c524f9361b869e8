"""The grid and the families that are asked for, checked before any long work."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...errors import InputError, warn
from ...memory import require_bytes
from ...units import MM, UM
from .families import Family, ball_volume, mean_volume, paper_spreads

LEAST_CELLS_ACROSS = 1.5
MOST_SPREAD = 1.5
MOST_GRAINS = 500_000_000
BYTES_A_CELL = 4
BYTES_A_GRAIN_ON_EVERY_RANK, BYTES_A_GRAIN_SHARED = 400, {2: 200, 3: 400}
CHORD_OVER_DIAMETER = {2: 0.76, 3: 0.62}
"""Of equal Laguerre cells."""
MISSED_CHORDS, MOST_LOSS = 0.2, 0.03
"""The cells by which a raster lengthens a mean chord, as measured on Laguerre cells; and the share of a stretch that it
may lose so before the cells are stretched further."""


class AskedFamily(NamedTuple):
    """A family as a person gives it. Without a `spread`, it gets the paper's."""

    diameter_um: float
    fraction: float
    spread: float | None


@dataclass(frozen=True)
class Recipe:
    """A raster's `shape`, its `cell` in m, and `families` whose diameters are in cells and whose fractions sum to 1."""

    shape: tuple[int, ...]
    cell: float
    families: tuple[Family, ...]


def _require_memory(shape: Sequence[float], needed: float) -> None:
    grid = f"a grid of {' × '.join(f'{side:.7g}' for side in shape)} cells"
    require_bytes(needed, grid, "lower size_mm, raise cell_um or use more machines")


def _shape(size_mm: Sequence[float], cell_um: float, ranks: int) -> tuple[int, ...]:
    exact = tuple(side * (MM / UM) / cell_um for side in size_mm)
    if min(exact) < 1 - 1e-9:
        cause = f"a side of {min(size_mm):g} mm is shorter than a cell of {cell_um:g} µm"
        raise InputError(cause, place="microstructure.size_mm")
    cells_held = max(math.prod(exact) / ranks, 4 * math.prod(exact[1:]), 64 * max(exact))
    _require_memory(exact, BYTES_A_CELL * cells_held)
    shape = tuple(round(side) for side in exact)
    if any(abs(side - whole) > 1e-6 for side, whole in zip(exact, shape, strict=True)):
        used = " × ".join(f"{side * cell_um * UM / MM:.6g}" for side in shape)
        warn(f"size_mm is no whole number of {cell_um:g} µm cells; the sample is {used} mm")
    return shape


def make_recipe(size_mm: Sequence[float], cell_um: float, asked: Sequence[AskedFamily], ranks: int = 1) -> Recipe:
    """The recipe for a sample, if `ranks` processes of this machine's memory can make it."""
    shape = _shape(size_mm, cell_um, ranks)
    dimension, cells, total = len(shape), math.prod(shape), sum(family.fraction for family in asked)
    diameters = [family.diameter_um / cell_um for family in asked]
    fractions = [family.fraction / total for family in asked]
    for index, (family, diameter, fraction) in enumerate(zip(asked, diameters, fractions, strict=True)):
        place, grain = f"microstructure.families.{index}", f"a grain of {family.diameter_um:g} µm"
        if diameter < LEAST_CELLS_ACROSS:
            cause = (
                f"{grain} is smaller than {'a cell' if diameter < 1 else f'{LEAST_CELLS_ACROSS} cells'} of "
                f"{cell_um:g} µm; lower cell_um to {family.diameter_um / 4:.3g} or less"
            )
            raise InputError(cause, place=f"{place}.diameter_um")
        if diameter > 2 * max(shape) or ball_volume(diameter, dimension) > fraction * cells * (1 + 1e-9):
            cause = f"{grain} is larger than its family's share of the sample, {100 * fraction:.3g}%; raise size_mm"
            raise InputError(cause, place=f"{place}.diameter_um")
        if (family.spread or 0) > MOST_SPREAD:
            cause = f"it is {family.spread:g}, past the limit of {MOST_SPREAD}; give 0.35 for 35% of the mean diameter"
            raise InputError(cause, place=f"{place}.spread")
        if diameter > min(shape):
            warn(f"{grain} is wider than the sample's {min(shape) * cell_um:g} µm, so such grains cannot be round")
    spreads = paper_spreads(diameters, fractions, dimension)
    families = tuple(
        Family(diameter, fraction, min(spread, MOST_SPREAD) if family.spread is None else family.spread)
        for family, diameter, fraction, spread in zip(asked, diameters, fractions, spreads, strict=True)
    )
    grains = sum(family.fraction * cells / mean_volume(family, dimension) for family in families)
    _require_memory(shape, grains * (BYTES_A_GRAIN_ON_EVERY_RANK + BYTES_A_GRAIN_SHARED[dimension] / ranks))
    if grains > MOST_GRAINS:
        raise InputError(f"{grains:,.0f} grains are past the limit of {MOST_GRAINS:,}")
    return Recipe(shape, cell_um / 1e6, families)


def drawn_stretch(recipe: Recipe, stretch: tuple[float, ...]) -> tuple[float, ...]:
    """The stretch to give the cells: the one that is asked for, unless the raster would lose over `MOST_LOSS` of it.

    A raster misses chords that are shorter than a cell, so it lengthens the mean chord most along the thinnest axis.
    """
    dimension, drawn = len(recipe.shape), np.array(stretch)
    per_cell = sum(one.fraction / one.diameter / (1 + one.spread**2) ** (dimension - 1) for one in recipe.families)
    for _ in range(5):
        lengthening = 1 + MISSED_CHORDS * per_cell / (CHORD_OVER_DIAMETER[dimension] * drawn)
        drawn = stretch / np.clip(lengthening / lengthening.min() / (1 + MOST_LOSS), 1, 1.25)
        drawn /= drawn.prod() ** (1 / dimension)
    return tuple(drawn.tolist())

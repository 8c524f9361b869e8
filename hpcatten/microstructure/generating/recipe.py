"""The grid and the families that are asked for, checked before any long work."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...errors import InputError, warn
from ...memory import require_bytes
from ...units import MM, UM
from .bricks import Bricks, choose_bricks
from .families import Family, ball_volume, grain_volumes, mean_volume, paper_spreads
from .halos import REACH

LEAST_CELLS_ACROSS = 1.5
MOST_SPREAD = 1.5
MOST_GRAINS = 500_000_000
BYTES_A_CELL = 4
BYTES_A_GRAIN_ON_EVERY_RANK, BYTES_A_GRAIN_SHARED = 400, {2: 200, 3: 400}
BYTES_A_SEED_HELD, BYTES_OF_BLOCKS = 300, 60_000_000
"""In bricks: for each seed of a brick or its halo, and for the blocks of cells that are painted, packed and counted.
`benchmarks.grains --bricks` prints the forecast beside what is taken."""
STRAY = 4.0
"""The radii by which a brick's outermost seeds lie beyond it."""
COLUMNS_HELD = 4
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
    """A raster's `shape`, its `cell` in m, and `families` whose diameters are in cells and whose fractions sum to 1.

    A very large sample has `bricks`, in which its first draw is made.
    """

    shape: tuple[int, ...]
    cell: float
    families: tuple[Family, ...]
    bricks: Bricks | None = None

    @property
    def grains(self) -> float:
        """About how many there are."""
        return math.prod(self.shape) * sum(one.fraction / mean_volume(one, len(self.shape)) for one in self.families)

    def numbers(self, count: int) -> tuple[int, ...]:
        """Each family's grains, out of `count` that were made from this recipe, in bricks or whole."""
        if self.bricks and sum(self.bricks.numbers) == count:
            return self.bricks.numbers
        numbers = grain_volumes(self.families, self.shape)[1]
        if sum(numbers) != count:
            raise ValueError(f"the case has {sum(numbers)} grains, so these {count} were not made from it")
        return numbers

    def bytes_a_rank(self, ranks: int, whole: bool = False) -> float:
        """What the fullest of `ranks` takes to generate the grains. With `whole`, each is to end up with them all."""
        shared = BYTES_A_GRAIN_SHARED[len(self.shape)]
        of_whole = self.grains * (BYTES_A_GRAIN_ON_EVERY_RANK + shared / ranks)
        if (bricks := self.bricks) is None:
            return of_whole
        halo = REACH * (bricks.radii.mean() + bricks.radii.max()) + STRAY * np.median(bricks.radii)
        held = np.prod(np.minimum(1 + 2 * halo / bricks.sides, bricks.grid))
        own = math.ceil(bricks.count / ranks) * len(bricks.volumes)
        return max(own * (shared + BYTES_A_SEED_HELD * float(held)) + BYTES_OF_BLOCKS, whole * of_whole)

    def require_memory(self, ranks: int, whole: bool = False) -> None:
        """Refuse it if this machine lacks the `bytes_a_rank`, or room for a few columns of grains that are `whole`."""
        if self.bricks and not whole:
            return _require_memory(self.shape, self.bytes_a_rank(ranks))
        needed = max(self.bytes_a_rank(ranks, whole), BYTES_A_CELL * COLUMNS_HELD * math.prod(self.shape[1:]))
        advice = f"lower size_mm, since every rank would hold all {self.grains:,.0f} grains of this case"
        _require_memory(self.shape, needed, advice)


def _require_memory(
    shape: Sequence[float], needed: float, advice: str = "lower size_mm, raise cell_um or use more machines"
) -> None:
    require_bytes(needed, f"a grid of {' × '.join(f'{side:.7g}' for side in shape)} cells", advice)


def _shape(size_mm: Sequence[float], cell_um: float, ranks: int) -> tuple[int, ...]:
    exact = tuple(side * (MM / UM) / cell_um for side in size_mm)
    if min(exact) < 1 - 1e-9:
        cause = f"a side of {min(size_mm):g} mm is shorter than a cell of {cell_um:g} µm"
        raise InputError(cause, place="microstructure.size_mm")
    cells_held = max(math.prod(exact) / ranks, 64 * max(exact))
    _require_memory(exact, BYTES_A_CELL * cells_held)
    shape = tuple(round(side) for side in exact)
    if any(abs(side - whole) > 1e-6 for side, whole in zip(exact, shape, strict=True)):
        used = " × ".join(f"{side * cell_um * UM / MM:.6g}" for side in shape)
        warn(f"size_mm is no whole number of {cell_um:g} µm cells; the sample is {used} mm")
    return shape


def make_recipe(
    size_mm: Sequence[float], cell_um: float, asked: Sequence[AskedFamily], ranks: int = 1, plain: bool = True
) -> Recipe:
    """The recipe for a sample, if `ranks` processes of this machine's memory can make it.

    Only `plain` grains, with no stretch, twins, texture or further phase, are made in bricks.
    """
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
    recipe = Recipe(shape, cell_um / 1e6, families, choose_bricks(shape, families) if plain else None)
    recipe.require_memory(ranks)
    if recipe.grains > MOST_GRAINS:
        raise InputError(f"{recipe.grains:,.0f} grains are past the limit of {MOST_GRAINS:,}")
    return recipe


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

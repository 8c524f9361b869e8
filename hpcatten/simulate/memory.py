"""The memory that a run needs."""

import math
from dataclasses import dataclass

import numpy as np

from ..case import Case
from ..material.fabric import Fabric
from ..memory import RANK_BYTES, require_memory
from ..microstructure import fabric_of
from ..microstructure.generating.recipe import BYTES_A_GRAIN_ON_EVERY_RANK, BYTES_A_GRAIN_SHARED, Recipe
from ..microstructure.source import import_grains, recipe_of
from .layout import deal_samples
from .plan import Plan
from .samples import layout_for

# Measured on generated grains of 1.6 to 12 cells across. tests/simulate/test_memory.py holds a run to them.
BYTES_A_GRAIN_ASSEMBLED = 330
"""A grain's turned stiffness, and what is made from it, while a slab is assembled."""

CUT_GRAINS = 1.17
"""A plane of cells cuts this many times n^(2/3) grains a cell, where the volume holds n a cell."""


@dataclass(frozen=True)
class Census:
    """A case's `grid`, as `grid_of` gives it, its number of `grains`, and those that a column `cuts`, a cell.

    It brings the case's `fabric` too, which may take reading a map, and the `recipe` of its families.
    """

    grid: tuple[tuple[int, ...], float]
    grains: float
    cuts: float
    fabric: Fabric
    recipe: Recipe | None = None


def take_census(case: Case, ranks: int = 1) -> Census:
    """Check the case's families, for that many `ranks`, or read its file."""
    fabric = fabric_of(case)
    if case.grains_table().file:
        grains = import_grains(case)
        probed = (grains.columns(at, at + 1) for at in {grains.shape[0] * eighth // 8 for eighth in (1, 3, 5, 7)})
        cuts = np.mean([len(np.unique(cells)) / cells.size for cells in probed])
        return Census((grains.shape, grains.cell), len(grains.euler), float(cuts), fabric)
    recipe = recipe_of(case, ranks)
    density = recipe.grains / math.prod(recipe.shape)
    density *= 2 if any(phase.twins for phase in fabric.phases) else 1
    cuts = CUT_GRAINS * density ** (2 / 3) * (fabric.stretch or (1,))[0]
    return Census((recipe.shape, recipe.cell), density * math.prod(recipe.shape), cuts, fabric, recipe)


def bytes_a_rank(plan: Plan, census: Census, ranks: int) -> int:
    """What the fullest of `ranks` ranks holds beyond the interpreter."""
    rounds = deal_samples(range(plan.samples), ranks, plan.sample_bytes, plan.case.simulation.teams)
    team = ranks // len(rounds[0])
    layout = layout_for(plan, team)
    tile, columns = layout.fullest(plan.scheme), layout.most_columns(plan.scheme.reach)
    # The buffers of a tile's halos: each way, for all the unknowns and for the displacements alone.
    buffers = 4 * 2 * 9 * (math.prod(map(len, tile.tile.held)) - math.prod(map(len, tile.tile.owned)))
    held = columns * (tile.column_bytes_with(census.cuts) + buffers)
    cells = math.prod(tile.tile.shape) * (columns if layout.follow else int(np.diff(layout.edges).max()))
    parts = plan.scheme.setup.element_cells ** len(plan.shape)
    a_grain = BYTES_A_GRAIN_ASSEMBLED * (2 if parts > 1 else 1)  # Mixing needs its compliance too.
    assembly = cells * (8 * parts + a_grain * census.grains / math.prod(plan.shape))
    receivers, times = tile.receivers + plan.timeline.listens, len(plan.timeline.time)
    # A slab is assembled, and the traces are turned for storing, while the other is not there.
    solving = held + max(assembly, 8 * receivers * times)
    if census.recipe and census.recipe.bricks and plan.case.simulation.shapes != "fresh":
        return int(max(solving, census.recipe.bytes_a_rank(ranks)))  # The bricks are gone before the solver starts.
    return int(solving + census.grains * (BYTES_A_GRAIN_ON_EVERY_RANK + BYTES_A_GRAIN_SHARED[len(plan.shape)] / team))


def check_memory(plan: Plan, census: Census, ranks: int, neighbours: int) -> None:
    """Refuse a run whose `neighbours` ranks, out of `ranks`, would not fit on this machine."""
    needed = neighbours * bytes_a_rank(plan, census, ranks) + (neighbours - 1) * RANK_BYTES
    require_memory(plan.case.path, plan.shape, needed)

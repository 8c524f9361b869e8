"""The grains of a case, whether it lists families or names a file."""

import math
from typing import TYPE_CHECKING

from ..memory import require_memory
from ..shell.progress import Progress, silent
from ..team import SOLO, Team, on_first
from .laguerre import generate
from .polycrystal import Grains, Polycrystal
from .recipe import BYTES_A_CELL, recipe_of
from .summary import warn_of_misses

if TYPE_CHECKING:
    from ..case import Case


def _from_file(case: "Case") -> Grains:
    from .imported import import_grains

    return import_grains(case)


def grid_of(case: "Case", ranks: int = 1) -> tuple[tuple[int, ...], float]:
    """The raster's shape and its cell in m. It checks the families, for that many `ranks`, or reads the file."""
    grid = _from_file(case) if case.grains_table().file else recipe_of(case, ranks)
    return grid.shape, grid.cell


def open_grains(case: "Case", team: Team = SOLO, draw: int = 0, progress: Progress = silent) -> Grains:
    """The case's grains, the same on every rank and for any number of ranks. It is collective.

    Families give fresh shapes and orientations for each `draw`; a file has only its own.
    """
    table = case.grains_table()
    if table.file:
        return on_first(team, lambda: _from_file(case))
    recipe = on_first(team, lambda: recipe_of(case, team.size))
    grains = generate(recipe.shape, recipe.cell, recipe.families, table.seed, draw, team, progress)
    if team.rank == 0 and draw == 0:
        warn_of_misses(recipe, grains.counts)
    return grains


def load_polycrystal(case: "Case", progress: Progress = silent) -> Polycrystal:
    """The case's grains, with the whole raster in memory."""
    grains = open_grains(case, progress=progress)
    if isinstance(grains, Polycrystal):
        return grains
    require_memory(case.path, grains.shape, BYTES_A_CELL * math.prod(grains.shape))
    return Polycrystal.of(grains)

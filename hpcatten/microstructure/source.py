"""The grains of a case, whether it lists families or names a file."""

import math

import numpy as np

from ..case import Case
from ..case.microstructure import DEFAULT_CELL_UM, DEFAULT_SIZE_MM
from ..errors import InputError
from ..material.fabric import Fabric
from ..memory import require_memory
from ..polycrystal import Grains, Polycrystal, labels_of
from ..progress import Progress, silent
from ..team import SOLO, Team, on_first
from .fabric import fabric_of, import_options
from .generating.achieved import warn_of_misses
from .generating.laguerre import generate
from .generating.orienting import orient, settled, turned_together
from .generating.recipe import BYTES_A_CELL, AskedFamily, Recipe, drawn_stretch, make_recipe
from .generating.spread_out import generate_in_bricks
from .sizes import family_tallies

LEAST_CELLS_A_LAMELLA = 2


def _check_lamellae(case: Case, cell_um: float) -> None:
    table = case.grains_table()
    for index, twins in enumerate([table.twins, *(phase.twins for phase in table.phases or ())]):
        width = math.inf if twins is None else 2 * twins.spacing_um * min(twins.fraction, 1 - twins.fraction)
        if width < LEAST_CELLS_A_LAMELLA * cell_um * (1 - 1e-9):
            cause = (
                f"the thinner lamellae would be {width:.3g} µm wide, under {LEAST_CELLS_A_LAMELLA} cells of "
                f"{cell_um:g} µm; raise spacing_um, or lower cell_um to {width / LEAST_CELLS_A_LAMELLA:.3g} or less"
            )
            raise InputError(cause, place=f"microstructure{f'.phases.{index - 1}' * (index > 0)}.twins")


def recipe_of(case: Case, ranks: int = 1, whole: bool = False) -> Recipe:
    """What a case with families asks for, if `ranks` processes can make it; with `whole`, if each can hold it too."""
    table = case.grains_table()
    asked = [AskedFamily(family.diameter_um, family.fraction, family.spread) for family in table.families or ()]
    with case.blame("microstructure"):
        if not asked:
            raise InputError("give either families or file")
        _check_lamellae(case, table.cell_um or DEFAULT_CELL_UM)
        grid = table.size_mm or DEFAULT_SIZE_MM, table.cell_um or DEFAULT_CELL_UM
        recipe = make_recipe(*grid, asked, ranks, plain=not table.fabric_keys)
        if recipe.bricks and (whole or case.simulation.shapes == "fresh"):
            recipe.require_memory(ranks, whole=True)
        return recipe


def import_grains(case: Case) -> Grains:
    """The grains of the file that a case names. It is not collective."""
    from .importing.readers import read_file

    table = case.grains_table()
    if table.file is None:
        raise InputError("it is missing", case.path, "microstructure.file")
    try:
        return read_file(table.file, import_options(case))
    except InputError as error:
        raise error.within(case.path) from None


def _has_own_orientations(fabric: Fabric) -> bool:
    return any(phase.twins or phase.textured for phase in fabric.phases)


def grid_of(case: Case, ranks: int = 1) -> tuple[tuple[int, ...], float]:
    """The raster of a case, without generating its grains. A file is read.

    Parameters
    ----------
    case : Case
        Its ``[microstructure]`` lists families or names a file.
    ranks : int
        The processes that will share the grains, for the check of memory.

    Returns
    -------
    shape : tuple of int
        (nx, ny) or (nx, ny, nz).
    cell : float
        The side of a cell, in m.
    """
    grid = import_grains(case) if case.grains_table().file else recipe_of(case, ranks)
    return grid.shape, grid.cell


def open_grains(
    case: Case, team: Team = SOLO, draw: int = 0, progress: Progress = silent, fabric: Fabric | None = None
) -> Grains:
    """The case's grains, the same on every rank and for any number of ranks. It is collective.

    Parameters
    ----------
    case : Case
        Its ``[microstructure]`` lists families or names a file.
    team : Team, optional
        The ranks that call together; by default this process alone.
    draw : int
        Families give fresh shapes and orientations for each value; a file has only its own.
    progress : callable, optional
        Called with the share of the work that is done, from 0 to 1.
    fabric : Fabric, optional
        The case's, if it is known already: a texture's map is then not read again.

    Returns
    -------
    Grains
        Generated grains and those of a ``grains.h5`` give their cells on demand, and hold no raster.
    """
    table = case.grains_table()
    if table.file:
        return on_first(team, lambda: import_grains(case))
    recipe = on_first(team, lambda: recipe_of(case, team.size, whole=True))
    fabric = fabric or on_first(team, lambda: fabric_of(case))
    stretch = on_first(team, lambda: fabric.stretch and drawn_stretch(recipe, fabric.stretch))
    if recipe.bricks and draw == 0:
        parents = generate_in_bricks(recipe.bricks, recipe.cell, table.seed, team, progress).gathered()
    else:
        parents = generate(recipe.shape, recipe.cell, recipe.families, table.seed, draw, team, progress, stretch)
    if team.rank == 0 and draw == 0:
        warn_of_misses(recipe, family_tallies(parents.counts, recipe.numbers(len(parents.counts))))
    if len(fabric.phases) == 1 and not _has_own_orientations(fabric):
        return parents
    numbers = on_first(team, lambda: recipe.numbers(len(parents.counts)))
    phase = np.repeat([table.phase_of(family) for family in table.families or ()], numbers).astype(np.int32)
    rng = np.random.default_rng([table.seed, 2, draw])
    return settled(orient(parents, fabric, phase, rng, team, parents.counts), team)


def load_polycrystal(case: Case, progress: Progress = silent) -> Polycrystal:
    """The case's grains, with the whole raster in memory: 4 bytes a cell.

    Parameters
    ----------
    case : Case
        Its ``[microstructure]`` lists families or names a file.
    progress : callable, optional
        Called with the share of the work that is done, from 0 to 1.

    Returns
    -------
    Polycrystal
    """
    grains = open_grains(case, progress=progress)
    if isinstance(grains, Polycrystal):
        return grains
    require_memory(case.path, grains.shape, BYTES_A_CELL * math.prod(grains.shape))
    return Polycrystal.of(grains)


def sample_polycrystal(
    case: Case, grains: Grains, sample: int, team: Team = SOLO, fabric: Fabric | None = None
) -> tuple[Grains, np.ndarray]:
    """A sample's shapes and Bunge angles, given the case's own `grains`. They depend on the seed and `sample` alone.

    Twins lie on their parents' {111}, so they are drawn afresh with the parents' orientations. `fabric` saves reading
    the case's again.
    """
    if case.simulation.shapes == "fresh" and sample > 0:
        grains = open_grains(case, team, draw=sample, fabric=fabric)
    if case.simulation.orientations == "stored":
        return grains, grains.euler
    stream = np.random.SeedSequence([case.grains_table().seed, 1, sample])
    fabric = fabric or on_first(team, lambda: fabric_of(case))
    if not _has_own_orientations(fabric):
        return grains, turned_together(grains, stream, team)
    drawn = orient(grains, fabric, labels_of(grains).parents_phase, np.random.default_rng(stream), team)
    return drawn, drawn.euler

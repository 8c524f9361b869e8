"""The run's ``grains.h5``: painted and packed by all ranks, written by one, and read back by each where it needs it."""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..case import Case
from ..formats.stores.grains_h5 import Chunk, deflated, page_grains, read_grains, write_chunks, write_grains
from ..microstructure import Grains, open_grains
from ..microstructure.generating.achieved import warn_of_misses
from ..microstructure.generating.spread_out import generate_in_bricks
from ..microstructure.sizes import count_families
from ..microstructure.source import recipe_of
from ..polycrystal import own_blocks
from ..progress import Progress, silent
from ..progress import progress as show_progress
from ..shell.origin import case_record
from ..team import Team, on_each, on_first
from .folder import RunFolder

CELLS_WORTH_SHARING = 1 << 21


def _write_together(case: Case, path: Path, grains: Any, own: Iterator[Chunk], team: Any) -> None:
    """Collective. Rank 0 writes its `own` chunks while the others pack theirs, and then those of one rank at a time."""
    packed = list(own) if team.rank > 0 else []

    def in_turn() -> Iterator[Chunk]:
        for rank in range(1, team.size):
            if gathered := team.gather(packed if team.rank == rank else None):
                yield from gathered[rank]

    def write() -> None:
        others = in_turn()
        try:
            if team.rank == 0:
                write_chunks(path, grains, itertools.chain(own, others), case_record(case))
        finally:
            for _ in others:  # They take their turns even if the disk is full.
                pass

    on_each(team, write)


def store_grains(case: Case, path: Path, team: Any, progress: Progress = silent) -> None:
    """Collective. Generate or import the case's grains into `path`."""
    if case.grains_table().file is not None:
        return on_first(team, lambda: write_grains(path, open_grains(case), case_record(case)))
    recipe = on_first(team, lambda: recipe_of(case, team.size))
    if recipe.bricks:
        spread = generate_in_bricks(recipe.bricks, recipe.cell, case.grains_table().seed, team, progress)
        _write_together(case, path, spread, deflated(spread.shape, spread.own_blocks()), team)
        tallies = count_families(on_first(team, lambda: page_grains(path)), recipe.bricks.numbers, team)
        return on_first(team, lambda: warn_of_misses(recipe, tallies))
    grains = open_grains(case, team, progress=progress)
    if math.prod(grains.shape) < CELLS_WORTH_SHARING:
        return on_first(team, lambda: write_grains(path, grains, case_record(case)))
    _write_together(case, path, grains, deflated(grains.shape, own_blocks(grains, team)), team)


def stored_grains(folder: RunFolder, team: Team) -> Grains:
    """Collective. The case's grains from the run's ``grains.h5``, which is made first if it is not there."""
    case = folder.plan.case
    if folder.grains_are_input:
        return open_grains(case, team)
    if not on_first(team, folder.grains.exists):
        with show_progress("grains", team.rank == 0) as shown:
            store_grains(case, folder.grains, team, shown)

    def read() -> Grains:
        in_bricks = case.grains_table().file is None and recipe_of(case, team.size).bricks
        return page_grains(folder.grains) if in_bricks else read_grains(folder.grains)

    return on_first(team, read)

"""The run's ``grains.h5``: made by all ranks, written by one, and read back by each a few columns at a time."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..case import Case
from ..formats.stores.grains_h5 import read_grains, write_grains
from ..microstructure import Grains, open_grains
from ..progress import Progress, silent
from ..progress import progress as show_progress
from ..shell.origin import case_record
from ..team import Team, on_each, on_first
from .folder import RunFolder

CELLS_WORTH_SHARING = 1 << 21


@dataclass(eq=False)
class _SharedRaster:
    """`Grains` for rank 0, whose columns all the ranks draw, a part each, while they are in `serve`."""

    source: Grains
    team: Any

    def __post_init__(self) -> None:
        self.shape, self.cell, self.euler = self.source.shape, self.source.cell, self.source.euler
        self.labels = getattr(self.source, "labels", None)
        self._start, self._held = 0, np.zeros((0, *self.shape[1:]), np.int32)

    def _draw(self, start: int, stop: int) -> list[np.ndarray]:
        low, high = (start + (stop - start) * (self.team.rank + end) // self.team.size for end in (0, 1))
        return self.team.gather(self.source.columns(low, high) if low < high else self._held[:0])

    def columns(self, start: int, stop: int) -> np.ndarray:
        if not self._start <= start <= stop <= self._start + len(self._held):
            batch = max(1, 4 * CELLS_WORTH_SHARING // int(np.prod(self.shape[1:])))
            wanted = start, min(max(stop, start + min(batch, 2 * self.team.size)), self.shape[0])
            self._start, self._held = start, np.concatenate(self._draw(*self.team.bcast(wanted)))
        return self._held[start - self._start : stop - self._start]

    def serve(self) -> None:
        while (wanted := self.team.bcast(None)) is not None:
            self._draw(*wanted)


def store_grains(case: Case, path: Path, team: Any, progress: Progress = silent) -> None:
    """Collective. Generate or import the case's grains into `path`."""
    if case.grains_table().file is not None:
        return on_first(team, lambda: write_grains(path, open_grains(case), case_record(case)))
    grains = open_grains(case, team, progress=progress)
    if team.size == 1 or np.prod(grains.shape) < CELLS_WORTH_SHARING:
        return on_first(team, lambda: write_grains(path, grains, case_record(case)))
    shared = _SharedRaster(grains, team)

    def write() -> None:
        if team.rank > 0:
            return shared.serve()
        try:
            write_grains(path, shared, case_record(case))
        finally:
            team.bcast(None)

    on_each(team, write)


def stored_grains(folder: RunFolder, team: Team) -> Grains:
    """Collective. The case's grains from the run's ``grains.h5``, which is made first if it is not there."""
    case = folder.plan.case
    if folder.grains_are_input:
        return open_grains(case, team)
    if not on_first(team, folder.grains.exists):
        with show_progress("grains", team.rank == 0) as shown:
            store_grains(case, folder.grains, team, shown)
    return on_first(team, lambda: read_grains(folder.grains))

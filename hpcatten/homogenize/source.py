"""From a case to its effective stiffness."""

import math
import os
from collections.abc import Mapping
from typing import Any

from ..case import Case
from ..errors import InputError, parameter
from ..memory import require_memory
from ..microstructure import fabric_of, grid_of, open_grains
from ..microstructure.source import sample_polycrystal
from ..parallel.agreement import require_same, require_same_cases
from ..parallel.world import as_team
from ..progress import progress
from ..team import on_each, on_first
from .effective import EffectiveStiffness
from .petsc import load_petsc
from .solver import effective_stiffness

BYTES_A_CELL = {2: 1500, 3: 8000}
"""The matrix and its multigrid levels, at their peak."""


def homogenize(
    case: Case, *, sample: int | None = None, comm: Any = None, options: Mapping[str, str | None] | None = None
) -> EffectiveStiffness:
    """The static effective stiffness of a case's grains, repeated periodically. It needs PETSc.

    Parameters
    ----------
    case : Case
        The metal and its grains. Every rank must give the same.
    sample : int, optional
        Take the orientations that `simulate` gives this sample, from 0. By default they are the grains' own.
    comm : mpi4py communicator, optional
        All of its ranks must call. By default it is the whole job.
    options : mapping, optional
        PETSc's, such as ``{"pc_type": "hypre"}``.

    Returns
    -------
    EffectiveStiffness
        The same on every rank, in Pa.
    """
    team = as_team(comm)
    require_same_cases(team, {"": case})
    asked = {parameter("sample"): sample, "PETSc's options": dict(options or {})}
    require_same(team, asked | {"PETSC_OPTIONS": repr(os.environ.get("PETSC_OPTIONS", ""))})
    if sample is not None and sample < 0:
        raise InputError("samples are counted from 0", place=parameter("sample"))
    shape, _ = on_first(team, lambda: grid_of(case, team.size))
    on_each(team, load_petsc)
    share = min(getattr(team, "neighbours", 1), team.size) / team.size
    on_each(team, lambda: require_memory(case.path, shape, share * BYTES_A_CELL[len(shape)] * math.prod(shape)))
    fabric = on_first(team, lambda: fabric_of(case))
    grains = open_grains(case, team, fabric=fabric)
    grains, euler = (grains, grains.euler) if sample is None else sample_polycrystal(case, grains, sample, team, fabric)
    with progress("unit strains", team.rank == 0) as shown:
        return effective_stiffness(fabric, grains, euler, team=team, options=options, progress=shown)

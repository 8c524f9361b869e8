"""Assembly on slabs along x, and one Krylov solve for each unit strain."""

from collections.abc import Mapping
from contextlib import ExitStack
from typing import Any

import numpy as np

from ..errors import HpcattenError, InputError, warn
from ..material import Crystal, euler_to_matrix, rotate_stiffness
from ..material.fabric import Fabric
from ..polycrystal import Grains, labels_of, own_grains
from ..progress import Progress, silent
from ..team import SOLO, Team
from .effective import EffectiveStiffness
from .elements import STRAINS, plane_rows
from .petsc import check_options, load_petsc, petsc_communicator, petsc_options

MOST_RESIDUAL = 0.01
"""The share of the load that a solve may leave unbalanced without a warning."""


def _empty_matrix(petsc: Any, comm: Any, shape: tuple[int, ...], planes: range) -> Any:
    """Room for each node's 3^d neighbours. Only a slab's two outer planes have some on another rank."""
    dimension = len(shape)
    rows, width = dimension * int(np.prod(shape[1:])), dimension * 3**dimension
    own, total = rows * len(planes), rows * shape[0]
    outer = np.repeat([(plane == planes[0]) + (plane == planes[-1]) for plane in planes], rows)
    inside = np.full(own, min(width, own), petsc.IntType)
    outside = np.minimum(outer * (width // 3), total - own).astype(petsc.IntType)
    matrix = petsc.Mat().create(comm)
    matrix.setSizes(((own, total), (own, total)), bsize=dimension)
    matrix.setType("aij")
    matrix.setFromOptions()
    matrix.setPreallocationNNZ((inside, outside) if own else (1, 1))  # petsc4py takes empty arrays for none given.
    return matrix


def _assemble(
    matrix: Any, grains: Grains, euler: np.ndarray, unturned: np.ndarray, planes: range
) -> tuple[np.ndarray, np.ndarray]:
    """Fill this rank's rows. Returns its F, (rows, strains), and its cells' sums of stiffness and of compliance."""
    petsc, shape = load_petsc(), grains.shape
    kept, count = STRAINS[len(shape)], int(np.prod(shape[1:]))
    forces, sums = np.zeros((len(planes), count * len(shape), len(kept))), np.zeros((2, len(kept), len(kept)))
    if planes:
        last = (planes.start - 1) % shape[0]
        cells = np.concatenate([grains.columns(last, last + 1), grains.columns(planes.start, planes.stop)])
        used, cells = own_grains(cells, len(euler))
        crystals = unturned[labels_of(grains).phase[used]] if len(unturned) > 1 else unturned[0]
        table = rotate_stiffness(crystals, euler_to_matrix(euler[used]))[:, kept][:, :, kept]
        volumes = np.bincount(cells[1:].ravel(), minlength=len(used))
        sums = np.tensordot(volumes, np.stack([table, np.linalg.inv(table)], axis=1), 1)
        for at, plane in enumerate(planes):
            rows = plane_rows(plane, shape, table[cells[at]], table[cells[at + 1]])
            nodes = np.arange(plane * count, (plane + 1) * count, dtype=petsc.IntType)[:, None]
            # Added, not set: across one or two cells, a node is its own neighbour more than once.
            matrix.setValuesBlockedRCV(
                nodes, rows.neighbours.astype(petsc.IntType), rows.blocks.reshape(count, -1), True
            )
            forces[at] = rows.forces.reshape(-1, len(kept))
    matrix.assemble()
    return forces.reshape(-1, len(kept)), sums


def _rigid_motions(petsc: Any, matrix: Any, shape: tuple[int, ...], planes: range) -> Any:
    """Multigrid must keep these on its coarse levels, or its iterations grow with the grid."""
    position = np.indices((len(planes), *shape[1:]), float)
    position[0] += planes.start
    coordinates = matrix.createVecRight()
    coordinates.array[:] = np.moveaxis(position, 0, -1).ravel()
    return petsc.NullSpace().createRigidBody(coordinates)


def _solve(solver: Any, matrix: Any, forces: np.ndarray, progress: Progress) -> tuple[np.ndarray, tuple[int, ...]]:
    """This rank's share of Fᵀu + uᵀF + uᵀKu, and the iterations. That form's error is the square of the residual's."""
    (solution, load), strains = matrix.createVecs(), forces.shape[1]
    displacements, residuals, iterations = np.empty_like(forces), np.empty_like(forces), []
    loads = unbalanced = 0.0
    for strain in range(strains):
        load.array[:] = -forces[:, strain]
        solver.solve(load, solution)
        if (reason := solver.getConvergedReason()) < 0:
            name = next(name for name, code in vars(solver.ConvergedReason).items() if code == reason)
            raise HpcattenError(f"PETSc's solver stopped with {name} after {solver.getIterationNumber()} iterations")
        iterations.append(solver.getIterationNumber())
        loads += load.norm()
        matrix.mult(solution, load)
        load.array[:] += forces[:, strain]
        unbalanced += load.norm()
        displacements[:, strain], residuals[:, strain] = solution.array, load.array
        progress((strain + 1) / strains)
    if not np.isfinite(unbalanced):
        raise HpcattenError("PETSc's solver gave displacements that are not finite")
    if unbalanced > MOST_RESIDUAL * loads:
        warn(
            f"the solver left {unbalanced / loads:.0%} of the load unbalanced, so the stiffness is too high; "
            "lower -ksp_rtol and -ksp_atol, or choose another -ksp_type"
        )
    return forces.T @ displacements + displacements.T @ residuals, tuple(iterations)


def effective_stiffness(
    crystal: Crystal | Fabric,
    grains: Grains,
    euler: np.ndarray | None = None,
    *,
    team: Team = SOLO,
    options: Mapping[str, str | None] | None = None,
    progress: Progress = silent,
) -> EffectiveStiffness:
    """The static stiffness of a raster that repeats periodically, by voxel finite elements. It is collective.

    C* = ⟨C⟩ + (Fᵀu + uᵀF + uᵀKu) / cells, where K u = −F for the forces F of each unit strain.

    Parameters
    ----------
    crystal : Crystal or Fabric
        A fabric gives each of the grains' phases its crystal.
    grains : Grains
    euler : ndarray, optional
        (grains, 3) Bunge angles in radians, in place of the grains' own.
    team : Team
        The ranks that share the work; by default this process alone.
    options : mapping, optional
        PETSc's, such as ``{"pc_type": "hypre"}``.
    progress : callable
        Takes the share of the work that is done, from 0 to 1.

    Returns
    -------
    EffectiveStiffness
        The same on every rank.
    """
    check_options(options or {})
    petsc, shape = load_petsc(), grains.shape
    comm = petsc_communicator(team)
    planes = range(shape[0] * team.rank // team.size, shape[0] * (team.rank + 1) // team.size)
    unturned = crystal.stiffness.reshape(-1, 6, 6)
    unit = unturned.max()
    try:
        with petsc_options(options or {}), ExitStack() as held:
            matrix = _empty_matrix(petsc, comm, shape, planes)
            held.callback(matrix.destroy)
            angles = grains.euler if euler is None else euler
            forces, sums = _assemble(matrix, grains, angles, unturned / unit, planes)
            # Holding the first node removes the translations, so that any solver can be chosen.
            pinned = np.arange(len(shape) if 0 in planes else 0, dtype=petsc.IntType)
            matrix.zeroRowsColumns(pinned, 1.0)
            forces[pinned] = 0
            matrix.setOption(petsc.Mat.Option.SPD, True)
            matrix.setNearNullSpace(_rigid_motions(petsc, matrix, shape, planes))
            solver = petsc.KSP().create(comm)
            held.callback(solver.destroy)
            solver.setOperators(matrix)
            solver.setFromOptions()
            relief, iterations = _solve(solver, matrix, forces, progress)
    except petsc.Error as error:
        cause = next((row.partition("] ")[2] for row in reversed(str(error).splitlines()) if "] " in row), str(error))
        if options:
            raise InputError(cause, "PETSc's options", " ".join(f"-{name.lstrip('-')}" for name in options)) from None
        raise HpcattenError(f"PETSc failed: {cause}") from None
    mean, compliance, relief = team.allreduce(np.array([*sums, (relief + relief.T) / 2])) / np.prod(shape)
    return EffectiveStiffness(
        unit * (mean + relief), unit * mean, unit * np.linalg.inv(compliance), crystal.density, iterations
    )

"""From a case to its `Fabric`, and to the options with which its files are read."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from ..case import Case
from ..case.fabric import ComponentTable, PhaseTable
from ..case.microstructure import DEFAULT_CELL_UM, DEFAULT_MIN_POINTS, DEFAULT_MISORIENTATION_DEG, MicrostructureTable
from ..errors import InputError, warn
from ..material import Crystal, euler_to_matrix
from ..material.fabric import Fabric, Phase
from ..material.odf import HEXAGONAL_NAMES, NO_TEXTURE, Component
from ..material.twins import Twins
from ..polycrystal import cell_counts
from ..units import UM
from .importing.options import ImportOptions

DEFAULT_SPREAD_DEG = 10.0
NOTABLE_CONTRAST, MOST_CONTRAST = 0.02, 0.05
"""In density, between two phases. The solver and the theory take one density."""
TEXTURE_SUFFIXES = ".ang", ".ctf", ".h5", ".hdf5"


def import_options(case: Case) -> ImportOptions:
    """What the case says of how to read a file of grains."""
    table, stored = case.grains_table(), case.simulation.orientations == "stored"
    read = case.theory.correlation == "orientations" or (case.theory.correlation == "chords" and bool(table.phases))
    advice = ['the theory keeps only with theory.correlation = "orientations"'] * (not read)
    advice += ['a simulation keeps only with simulation.orientations = "stored"'] * (not stored)
    return ImportOptions(
        crystal=case.material.crystal(),
        default_cell_um=DEFAULT_CELL_UM,
        needs_orientations=stored or read,
        seed=table.seed,
        size_mm=table.size_mm,
        cell_um=table.cell_um,
        file_unit=table.file_unit,
        allow_holes=bool(table.allow_holes),
        misorientation_deg=table.misorientation_deg or DEFAULT_MISORIENTATION_DEG,
        min_points=table.min_points or DEFAULT_MIN_POINTS,
        min_confidence=table.min_confidence,
        phase=table.phase,
        frame=table.frame,
        further_phases=tuple((phase.name, phase.material.crystal()) for phase in table.phases or ()),
        texture_advice=", and ".join(advice),
    )


def _measured(case: Case, path: Path, phase: int | str | None, crystal: Crystal) -> tuple[np.ndarray, np.ndarray]:
    """The orientations of a map's grains, and their areas."""
    from .importing.readers import read_file

    if path.suffix.lower() not in TEXTURE_SUFFIXES:
        raise InputError(f"a texture is read from a file that ends in {', '.join(TEXTURE_SUFFIXES)}, not {path.name}")
    options = replace(import_options(case), crystal=crystal, phase=phase, size_mm=None, cell_um=None)
    grains = read_file(path, replace(options, further_phases=(), texture_advice="", allow_holes=phase is not None))
    return euler_to_matrix(grains.euler), cell_counts(grains)


def _component(case: Case, table: ComponentTable, crystal: Crystal) -> Component:
    default = 0.0 if table.file else DEFAULT_SPREAD_DEG
    spread = np.radians(default if table.spread_deg is None else table.spread_deg)
    if table.file is not None:
        ideals, areas = _measured(case, table.file, table.phase, crystal)
        return Component(table.file.name, table.fraction, ideals, spread, weights=areas)
    if table.euler_deg is not None:
        name = f"({', '.join(f'{angle:g}°' for angle in table.euler_deg)})"
        return Component(name, table.fraction, euler_to_matrix(np.radians([table.euler_deg])), spread)
    if table.fibre is not None:
        name = f"[{' '.join(f'{index:g}' for index in table.fibre)}] along {table.axis}"
        return Component.fibre(name, table.fraction, table.fibre, str(table.axis), spread)
    suits = "hexagonal" if table.name in HEXAGONAL_NAMES else "cubic"
    if table.name != "random" and crystal.symmetry not in (suits, "general"):
        raise InputError(f'"{table.name}" is a texture of {suits} crystals, and this one is {crystal.symmetry}')
    return Component.named(str(table.name), table.fraction, spread)


def _phase(case: Case, table: MicrostructureTable | PhaseTable, place: str, phase: Phase) -> Phase:
    """`phase`, with the texture and the twins of `table`."""
    if table.twins is not None:
        if phase.crystal.symmetry != "cubic":
            cause = f"Σ3 twins are those of a cubic crystal, and this one is {phase.crystal.symmetry}"
            raise InputError(cause, case.path, f"{place}.twins")
        phase = replace(phase, twins=Twins(table.twins.spacing_um * UM, table.twins.fraction))
    with case.blame(f"{place}.texture"):
        texture = tuple(_component(case, component, phase.crystal) for component in table.texture or ())
    return replace(phase, texture=texture or NO_TEXTURE)


def _check_densities(case: Case, crystals: list[Crystal], names: list[str]) -> None:
    densities = [crystal.density for crystal in crystals]
    light, heavy = np.argmin(densities), np.argmax(densities)
    contrast = densities[heavy] / densities[light] - 1
    found = f'the densities of "{names[light]}" and "{names[heavy]}" differ by {contrast:.1%}'
    if contrast > MOST_CONTRAST:
        cause = f"{found}; a contrast in density of over {MOST_CONTRAST:.0%} is not modelled"
        raise InputError(cause, case.path, "microstructure.phases")
    if contrast > NOTABLE_CONTRAST:
        warn(f"{found}. Each phase keeps its wave speeds, but the scattering by density itself is left out")


def fabric_of(case: Case) -> Fabric:
    """How a case's metal is made: its phases, their textures and twins, and the stretch of its grains.

    Every phase takes the density of ``[material]``, with its stiffness scaled so that its speeds stay its own. The
    phases of a file count as equal in share.

    Parameters
    ----------
    case : Case

    Returns
    -------
    Fabric
    """
    table, first = case.microstructure, case.material.crystal()
    if table is None or not table.fabric_keys:
        return Fabric((Phase(first.name, first),))
    further = table.phases or ()
    crystals, names = (
        [first, *(one.material.crystal() for one in further)],
        [first.name, *(one.name for one in further)],
    )
    _check_densities(case, crystals, names)
    shares = np.zeros(len(crystals)) if table.families else np.ones(len(crystals))
    for family in table.families or ():
        shares[table.phase_of(family)] += family.fraction
    phases = []
    for index, crystal in enumerate(crystals):
        own = further[index - 1] if index else table
        crystal = replace(
            crystal, stiffness=crystal.stiffness * (first.density / crystal.density), density=first.density
        )
        place = f"microstructure.phases.{index - 1}" if index else "microstructure"
        phases.append(_phase(case, own, place, Phase(names[index], crystal, shares[index] / shares.sum())))
    if table.stretch is None:
        return Fabric(tuple(phases))
    return Fabric(tuple(phases), tuple((table.stretch / np.prod(table.stretch) ** (1 / len(table.stretch))).tolist()))

"""An EBSD map, as read, to grains: which points count, what the header got wrong, and what the user should know."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import InputError, warn
from ...formats.grains.orientation_map import OrientationMap
from ...formats.grains.phases import UNINDEXED, Phase
from ...units import LENGTH_UNITS, UM
from .frames import to_map_frame
from .lattice import Lattice, find_lattice
from .options import ImportOptions
from .segmenting import Segments, segment

USUAL_STEPS = 5e-10, 5e-4
"""In m: from the finest probe of a transmission microscope to the coarsest scan of a stage."""


@dataclass(frozen=True, eq=False)
class MapGrains:
    """Grains on the sites of a map, which lie `sides` apart. `step` is the map's own. Lengths are in m.

    `symmetry` is that of the material's phase. `hole_fraction` of the points were filled; `holes_are` says what they
    were. `point_euler` holds every point's own angles, and `of_case` the case's phase for each of the map's.
    """

    segments: Segments
    euler: np.ndarray
    point_euler: np.ndarray
    symmetries: list[str]
    of_case: np.ndarray
    sides: list[float]
    step: float
    symmetry: str
    hole_fraction: float
    holes_are: str
    notes: dict[str, Any]


def _unit(scan: OrientationMap, step: float, options: ImportOptions, name: str) -> float:
    """The unit in m. Unless the user has given it, they hear of any reason to doubt it."""
    if options.file_unit is not None:
        if options.file_unit != scan.unit and not scan.unit_doubt:
            warn(f"file_unit has {name} read in {options.file_unit}, though its format states {scan.unit}")
        return LENGTH_UNITS[options.file_unit]
    unit, doubt = LENGTH_UNITS[scan.unit], scan.unit_doubt
    if not doubt and not USUAL_STEPS[0] <= step * unit <= USUAL_STEPS[1]:
        doubt = f"few maps have so {'short' if step * unit < UM else 'long'} a one"
    if doubt:
        warn(
            f"{name} is read with a step of {step:g} {scan.unit}: {doubt}. Set file_unit to confirm or change the unit"
        )
    return unit


def _symmetry(phase: Phase, options: ImportOptions, name: str) -> str:
    """That of a phase which is in the map. The material's serves where the file does not tell."""
    if phase.symmetry:
        if phase.doubt:
            warn(f"in {name}, {phase.doubt}")
        return phase.symmetry
    lack = f"in {name}, {phase.doubt}" if phase.doubt else f"{name} states no crystal symmetry"
    warn(f"{lack}; that of the material ({options.crystal.symmetry}) is used")
    return options.crystal.symmetry


def _check_header(scan: OrientationMap, lattice: Lattice, options: ImportOptions, name: str) -> None:
    """The coordinates decide. But a map that stops within a row, short of its header's count, was cut."""
    points, declared = len(scan.phase), scan.declared_points
    missing = (lattice.point < 0) & lattice.expected()
    ragged = missing[-2:, -1].any() and not missing[:, :-1].any()
    if declared and points < declared and ragged and not options.allow_holes:
        raise InputError(
            f"it stops within a row, after {points:,} of its {declared:,} points, so the file is cut short; "
            "set microstructure.allow_holes = true to use what is there"
        )
    if declared and points != declared:
        short = ", so it may be cut short" * (points < declared)
        warn(f"{name} holds {points:,} points, not the {declared:,} of its header{short}. The coordinates are used")
    elif ragged and not declared:
        warn(f"{name} stops within a row, so it may be cut short")
    steps = [*lattice.sides, lattice.step]
    if scan.declared_step and not any(math.isclose(scan.declared_step, step, rel_tol=0.01) for step in steps):
        warn(f"{name} has a step of {lattice.step:g}, not the {scan.declared_step:g} of its header. Its own is used")
    if scan.declared_grid not in (None, lattice.grid):
        warn(f"the points of {name} lie on a {lattice.grid} grid, not the {scan.declared_grid} one of its header")


def _chosen_phase(scan: OrientationMap, wanted: int | str, key_name: str = "microstructure.phase") -> int:
    """The index of the phase with that number or name."""
    key = str(wanted).strip().casefold()
    matches = [index for index, phase in enumerate(scan.phases) if key in (str(phase.number), phase.name.casefold())]
    if len(matches) != 1:
        known = ", ".join(f'{phase.number} "{phase.name}"' for phase in scan.phases)
        raise InputError(f"{key_name} = {wanted!r} should name one of its phases: {known}")
    return matches[0]


def _phases_of_case(scan: OrientationMap, symmetries: list[str], options: ImportOptions, name: str) -> np.ndarray:
    """For each of the map's phases, the case's: 0 for its material, or from 1 for its further phases."""
    of_case = np.zeros(len(scan.phases), np.int32)
    for number, (wanted, crystal) in enumerate(options.further_phases):
        index = _chosen_phase(scan, wanted, f"microstructure.phases.{number}.name")
        if of_case[index]:
            raise InputError(f'two of microstructure.phases name its phase "{scan.phases[index].name}"')
        if symmetries[index] and crystal.symmetry not in (symmetries[index], "general"):
            warn(f'the phase "{wanted}" of {name} is {symmetries[index]}, but its material is {crystal.symmetry}')
        of_case[index] = number + 1
    return of_case


def grains_of_map(scan: OrientationMap, options: ImportOptions, name: str) -> MapGrains:
    """Cut `scan` into grains as `options` say. Warnings cite `name`."""
    lattice = find_lattice(scan.position)
    unit = _unit(scan, lattice.step, options, name)
    _check_header(scan, lattice, options, name)

    phase = scan.phase
    if options.min_confidence is not None:
        if scan.confidence is None:
            warn(f"min_confidence is not used: {name} has no confidence index")
        else:
            phase = np.where(scan.confidence >= options.min_confidence, phase, UNINDEXED)
    counts = np.bincount(phase[phase >= 0], minlength=len(scan.phases))
    if not counts.any():
        raise InputError("none of its points is indexed" + " with min_confidence" * bool(np.any(scan.phase >= 0)))
    main = int(counts.argmax()) if options.phase is None else _chosen_phase(scan, options.phase)
    if options.phase is not None:
        phase = np.where(phase == main, phase, UNINDEXED)
    if (known := scan.phases[main]).symmetry == "other":
        why = known.doubt or (f'its symmetry is given as "{known.code}"' if known.code else "by its lattice constants")
        raise InputError(f'its phase "{known.name}" is neither cubic nor hexagonal ({why}); only those are read')
    symmetries = [_symmetry(its, options, name) if n else "" for its, n in zip(scan.phases, counts, strict=True)]
    phases: list[dict[str, Any]] = [
        {"number": known.number, "name": known.name, "symmetry": kind, "fraction": float(count / counts.sum())}
        for known, kind, count in zip(scan.phases, symmetries, counts, strict=True)
        if count
    ]
    of_case = _phases_of_case(scan, symmetries, options, name)
    if np.count_nonzero(unnamed := counts * (of_case == 0)) > 1:
        shares = ", ".join(f"{known['name']} {100 * known['fraction']:.3g}%" for known in phases)
        fate = "Every grain is given the case's one material, unless [[microstructure.phases]] gives it another"
        warn(
            f"{name} holds a second phase ({shares}), whose contrast the theory and the solver leave out. "
            f"{fate if options.phase is None else 'Only the chosen one is kept'}"
        )
    if of_case[main]:
        main = int(unnamed.argmax())

    threshold = options.misorientation_deg
    min_points, frame = options.min_points, options.frame or scan.frame
    found = segment(lattice, scan.euler, phase, symmetries, math.radians(threshold), min_points)
    sites, indexed = int(lattice.expected().sum()), int(counts.sum())
    notes = {
        "points": len(phase),
        "grid": lattice.grid,
        "step_um": float(f"{lattice.step * unit / UM:.9g}"),
        "frame": frame,
        "misorientation_deg": threshold,
        "min_points": min_points,
        "unindexed_fraction": 1 - indexed / sites,
        "dropped_fraction": (indexed - found.kept) / sites,
        "phases": phases,
    }
    holes_are = "unindexed"
    if found.kept < indexed:
        other = " or in other phases" * (options.phase is not None and len(phases) > 1)
        holes_are = (
            f"unindexed ({1 - indexed / sites:.1%}) or " * (indexed < sites) + f"in grains below min_points{other}"
        )
    return MapGrains(
        segments=found,
        euler=to_map_frame(found.euler, frame),
        point_euler=to_map_frame(np.where(phase[:, None] >= 0, scan.euler, 0), frame),
        symmetries=symmetries,
        of_case=of_case,
        sides=[side * unit for side in lattice.sides],
        step=float(f"{lattice.step * unit:.9g}"),
        symmetry="" if of_case[main] else symmetries[main],
        hole_fraction=1 - found.kept / sites,
        holes_are=holes_are,
        notes=notes,
    )

"""The uniform medium that a run's samples are measured against: their own mean, which may be anisotropic."""

import numpy as np

from ..errors import warn
from ..material.fabric import plane_wave
from ..polycrystal import Grains, cell_counts, labels_of
from ..team import Team, on_first
from .plan import Plan

MOST_SPLIT = 0.2
"""In radians at the top of the band: the phase by which a shear pulse may leak into the other polarisation."""
MOST_OBLIQUITY = 0.01
"""Of the stiffness that a mirror in the sides would change, over the wave's modulus."""

_ODD_IN = {"y": [3, 5], "z": [3, 4]}
"""The strains, in Voigt's order, whose sign a mirror across that axis changes."""


def mean_stiffness(plan: Plan, grains: Grains, team: Team) -> np.ndarray:
    """(6, 6) in Pa: that of the raster, where every sample is the raster; else that of all possible draws."""
    case, fabric = plan.case, plan.fabric
    is_file, stored = case.grains_table().file is not None, case.simulation.orientations == "stored"
    own_angles = stored and case.simulation.shapes == "same" and (is_file or not fabric.plain)
    if not own_angles and not (is_file and len(fabric.phases) > 1):
        return fabric.mean_stiffness
    counts, phase = cell_counts(grains, team), labels_of(grains).phase
    if own_angles:
        return on_first(team, lambda: fabric.mean_of(grains.euler, phase, counts))
    shares = np.bincount(phase, counts, len(fabric.phases)) / counts.sum()
    return np.tensordot(shares, [one.mean_stiffness for one in fabric.phases], 1)


def _warn_of_obliquity(plan: Plan, stiffness: np.ndarray, modulus: float, coupling: float, speed: float) -> None:
    dimension = len(plan.shape)
    if coupling * np.pi * plan.case.band.frequencies()[-1] * plan.length / speed > MOST_SPLIT:
        warn("the texture splits this shear wave into a fast and a slow one, whose beat disturbs α")
    if plan.scheme.setup.periodic or plan.case.transducer or not any(phase.textured for phase in plan.fabric.phases):
        return
    kept = [0, 1, 5] if dimension == 2 else range(6)
    for axis in "yz"[: dimension - 1]:
        odd = np.isin(kept, _ODD_IN[axis])
        if np.abs(stiffness[np.ix_(kept, kept)][odd][:, ~odd]).max() > MOST_OBLIQUITY * modulus:
            warn(f'the texture has no mirror across {axis}, so rollers disturb the wave; set sides = "periodic"')


def reference_of(plan: Plan, grains: Grains, team: Team) -> tuple[np.ndarray, float]:
    """Collective. The trace through the samples' mean medium, and the wave's speed in it, in m/s."""
    stiffness = mean_stiffness(plan, grains, team)

    def run() -> tuple[np.ndarray, float]:
        _, modulus, coupling = plane_wave(stiffness, len(plan.shape), 0, int(plan.scheme.setup.wave == "T"))
        speed = float(np.sqrt(modulus / plan.fabric.density))
        _warn_of_obliquity(plan, stiffness, modulus, coupling, speed)
        return plan.reference_trace(stiffness), speed

    return on_first(team, run)

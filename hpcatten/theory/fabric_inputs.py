"""From a case that is not plain to the grains that scatter in it."""

from dataclasses import replace
from typing import TYPE_CHECKING

from ..errors import InputError
from ..material.fabric import Fabric
from ..polycrystal import Grains
from ..progress import Progress, silent
from .anisotropic import GeneratedGrains, Incidence, MeasuredGrains, Scatterer
from .inputs import case_dimension, case_reference, model_correlation

if TYPE_CHECKING:
    from ..case import Case


def correlation_kind(case: "Case") -> str:
    """The case's ``theory.correlation``. Chords say nothing of a fabric, so there the default gives way."""
    table = case.microstructure
    if table is None or not table.fabric_keys or case.theory.correlation != "chords":
        return case.theory.correlation
    return "orientations" if table.file else "laguerre"


def incidence_of(case: "Case", dimension: int) -> Incidence:
    """The wave and the model that ``[theory]`` names."""
    theory = case.theory
    if theory.form != "spectral":
        raise InputError('twins, stretch, texture, phases and "orientations" take form = "spectral" alone')
    reference = case_reference(case) if theory.reference_file else theory.reference
    return Incidence(dimension, theory.wave, theory.axis or "x", theory.polarisation, theory.model, reference)


def measured_grains(case: "Case", grains: Grains, fabric: Fabric, incidence: Incidence) -> MeasuredGrains:
    """A map counts point by point, and its border cuts its grains unless the case says otherwise."""
    points, border = getattr(grains, "points", None), case.theory.correct_border
    return MeasuredGrains(points or grains, fabric, incidence, points is not None if border is None else border)


def case_scatterers(case: "Case", grains: Grains | None = None, progress: Progress = silent) -> list[Scatterer]:
    """The grains under the case's own model and, if that is Born's, under the corrected one. A plain case has none.

    `grains` stand for the case's own where the theory reads a raster.
    """
    kind, table = correlation_kind(case), case.microstructure
    if kind != "orientations" and not (table and table.fabric_keys):
        return []
    from ..microstructure import fabric_of, open_grains

    fabric = fabric_of(case)
    raster = (grains or open_grains(case, progress=progress, fabric=fabric)) if kind == "orientations" else None
    dimension = case_dimension(case, raster)
    with case.blame("theory"):
        own = incidence_of(case, dimension)
        waves = dict.fromkeys([own, replace(own, model="corrected")])
        if raster is not None:
            return [measured_grains(case, raster, fabric, wave) for wave in waves]
        present = [index for index, phase in enumerate(fabric.phases) if phase.fraction > 0]
        parents = [model_correlation(case, dimension, index) for index in present]
        return [GeneratedGrains(fabric, parents, wave) for wave in waves]

"""Models from scattering theory, for grains of one equivalent diameter each."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError, warn
from ..material import Crystal, voigt
from ..units import GPA, UM
from .model import LEAST_POINTS, Model, check_limits, span_text
from .table import Limits

if TYPE_CHECKING:
    from ..case import Case
    from ..case.microstructure import MicrostructureTable

THEORY_DIAMETERS = 128
THEORY_FREQUENCIES = 64
FABRIC_DIAMETERS = 48
"""Fewer, since twins keep their spacing and so each size is solved apart."""


def _grid(crystal: Crystal, frequency: np.ndarray, limits: Limits | None, wave: str) -> tuple[np.ndarray, np.ndarray]:
    """The frequencies and the diameters of a model."""
    frequency = np.asarray(frequency, dtype=float)
    frequency = np.unique(frequency[np.isfinite(frequency) & (frequency > 0)])
    if frequency.size < 2:
        raise InputError(f"too few points: it has {frequency.size} usable frequencies, and a fit needs {LEAST_POINTS}")
    if frequency.size > THEORY_FREQUENCIES:
        frequency = np.geomspace(frequency[0], frequency[-1], 2 * THEORY_FREQUENCIES)
    if limits is None:
        speed = voigt(crystal).speed(wave)
        limits = (min(speed / frequency[-1] / 100, 10 * UM), speed / np.sqrt(frequency[0] * frequency[-1]))
        if limits[1] > 1 or limits[0] < 1e-9:
            raise InputError(f"its band, {span_text(*frequency[[0, -1]])}, is not ultrasound. Is the unit right?")
    check_limits(limits)
    return frequency, np.geomspace(*limits, THEORY_DIAMETERS)


def _model(crystal: Crystal, dimension: int, wave: str, *table: np.ndarray) -> Model:
    frequency, diameters, curves = table
    if not (curves > 0).all():
        raise InputError("this crystal is isotropic: its grains do not scatter, so their size cannot be read")
    metal = {"stiffness_gpa": (crystal.stiffness / GPA).tolist(), "density_kg_m3": crystal.density}
    made = {"material": metal, "dimension": dimension, "wave": wave, "grains": "generated"}
    return Model(
        "theory", dimension, frequency, diameters, curves, (diameters[0].item(), diameters[-1].item()), made=made
    )


def theory_model(
    crystal: Crystal,
    frequency: np.ndarray,
    dimension: int = 3,
    limits: Limits | None = None,
    wave: str = "L",
    average: str = "voigt",
) -> Model:
    """Born's theory, which is the paper's. For a real metal, `corrected_model` is nearer the truth.

    Parameters
    ----------
    crystal : Crystal
    frequency : ndarray
        (n,) in Hz: the band of the curves that will be fitted.
    dimension : {2, 3}
        Of the grains.
    limits : tuple of float, optional
        The diameters in m that a fit may give. By default they run from a hundredth of the shortest wavelength, or
        10 µm if that is less, to the wavelength at the band's centre.
    wave : {"L", "T"}
    average : {"voigt", "reuss", "hill", "self-consistent"}
        The medium that the waves scatter in.

    Returns
    -------
    Model
    """
    from ..theory import monomodal_surface
    from ..theory.regimes import anisotropy_warning

    frequency, diameters = _grid(crystal, frequency, limits, wave)
    curves = monomodal_surface(crystal, diameters, frequency, dimension, wave=wave, reference=average)
    if caveat := anisotropy_warning(crystal):
        warn(f"{caveat}. The intervals do not count that")
    return _model(crystal, dimension, wave, frequency, diameters, curves)


def corrected_model(
    crystal: Crystal, frequency: np.ndarray, dimension: int = 3, limits: Limits | None = None, wave: str = "L"
) -> Model:
    """The corrected theory, with its error as measured on the atlas. A fit's intervals count that error.

    Parameters
    ----------
    crystal, frequency, dimension, limits, wave
        As for `theory_model`.

    Returns
    -------
    Model
    """
    from ..theory import corrected, equal_grains

    frequency, diameters = _grid(crystal, frequency, limits, wave)
    # Grains s times as large give α(sf) / s, so one size serves for all.
    size = diameters[0]
    found = corrected(crystal, equal_grains(size, dimension), np.outer(diameters / size, frequency), dimension, wave)
    model = _model(crystal, dimension, wave, frequency, diameters, found.alpha * size / diameters[:, None])
    return replace(model, accuracy=found.accuracy)


def has_fabric(case: "Case") -> bool:
    """Whether the case tells more of its metal than the crystal."""
    return case.microstructure is not None and bool(
        case.microstructure.fabric_keys or case.theory.correlation == "orientations"
    )


def _relative_sizes(table: "MicrostructureTable", dimension: int) -> np.ndarray:
    """The mean diameter by volume of each phase that has families, over that of all."""
    rows = [
        (table.phase_of(one), one.fraction, one.diameter_um * (1 + (one.spread or 0) ** 2) ** dimension)
        for one in table.families or ()
    ]
    phase, fraction, size = np.array(rows or [(0, 1, 1)]).T
    own = [np.average(size, weights=fraction * (phase == index)) for index in np.unique(phase)]
    return np.array(own) / np.average(size, weights=fraction)


def case_model(
    case: "Case",
    frequency: np.ndarray,
    dimension: int = 3,
    limits: Limits | None = None,
    wave: str = "L",
    average: str | None = None,
) -> Model:
    """The theory of a case's own metal, with the size of its parent grains left open.

    The stretch, the texture, the twins' spacing and share, and the phases' shares and ratio of sizes are taken as
    known, and the wave runs along ``theory.axis``. If the theory reads orientations, the metal is the case's raster at
    an unknown scale, and the model's error counts the raster's scatter.

    Parameters
    ----------
    case : Case
    frequency, dimension, limits, wave
        As for `theory_model`.
    average : {"voigt", "reuss", "hill", "self-consistent"}, optional
        Take Born's theory in this medium, in place of the corrected theory.

    Returns
    -------
    Model
    """
    from ..microstructure import fabric_of, open_grains
    from ..theory import GeneratedGrains, Incidence, equal_grains
    from ..theory.anisotropic import size_surface
    from ..theory.fabric_inputs import correlation_kind, measured_grains
    from .like_map import map_scale, with_scatter

    table, theory, fabric = case.grains_table(), case.theory, fabric_of(case)
    frequency, diameters = _grid(fabric.phases[0].crystal, frequency, limits, wave)
    diameters = np.geomspace(diameters[0], diameters[-1], FABRIC_DIAMETERS)
    with case.blame("theory"):
        settings = theory.polarisation if wave == "T" else None, "born" if average else "corrected", average or "voigt"
        incidence = Incidence(dimension, wave, theory.axis or "x", *settings)
        if correlation_kind(case) == "orientations":
            grains = open_grains(case, fabric=fabric)
            measured = measured_grains(case, grains, fabric, incidence)
            like = map_scale(grains, measured)
            estimates, accuracy = size_surface(measured, diameters / like.diameter, frequency)
            like = with_scatter(like, estimates, diameters, measured.is_section)
        else:
            parents = [equal_grains(diameters[0] * ratio, dimension) for ratio in _relative_sizes(table, dimension)]
            generated, like = GeneratedGrains(fabric, parents, incidence), None
            generated.medium.require_scattering(generated.variance)
            estimates, accuracy = size_surface(generated, diameters / diameters[0], frequency)
    model = _model(case.material.crystal(), dimension, wave, frequency, diameters, estimates.mean(axis=0))
    made = {**model.made, "grains": None, "fabric": table.fabric_keys}
    return replace(model, accuracy=None if average else accuracy, made=made, like=like)

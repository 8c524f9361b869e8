"""From a case to what the theory takes: W(r), the dimension and the reference medium."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..correlation.base import Correlation, mixture
from ..correlation.chords import AXES, along, correlation_from_chords, count_chords
from ..correlation.models import exponential, lognormal
from ..correlation.table import tabulated
from ..errors import InputError, warn
from ..formats.table import read_table
from ..formats.text import read_text
from ..material import AVERAGES, Crystal, Isotropic, reuss, voigt
from ..polycrystal import Grains, labels_of
from ..progress import Progress, silent
from ..units import GPA, UM

if TYPE_CHECKING:
    from ..case import Case

MOST_TABLE_BYTES = 20_000_000
MOST_REFERENCE_BYTES = 1_000_000
MOST_ELONGATION = 1.25
FEWEST_CELLS_A_CHORD = 2.5
MOST_TWIN_BOUNDARY = 0.1
ADVICE = 'set theory.correlation = "orientations"'


def read_correlation(path: str | Path, unit: str | None = None) -> Correlation:
    """Read W(r) from a table.

    Parameters
    ----------
    path : str or Path
        A table with a column of r and one of W, of up to 20 MB.
    unit : str, optional
        That of r, such as "um", if the header does not give it.

    Returns
    -------
    Correlation
        With r in m.
    """
    table = read_table(path, MOST_TABLE_BYTES)
    at_r = table.find({"r", "distance", "lag", "length", "radius"}, "length")
    at_w = table.find({"w", "w r", "correlation", "probability"}, skip=[] if at_r is None else [at_r])
    rest = [index for index in table.filled if index not in (at_r, at_w)]
    if len(rest) != (at_r is None) + (at_w is None) and None in (at_r, at_w):
        raise InputError("give two columns, or name two of them r_um and w", table.path, "header")
    at_r = rest.pop(0) if at_r is None else at_r
    at_w = rest.pop(0) if at_w is None else at_w
    r, w = table.column(at_r, "length", unit, "theory.correlation_unit"), table.column(at_w)
    whole, empty = np.isfinite(r) & np.isfinite(w), np.isnan(r) & np.isnan(w)
    if (broken := ~whole & ~empty).any():
        raise InputError("r or W is missing, or not finite", table.path, f"line {table.lines[broken.argmax()]}")
    try:
        return tabulated(r[whole], w[whole])
    except InputError as error:
        raise error.within(table.path, table.label(at_w)) from None


def read_reference(path: Path, crystal: Crystal) -> Isotropic:
    """The medium of a JSON file with the keys ``bulk_gpa`` and ``shear_gpa``, at the crystal's density."""
    try:
        record = json.loads(read_text(path, MOST_REFERENCE_BYTES))
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg}", path, f"line {error.lineno}") from None
    except RecursionError:
        raise InputError("its lists are nested too deeply", path) from None
    keys = {str(key).strip().lower(): value for key, value in record.items()} if isinstance(record, dict) else {}
    moduli = []
    for name in ("bulk", "shear"):
        value = keys.get(f"{name}_gpa")
        lower, upper = (getattr(bound(crystal), name) / GPA for bound in (reuss, voigt))
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise InputError("it is missing" if value is None else "it should be a number", path, f"{name}_gpa")
        cause = f"the crystal's Reuss and Voigt bounds are {lower:.4g} and {upper:.4g} GPa"
        if not lower / 10 < value < upper * 10:
            raise InputError(f"it is {str(value)[:30]}, and {cause}", path, f"{name}_gpa")
        if not 0.98 * lower < value < 1.02 * upper:
            warn(f"{path}: {name}_gpa is {value:.4g}, and {cause}. Is the file for another metal?")
        moduli.append(value * GPA)
    return Isotropic(moduli[0], moduli[1], crystal.density)


def case_reference(case: "Case") -> Isotropic:
    """The reference medium that a case names."""
    crystal = case.material.crystal()
    if case.theory.reference_file is not None:
        return read_reference(case.theory.reference_file, crystal)
    return AVERAGES[case.theory.reference](crystal)


def _of_raster(grains: Grains, axis: str, border: bool) -> Correlation:
    chords = count_chords(grains)
    correlation = correlation_from_chords(along(chords, axis), border=border)
    means = {name: one.mean for name, one in zip(AXES, chords, strict=False) if one.span * one.cell > 5 * one.mean}
    if means and max(means.values()) > MOST_ELONGATION * min(means.values()):
        listed = ", ".join(f"{mean / UM:.3g} µm along {name}" for name, mean in means.items())
        warn(f"the grains are elongated (mean chord {listed}), and the theory takes them as equiaxed; {ADVICE}")
    twin_share = getattr(grains, "notes", {}).get("sigma3_fraction", 0)
    if twin_share > MOST_TWIN_BOUNDARY or labels_of(grains).twin.any():
        warn(f"the grains hold twins, and the theory takes them as unrelated grains; {ADVICE}")
    if (cells := correlation.mean_chord / grains.cell) < FEWEST_CELLS_A_CHORD:
        warn(f"the mean chord is only {cells:.2g} cells long, so the raster hardly resolves W(r)")
    return correlation


def model_correlation(case: "Case", dimension: int, phase: int | None = None) -> Correlation:
    """The W that needs no raster: the one that ``[theory]`` gives, or that of the families, or of one `phase`'s."""
    theory, table = case.theory, case.microstructure
    if theory.length_um is not None:
        return exponential(theory.length_um * UM)
    if theory.correlation_file is not None:
        return read_correlation(theory.correlation_file, theory.correlation_unit)
    shape = "spheres" if theory.correlation == "spheres" else "laguerre"
    if theory.diameter_um is not None:
        return lognormal(theory.diameter_um * UM, theory.spread or 0.0, dimension, shape)
    families = [one for one in table.families or () if phase in (None, table.phase_of(one))] if table else []
    if not families:
        raise InputError(f'correlation = "{shape}" needs diameter_um, or families in [microstructure]')
    each = [lognormal(one.diameter_um * UM, one.spread or 0.0, dimension, shape) for one in families]
    return mixture(each, [family.fraction for family in families])


def case_dimension(case: "Case", grains: Grains | None) -> int:
    """That of ``[theory]``, or else that of the grains."""
    if case.theory.dimension is not None:
        return case.theory.dimension
    if grains is not None:
        return len(grains.shape)
    if case.microstructure is None or not (case.microstructure.families or case.microstructure.file):
        raise InputError("it is missing; give 2 or 3", case.path, "theory.dimension")
    from ..microstructure import grid_of

    return len(grid_of(case)[0])


def case_correlation(
    case: "Case", grains: Grains | None = None, progress: Progress = silent
) -> tuple[Correlation, int]:
    """The W(r) that a case's ``[theory]`` names. It knows nothing of twins, stretch, texture or phases: `predict` does.

    Parameters
    ----------
    case, grains, progress
        As for `predict`.

    Returns
    -------
    correlation : Correlation
        With r in m.
    dimension : int
        The theory's, 2 or 3.
    """
    theory = case.theory
    of_raster = theory.correlation in ("chords", "orientations")
    if of_raster and grains is None:
        if case.microstructure is None:
            cause = 'the table is missing; give families or file in it, or set theory.correlation = "exponential"'
            raise InputError(cause, case.path, "microstructure")
        from ..microstructure import grid_of, open_grains

        if theory.axis == "z" and len(grid_of(case)[0]) == 2:
            raise InputError("a 2D raster has no axis z; give x, y or all", case.path, "theory.axis")
        grains = open_grains(case, progress=progress)
    dimension = case_dimension(case, grains)
    with case.blame("theory"):
        if of_raster and grains is not None:
            return _of_raster(grains, theory.axis or "x", theory.correct_border is not False), dimension
        return model_correlation(case, dimension), dimension

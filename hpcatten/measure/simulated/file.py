"""Measuring a ``traces.h5`` again, with its own case's settings as the defaults."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ...case.band import BandTable
from ...case.microstructure import DEFAULT_SIZE_MM, FABRIC_KEYS
from ...case.reading import validate
from ...case.simulation import SimulationTable
from ...case.syntax import MOST_BYTES, parse_strictly
from ...curve import Curve
from ...errors import InputError, parameter, warn
from ...formats.stores.traces_h5 import open_traces
from ...ranges import SIDE
from ...units import MM, US
from ..ranges import NOMINAL_VELOCITY, check_attenuation
from .backscatter import with_backscatter
from .estimators import attenuation_of

PAPER_WINDOW_US = 0.5
MOST_LENGTH_RATIO = 3.0
"""Between a length that is given and the file's own. Past it, one of them is in another unit."""


def _stored_tables(case: str, path: Path) -> dict[str, dict[str, Any]]:
    """The tables of the case that a file holds as TOML; none if it holds no case."""
    try:
        if len(case) > MOST_BYTES:
            raise InputError("it is too long")
        tables = parse_strictly(case)
    except ValueError as error:
        raise InputError(f"it is not a case in TOML ({error})", path, "attribute case") from None
    return {name: table for name, table in tables.items() if isinstance(table, dict)}


def stored_settings(case: str, path: Path) -> dict[str, Any]:
    """The band and the keys of ``[simulation]`` that bear on measuring, from a stored case, unchecked."""
    tables = _stored_tables(case, path)
    keys = ("window_us", "estimator", "correct_impedance")
    simulation = {key: value for key, value in tables.get("simulation", {}).items() if key in keys}
    return {"band": tables.get("band", {}), "simulation": simulation}


def _size_mm(tables: dict[str, Any], path: Path) -> list[float] | None:
    size = tables.get("microstructure", {}).get("size_mm")
    if size is None or (isinstance(size, list) and size and all(type(x) in (int, float) and x in SIDE for x in size)):
        return size
    raise InputError(f"its size_mm must be a list of lengths from {SIDE}", path, "attribute case")


def _problem(tables: dict[str, Any], path: Path) -> dict[str, Any]:
    """What was simulated, as far as a stored case says. Grains from a file do not give their dimension there."""
    simulation, generated = tables.get("simulation", {}), "families" in tables.get("microstructure", {})
    dimension = len(_size_mm(tables, path) or DEFAULT_SIZE_MM) if generated else None
    found = {"material": tables.get("material"), "dimension": dimension, "grains": "generated" if generated else None}
    found |= {key: simulation.get(key) for key in ("wave", "scheme")}
    if fabric := [key for key in FABRIC_KEYS if key in tables.get("microstructure", {})]:
        found |= {"fabric": fabric, "grains": None}
    return {key: value for key, value in found.items() if value is not None}


def _length(given: float | None, stored: float, tables: dict[str, Any], path: Path) -> float:
    """The wave's path: the one that is `given`, held against the file's own, or else the file's or its case's."""
    if given is None:
        if not np.isnan(stored):
            return stored
        if size := _size_mm(tables, path):
            return size[0] * MM
        cause = f"it is missing; set it to the sample's length, or give {parameter('length')}"
        raise InputError(cause, path, "attribute length_m")
    if given / MM not in SIDE:
        raise InputError(f"{given / MM:g} mm is outside the range of {SIDE}", path, parameter("length"))
    differs = f"{parameter('length')} gives {given / MM:g} mm, and the file {stored / MM:g} mm"
    if max(given / stored, stored / given) > MOST_LENGTH_RATIO:
        raise InputError(f"{differs}; leave it out, or correct the attribute length_m", path)
    if abs(given / stored - 1) > 0.01:
        warn(f"{differs}; the former was used")
    return given


def measure_traces(
    path: str | PathLike[str],
    *,
    frequency: np.ndarray | None = None,
    window: float | None = None,
    estimator: str | None = None,
    length: float | None = None,
    correct_impedance: bool | None = None,
) -> Curve:
    """The attenuation curve of a ``traces.h5``, read a piece at a time. See `attenuation_of`.

    Parameters
    ----------
    path : str or PathLike
        The file. Its own case gives each setting that is left out.
    frequency : ndarray, optional
        (n,) in Hz.
    window : float, optional
        In s.
    estimator : {"paper", "coherent"}, optional
        How receivers and samples are averaged.
    length : float, optional
        The wave's path in m.
    correct_impedance : bool, optional
        False gives the paper's estimate, with its offset.

    Returns
    -------
    Curve
        α in Np/m, with its covariance over the samples, the phase velocity, and how it was made. If the
        loaded face was recorded, its columns give the backscatter too.
    """
    path = Path(path)
    with open_traces(path) as (traces, provenance):
        tables, stored = _stored_tables(provenance.case, path), stored_settings(provenance.case, path)
        if "transducer" in tables:
            raise InputError("it holds a transducer's echoes; measure the ascan.csv beside it", path)
        simulation = validate(SimulationTable, stored["simulation"], path)
        if frequency is None:
            frequency = validate(BandTable, stored["band"], path).frequencies()
        if window is None:
            window = (simulation.window_us or PAPER_WINDOW_US) * US
        try:
            traces = replace(traces, length=_length(length, traces.length, tables, path))
            curve = attenuation_of(
                traces,
                np.asarray(frequency, float),
                window,
                estimator or simulation.estimator,
                simulation.correct_impedance if correct_impedance is None else correct_impedance,
            )
            check_attenuation(
                curve.frequency, curve.alpha, NOMINAL_VELOCITY if np.isnan(traces.speed) else traces.speed, "length"
            )
        except InputError as error:
            raise error.within(path) from None
        if traces.loaded_face is not None:
            curve = with_backscatter(traces, curve, window)
    return replace(curve, made={**curve.made, **_problem(tables, path)})

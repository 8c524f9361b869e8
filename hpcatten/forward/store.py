"""A model as an HDF5 file: all that ``invert --study`` reads from a study's folder."""

import json
import tomllib
from dataclasses import astuple, fields
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..impedance import Offset
from ..material import voigt
from ..units import MM
from .calibration import Calibration, interaction_count
from .model import Model

MODEL_FILE = "model.h5"
FORMAT_VERSION = 1
MOST_VALUES = 50_000_000

_DATASETS = {"frequency": "frequency_hz", "diameters": "diameters_m", "curves": "alpha", "limits": "limits_m"}


def save_model(path: str | PathLike[str], model: Model, case: str = "") -> None:
    """Write a model as HDF5.

    Parameters
    ----------
    path : str or PathLike
        The file, which appears only when it is whole.
    model : Model
        Any model.
    case : str
        The text of the case or study that it came from.
    """
    from ..formats.stores import hdf5

    with hdf5.create(Path(path), FORMAT_VERSION, case) as file:
        file.attrs["source"], file.attrs["made"] = model.source, json.dumps(dict(model.made))
        offset = model.offset
        file.attrs["impedance_offset"] = "none" if offset is None else "held" if offset.held else "removed"
        if offset and offset.length and offset.speed:
            file["length_m"], file["reference_speed_m_s"] = offset.length, offset.speed
        if model.accuracy is not None:
            file["accuracy"] = astuple(model.accuracy)
        file["dimension"] = model.dimension
        for field, name in _DATASETS.items():
            file[name] = getattr(model, field)
        if model.covariance is not None:
            file["covariance"] = model.covariance
        if model.calibration is not None:
            for part in fields(Calibration):
                file[f"calibration/{part.name}"] = getattr(model.calibration, part.name)


def _first_version(case_text: str) -> tuple[Offset, dict[str, Any]]:
    """Version 1.0 left the offset in every simulated curve. Its stored case may tell how they were made."""
    from ..case import case_from_tables

    try:
        case = case_from_tables(tomllib.loads(case_text))
        size, wave = case.grains_table().size_mm, case.simulation.wave
        made = {"material": case.material.model_dump(exclude_none=True), "wave": wave, "grains": "generated"}
        return Offset(True, size[0] * MM if size else None, voigt(case.material.crystal()).speed(wave)), made
    except (ValueError, RecursionError):
        return Offset(True), {}


def load_model(path: str | PathLike[str]) -> Model:
    """Read a model.

    Parameters
    ----------
    path : str or PathLike
        Its file, or the folder of a finished study.

    Returns
    -------
    Model
    """
    path = Path(path)
    if path.is_dir():
        if not (path / MODEL_FILE).exists():
            raise InputError(f"it holds no {MODEL_FILE}; a study with monomodal cases writes one when it ends", path)
        path = path / MODEL_FILE
    elif not path.exists():
        raise InputError("no such folder or file", path)

    from ..formats.stores import hdf5

    with hdf5.open_versioned(path, FORMAT_VERSION) as file:

        def read(name: str, *shape: int) -> Any:
            """The dataset, which must have that shape; −1 stands for any length."""
            found = hdf5.dataset(file, name)
            fits = found.ndim == len(shape) and all(n in (-1, m) for n, m in zip(shape, found.shape, strict=True))
            if not fits or not 0 < (found.size or 0) <= MOST_VALUES or found.dtype.kind not in "fiu":
                raise InputError(f"its shape {found.shape} or its type does not suit the model", path, f"/{name}")
            values = found[()]
            if not np.isfinite(values).all():
                raise InputError("it holds values that are not finite", path, f"/{name}")
            return values

        def rising(name: str, length: int = -1) -> Any:
            values = read(name, length)
            if values.size < 2 or (np.diff(values, prepend=0) <= 0).any():
                raise InputError("it must hold two or more positive values, rising", path, f"/{name}")
            return values

        frequency, diameters = rising("frequency_hz"), rising("diameters_m")
        n, k = frequency.size, diameters.size
        calibration = None
        if "calibration" in file:
            degree, order = int(read("calibration/degree")), int(read("calibration/order"))
            terms = degree + 1 + interaction_count(order)
            samples = read("calibration/samples", -1)
            calibration = Calibration(
                limits=tuple(rising("calibration/limits", 2).tolist()),
                degree=degree,
                order=order,
                coefficients=read("calibration/coefficients", terms, n),
                uncertainty=read("calibration/uncertainty", -1, terms, n),
                lack_of_fit=float(read("calibration/lack_of_fit")),
                mixes=read("calibration/mixes", samples.size, -1, 2),
                curves=read("calibration/curves", samples.size, n),
                scatters=read("calibration/scatters", samples.size, n, n),
                samples=samples,
                scores=read("calibration/scores", -1, 3),
            )
        source, kind = (hdf5.text_attribute(file, name) for name in ("source", "impedance_offset"))
        offset = accuracy = None
        try:
            made = dict(json.loads(hdf5.text_attribute(file, "made") or "{}"))
        except (ValueError, TypeError, RecursionError):
            raise InputError("it is not a JSON object", path, "attribute made") from None
        if kind in ("held", "removed"):
            block = [float(read(name)) for name in ("length_m", "reference_speed_m_s") if name in file]
            offset = Offset(kind == "held", *block)
        elif not kind and source != "theory":
            offset, made = _first_version(hdf5.text_attribute(file, "case"))
        if "accuracy" in file:
            from ..theory.accuracy import Accuracy

            accuracy = Accuracy(*read("accuracy", len(fields(Accuracy))).tolist())
        return Model(
            source=source,
            dimension=int(read("dimension")),
            frequency=frequency,
            diameters=diameters,
            curves=read("alpha", k, n),
            limits=tuple(rising("limits_m", 2).tolist()),
            covariance=read("covariance", k, n, n) if "covariance" in file else None,
            calibration=calibration,
            offset=offset,
            accuracy=accuracy,
            made=made | {"dimension": int(read("dimension"))} if made else {},
        )

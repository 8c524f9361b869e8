"""The answer for metal that is like a map, at an unknown scale."""

from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from ..astm import astm_number
from .result import Fit, Inversion

if TYPE_CHECKING:
    from ..forward.like_map import MapScale

AnyFit = TypeVar("AnyFit", bound=Fit)

UNLIKE = (
    "no one scale of the map fits the curve, so the metal is not like it. These sizes are those of a mix of its scales"
)


def _renumbered(fit: AnyFit, shift: float) -> AnyFit:
    shifts = {name: shift * name.endswith("astm_g") for name in fit.values}
    intervals = {name: (low + shifts[name], high + shifts[name]) for name, (low, high) in fit.intervals.items()}
    return replace(fit, values={name: value + shifts[name] for name, value in fit.values.items()}, intervals=intervals)


def in_terms_of_map(result: Inversion, like: "MapScale") -> Inversion:
    """The ASTM numbers count the map's own parents, and the grain size gains its "scale" over the map's."""
    shift = like.astm_g - float(astm_number(np.array([like.diameter]), np.ones(1), result.model.dimension))
    names = "monomodal", "bimodal", "lognormal", "families", "distribution", "grain_size"
    fits = {name: _renumbered(fit, shift) for name in names if (fit := getattr(result, name))}
    alike = result.probabilities["narrow"] == 1
    source, name = (fits["monomodal"], "diameter") if alike else (fits["grain_size"], "mean_by_volume")
    value, (low, high), size = source.values[name], source.intervals[name], fits["grain_size"]
    values = {**size.values, "mean_by_volume": value, "scale": value / like.diameter}
    intervals = {**size.intervals, "mean_by_volume": (low, high), "scale": (low / like.diameter, high / like.diameter)}
    fits["grain_size"] = replace(size, values=values, intervals=intervals)
    return replace(result, **fits, notes={**result.notes, **({} if alike else {"unlike_map": UNLIKE})})

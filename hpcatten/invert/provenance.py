"""What a curve records of its making, held against the model that it is fitted to."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np

from ..curve import Curve
from ..errors import parameter
from ..forward.model import Model
from ..impedance import OFFSET, Offset, offset_of, with_offset_as
from ..material import Crystal
from .likelihood import BACKGROUNDS, Background

SAME_METAL = 0.005
"""The most by which the squared speeds of one metal's constants may differ, by rounding."""
_MEASURE_AGAIN = "`hpcatten measure traces.h5` gives the curve without it"


def is_computed(curve: Curve) -> bool:
    """Whether this package's theory or simulation made the curve. Its columns tell, even with no record."""
    return "born_trusted" in curve.columns or offset_of(curve) is not None


def background_of(curve: Curve, model: Model, asked: str | None) -> Background:
    """References hold the curve's own background, and a computed curve holds none. See `invert` for None."""
    if asked in BACKGROUNDS:
        return cast(Background, asked)
    real = asked == "auto" or model.accuracy is not None or curve.made.get("source") == "measurement"
    return "linear" if real and model.source == "theory" and not is_computed(curve) else "none"


def recorded_crystal(made: Mapping[str, Any]) -> Crystal | None:
    """The metal of a record, if it has one that can be read."""
    if "material" not in made:
        return None
    from ..case.material import MaterialTable

    try:
        return MaterialTable(**made["material"]).crystal()
    except (TypeError, ValueError):
        return None


def same_metal(first: Crystal, second: Crystal) -> bool:
    """Whether waves cannot tell the two apart."""
    one, other = (crystal.stiffness / crystal.density for crystal in (first, second))
    return bool(np.abs(one - other).max() < SAME_METAL * one.max())


def conflict(made: Mapping[str, Any], wanted: Mapping[str, Any]) -> str | None:
    """How the record of a curve contradicts that of a model, if it does."""
    for key in ("dimension", "wave"):
        if made.get(key) and wanted.get(key) and made[key] != wanted[key]:
            return f"the curve was made with {key} {made[key]}, and the model has {key} {wanted[key]}"
    if "material" in made and "material" in wanted and made["material"] != wanted["material"]:
        own, other = recorded_crystal(made), recorded_crystal(wanted)
        if own and other and not same_metal(own, other):
            return f"the curve was made for a metal ({own.name}) whose constants are not the model's"
    return None


def common_record(curves: Sequence[Curve]) -> dict[str, Any]:
    """What all these curves record alike."""
    return {key: value for key, value in curves[0].made.items() if all(one.made.get(key) == value for one in curves)}


def common_offset(curves: Sequence[Curve]) -> Offset | None:
    """The kind that all these curves can take; None if none is simulated. It is without the offset if they differ."""
    kinds = [(kind, OFFSET in curve.columns) for curve in curves if (kind := offset_of(curve))]
    if not kinds:
        return None
    held = all(kind.held for kind, _ in kinds) or not all(stated for _, stated in kinds)
    return next((Offset(held, kind.length, kind.speed) for kind, _ in kinds if kind.length), Offset(held))


def in_kind(curve: Curve, wanted: Offset | None) -> tuple[Curve, str | None]:
    """`curve` as it would read among those of a model whose offset is `wanted`, and a caveat if that is in doubt."""
    own, wanted = offset_of(curve), wanted or Offset(False)
    if own is None:
        return curve, (
            "the model's curves, if they were simulated, hold the impedance offset, and this curve does not say that "
            "it does. A measured α has none, and reads too large against them: make the model again with "
            "simulation.correct_impedance = true, which needs no new simulation"
            if wanted.held
            else None
        )
    if (converted := with_offset_as(curve, wanted)) is None:
        return curve, (
            "this simulated α holds the impedance offset, and the model does not. The curve does not state it, so it "
            f"was left in, and the sizes are biased: {_MEASURE_AGAIN}"
        )
    if own.held != wanted.held and OFFSET not in curve.columns:
        return converted, (
            "this simulated α holds the impedance offset without stating it. It was taken out as if the sample were "
            f"as long as the model's; if it is not, {_MEASURE_AGAIN}"
        )
    return converted, None


def _listed(made: Mapping[str, Any]) -> list[str]:
    """The keys of the fabric that a record names."""
    keys = made.get("fabric")
    return [key for key in keys if isinstance(key, str) and key.isalpha()] if isinstance(keys, list) else []


def provenance_notes(curve: Curve, model: Model, relative_to: float | None) -> dict[str, str]:
    """The caveats, by code, that need no fit."""
    notes = {"offset": in_kind(curve, model.offset)[1], "conflict": conflict(curve.made, model.made)}
    if curve.made.get("relative") and relative_to is None and not model.made.get("relative"):
        notes["relative"] = (
            "the curve is a difference from a reference sample, which is taken not to scatter. If it does, these "
            f"sizes are too small: give its grain size as {parameter('relative_to')}"
        )
    elif relative_to and (curve.made.get("relative") is False or model.made.get("relative")):
        notes["conflict"] = f"{parameter('relative_to')} is for a curve that is a difference, and a model that is not"
    lacking = [key for key in _listed(curve.made) if key not in _listed(model.made)]
    if lacking and "material" in model.made and model.like is None:
        notes["fabric"] = (
            f"the curve was made with {' and '.join(lacking)}, which the model leaves out, so these sizes may be far "
            "off. Give the curve's case file as the material"
        )
    real = curve.made.get("model") != "born" if curve.made else curve.samples is not None
    if real and model.source == "theory" and model.accuracy is None:
        notes["born"] = (
            "the intervals take Born theory as right, but a simulated or measured α can lie a third away from it. "
            "For numbers to publish, fit to the corrected theory, or to references of the curve's own kind"
        )
    return {code: text for code, text in notes.items() if text}

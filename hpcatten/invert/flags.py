"""The flags that choose a model, and the models that they and the curves' own records call for."""

import argparse
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..curve import MODEL_SPREAD, Curve
from ..errors import InputError, warn
from ..formats.curve_csv import read_curve
from ..forward.model import PAPER_LIMITS, Model, check_limits
from ..forward.store import load_model
from ..forward.table import Limits
from ..forward.theories import case_model, corrected_model, has_fabric, theory_model
from ..material import AVERAGES, Crystal, crystal_named
from ..shell.command import CURVE_FLAGS
from ..units import UM, ZERO_CELSIUS
from .likelihood import BACKGROUNDS
from .provenance import conflict, is_computed, recorded_crystal
from .references import reference_model

if TYPE_CHECKING:
    from ..case import Case

FLAGS = {**CURVE_FLAGS, "relative_to": "--relative-to-um"}


def add_model_flags(parser: argparse.ArgumentParser, references: bool = True) -> None:
    """Those that `models_for` and `fit_options` read."""
    add, source = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    source(
        "--material", metavar="NAME", help="the corrected theory of this metal, or of a case file's, with its fabric"
    )
    source("--study", type=Path, metavar="DIR", help="the simulated curves and calibration of a finished study")
    if references:
        source("--reference", action="append", dest="references", metavar="UM=FILE", help="a curve of one size; repeat")
    add("--temperature-c", type=float, metavar="T", help="of the metal that --material names")
    add("--dimension", type=int, choices=(2, 3), help="of the grains (default: the curve's or study's, or 3)")
    add(
        "--wave", type=str.upper, metavar="L|T", help="for all curves, or for each, as L,T (default: the curve's, or L)"
    )
    add("--average", type=str.lower, choices=AVERAGES, help="with --material: Born's theory in this medium")
    add("--background", type=str.lower, choices=BACKGROUNDS, help="the loss that is not from grains: 0, a, or a + b·f")
    add("--relative-to-um", type=float, metavar="D", help="the curve is a difference from a sample with grains of D")
    add("--sizes-um", type=float, nargs=2, metavar=("MIN", "MAX"), help="the diameters that a fit may give")
    add("--model-error", type=float, default=1.0, metavar="FACTOR", help="scale the model's error")
    add(
        "--ignore-provenance",
        action="store_true",
        help="fit a curve that was made for another metal, wave or dimension",
    )
    add("--frequency-unit", metavar="UNIT", help="Hz, kHz or MHz, where a header does not say")
    add("--alpha-unit", metavar="UNIT", help="Np or dB per m, cm or mm (as dB/cm), where a header does not say")


def fit_options(options: argparse.Namespace) -> dict[str, Any]:
    """What the flags give to `invert`."""
    relative_to = options.relative_to_um and options.relative_to_um * UM
    return {"model_error": options.model_error, "background": options.background or "auto", "relative_to": relative_to}


def case_for(name: str | None, celsius: float | None = None) -> "Case | None":
    """The case that ``--material`` names, if it names one."""
    if name is None or not name.lower().endswith(".toml"):
        return None
    from ..case import load_case

    return load_case(Path(name), [] if celsius is None else [f"material.temperature_c={celsius}"])


def crystal_for(name: str, celsius: float | None = None) -> Crystal:
    """The metal of that name at a temperature, or that of a case file."""
    if case := case_for(name, celsius):
        return case.material.crystal()
    try:
        return crystal_named(name) if celsius is None else crystal_named(name, celsius + ZERO_CELSIUS)
    except InputError as error:
        raise error.within(None, "--material") from error


def _read_reference(path: Path, options: argparse.Namespace) -> Curve:
    """A reference's own header comes first: the flags may be there for the curve alone."""
    units = options.frequency_unit, options.alpha_unit
    for given in ((None, None), (units[0], None), (None, units[1])):
        try:
            return read_curve(path, *given)
        except InputError:
            continue
    return read_curve(path, *units)


def _references(options: argparse.Namespace) -> Model:
    curves, names = {}, {}
    for entry in options.references:
        size, _, name = entry.partition("=")
        try:
            diameter = float(size.strip().lower().removesuffix("um").removesuffix("µm")) * UM
        except ValueError:
            diameter = 0
        if not (0 < diameter < 1 and name):
            raise InputError("give a diameter in µm and a file, as in 80=fine.csv", place=f"--reference {entry}")
        if diameter in curves:
            raise InputError(f"{size} µm is given twice", place=f"--reference {entry}")
        curves[diameter], names[diameter] = _read_reference(Path(name).expanduser(), options), name
    try:
        return reference_model(curves, options.dimension or _recorded(curves, "dimension", (3, 2)), names)
    except InputError as error:
        raise error.within(None, error.place or "--reference") from error


def _recorded(curves: Mapping[Any, Curve], key: str, choices: tuple[Any, ...]) -> Any:
    """What the first curve that says was made with; or else the first of the `choices`."""
    return next((one for curve in curves.values() for one in choices if one == curve.made.get(key)), choices[0])


def _metal(name: str | None, celsius: float | None, curve: Curve) -> Crystal | None:
    """The curve's own, with its temperature, unless the flags ask for another."""
    own = recorded_crystal(curve.made)
    if name is None and (own is None or celsius is None):
        return own
    asked = crystal_for(name or (own.name if own else ""), celsius)
    return own if own and celsius is None and asked.name == own.name != "custom" else asked


def _theories(
    options: argparse.Namespace, curves: Mapping[Any, Curve], celsius: float | None, limits: Limits | None, paper: bool
) -> list[Model]:
    """One model for each wave, over the frequencies of all its curves."""
    name, first = next(iter(curves.items()))
    crystal = _metal(options.material, celsius, first)
    if crystal is None:
        raise InputError("it does not record its metal; give --material, --study or --reference", name)
    if is_computed(first) and "dimension" not in first.made and options.dimension is None:
        warn(f"{name} does not record its dimension, and is taken as 3D; if it is not, give --dimension 2")
    dimension, average = options.dimension or _recorded(curves, "dimension", (3, 2)), options.average
    if "born_trusted" in first.columns and MODEL_SPREAD not in first.columns:
        own = _recorded(curves, "reference", ("voigt", *AVERAGES))
        if (average := average or own) != own:
            warn(f"{name} is theory about the {own} medium, and is fitted with --average {average}")
    waves = [_recorded({key: curve}, "wave", ("L", "T")) for key, curve in curves.items()]
    if options.wave is not None:
        waves = options.wave.replace(",", " ").split()
        waves *= len(curves) if len(waves) == 1 else 1
    if len(waves) != len(curves) or not set(waves) <= {"L", "T"}:
        raise InputError(f"give L or T, or one for each of the {len(curves)} curves, as L,T", place="--wave")
    models, case = {}, case_for(options.material, celsius)
    if case and case.microstructure and case.microstructure.file and not has_fabric(case):
        warn(f'of {case.path} only the crystal is used; to fit its map, set theory.correlation = "orientations"')
    for wave in set(waves):
        own_curves = [curve for curve, one in zip(curves.values(), waves, strict=True) if one == wave]
        problem = crystal, np.concatenate([curve.frequency for curve in own_curves]), dimension
        try:
            if case and has_fabric(case):
                sizes = limits or (PAPER_LIMITS if paper else None)
                models[wave] = case_model(case, *problem[1:], sizes, wave, average or ("voigt" if paper else None))
            elif average or paper:
                models[wave] = theory_model(
                    *problem, limits or (PAPER_LIMITS if paper else None), wave, average or "voigt"
                )
            else:
                models[wave] = corrected_model(*problem, limits, wave)
        except InputError as error:
            raise error.within(name) from error
    return [models[wave] for wave in waves]


def models_for(
    options: argparse.Namespace, curves: Mapping[Any, Curve], temperature_c: float | None = None, paper: bool = False
) -> list[Model]:
    """A model for each of one sample's `curves`, by their files' names. One that contradicts a record is refused."""
    limits = options.sizes_um and (options.sizes_um[0] * UM, options.sizes_um[1] * UM)
    if limits:
        check_limits(limits, place="--sizes-um")
    if options.study is None and not getattr(options, "references", None):
        celsius = options.temperature_c if temperature_c is None else temperature_c
        models = _theories(options, curves, celsius, limits, paper)
    else:
        for flag in ("wave", "average", "temperature-c"):
            if getattr(options, flag.replace("-", "_")) is not None:
                raise InputError("it goes with --material; references and studies have their own", place=f"--{flag}")
        model = _references(options) if options.study is None else load_model(options.study)
        if options.dimension not in (None, model.dimension):
            raise InputError(f"the study is {model.dimension}D, not {options.dimension}D", options.study, "--dimension")
        model = model.for_paper() if paper else model
        models = [model.limited(limits) if limits else model] * len(curves)
    for (name, curve), model in zip(curves.items(), models, strict=True):
        if (
            cause := conflict(curve.made, {**model.made, "dimension": model.dimension})
        ) and not options.ignore_provenance:
            raise InputError(f"{cause}; choose a model that matches it, or add --ignore-provenance", name)
    return models

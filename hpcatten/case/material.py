"""The ``[material]`` table."""

from contextlib import suppress
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from ..errors import InputError, warn
from ..material import Crystal, crystal_named, voigt
from ..material.library import ROOM_TEMPERATURE
from ..ranges import METAL_SPEED, SPEED
from ..units import GPA, ZERO_CELSIUS
from .table import Number, Positive, Table, is_typed

_CUBIC = {"c11_gpa", "c12_gpa", "c44_gpa", "density_kg_m3"}
_HEXAGONAL = _CUBIC | {"c13_gpa", "c33_gpa"}
_GENERAL = {"stiffness_gpa", "density_kg_m3"}
_ROOM_KELVIN = (293, 293.15, 298, 298.15)


def as_text(name: Any) -> Any:
    """``--set material.name=304`` gives a number. A message quotes the name, on one line."""
    return " ".join(str(name).split()) if type(name) in (int, str) else name


def _check_temperature(name: str, celsius: float) -> None:
    """Refuse a temperature that the metal was not measured at, and name kelvin where that is the likely slip."""
    slip = f"{celsius:g} looks like kelvin; if so, write {celsius - ZERO_CELSIUS:.5g}"
    try:
        crystal_named(name, celsius + ZERO_CELSIUS)
    except InputError as error:
        with suppress(InputError):
            crystal_named(name, ROOM_TEMPERATURE if celsius in _ROOM_KELVIN else celsius)
            raise ValueError(f"{error}. But {slip}") from None
        raise
    if celsius in _ROOM_KELVIN:
        warn(f"material.temperature_c is taken in °C, but {slip}")


def _check_speed(crystal: Crystal) -> None:
    """Constants and a density may each be plausible, and yet be those of no solid together."""
    speed = voigt(crystal).speed("L")
    found = f"the constants and the density give a longitudinal speed of {speed:,.0f} m/s"
    units = "give the constants in GPa (100 GPa is 1 Mbar, 1,000 kbar or 10¹² dyn/cm²) and the density in kg/m³"
    if speed not in SPEED:
        raise ValueError(f"{found}, outside the range of {SPEED}; {units}")
    if speed not in METAL_SPEED:
        warn(f"{found}, where metals have {METAL_SPEED}; {units}")


class MaterialTable(Table):
    """A crystal by name, by its cubic or hexagonal constants, or by its whole Voigt matrix."""

    name: Annotated[str, Field(max_length=100), BeforeValidator(as_text)] | None = None
    temperature_c: Number | None = None
    c11_gpa: Number | None = None
    c12_gpa: Number | None = None
    c13_gpa: Number | None = None
    c33_gpa: Number | None = None
    c44_gpa: Number | None = None
    stiffness_gpa: tuple[tuple[Number, ...], ...] | None = None
    density_kg_m3: Positive | None = None

    @field_validator("name")
    @classmethod
    def _known(cls, name: str | None) -> str | None:
        return name if name is None else crystal_named(name).name

    @field_validator("temperature_c")
    @classmethod
    def _measured(cls, celsius: float | None, info: ValidationInfo) -> float | None:
        if celsius is not None and "name" in info.data:
            if info.data["name"] is None:
                raise ValueError("it goes with name; constants of your own are taken as they are")
            if is_typed(info):
                _check_temperature(info.data["name"], celsius)
        return celsius

    @model_validator(mode="after")
    def _whole(self, info: ValidationInfo) -> Self:
        given = set(self.model_dump(exclude_none=True)) - {"temperature_c"}
        if not given:
            raise ValueError("give name, or c11_gpa, c12_gpa, c44_gpa and density_kg_m3")
        kind = {"name"} if "name" in given else _GENERAL if "stiffness_gpa" in given else _CUBIC
        if kind is _CUBIC and given - _CUBIC:
            kind = _HEXAGONAL
        if given - kind:
            advice = "; give all the constants and the density in its place" * ("name" in kind)
            raise ValueError(f"{max(kind)} cannot be combined with {', '.join(sorted(given - kind))}{advice}")
        if kind - given:
            raise ValueError(f"missing {', '.join(sorted(kind - given))}")
        if self.stiffness_gpa is not None and [len(row) for row in self.stiffness_gpa] != [6] * 6:
            raise ValueError("stiffness_gpa must be six rows of six numbers")
        crystal = self.crystal()
        if is_typed(info):
            _check_speed(crystal)
        return self

    def crystal(self) -> Crystal:
        """The crystal, in SI units."""
        if self.name is not None:
            kelvin = ROOM_TEMPERATURE if self.temperature_c is None else self.temperature_c + ZERO_CELSIUS
            return crystal_named(self.name, kelvin)
        given = self.model_dump(exclude_none=True)
        density = given.pop("density_kg_m3")
        if self.stiffness_gpa is not None:
            return Crystal(np.array(self.stiffness_gpa) * GPA, density)
        constants = {key.removesuffix("_gpa"): value * GPA for key, value in given.items()}
        return (Crystal.hexagonal if "c33" in constants else Crystal.cubic)(**constants, density=density)

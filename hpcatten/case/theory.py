"""The ``[theory]`` table."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from .table import LOWER, UPPER, FilePath, Number, Positive, Table

# Each key that belongs to some choices of `correlation` alone.
_USED_BY = {
    "length_um": ("exponential",),
    "diameter_um": ("laguerre", "spheres"),
    "spread": ("laguerre", "spheres"),
    "correct_border": ("chords", "orientations"),
    "correlation_file": ("table",),
    "correlation_unit": ("table",),
}
_NEEDED = {"exponential": "length_um", "table": "correlation_file"}


class TheoryTable(Table):
    """Which W(r) to take, and which equation to solve with it."""

    wave: Annotated[Literal["L", "T"], UPPER] = "L"
    dimension: Literal[2, 3] | None = None
    correlation: Annotated[Literal["chords", "exponential", "laguerre", "spheres", "table", "orientations"], LOWER] = (
        "chords"
    )
    axis: Annotated[Literal["x", "y", "z", "all"], LOWER] | None = None
    correct_border: bool | None = None
    length_um: Positive | None = None
    diameter_um: Positive | None = None
    spread: Number | None = None
    correlation_file: FilePath | None = None
    correlation_unit: Annotated[Literal["m", "cm", "mm", "um", "nm"], LOWER] | None = None
    model: Annotated[Literal["born", "stanke-kino", "corrected"], LOWER] = "born"
    form: Annotated[Literal["spectral", "real-space"], LOWER] = "spectral"
    reference: Annotated[Literal["voigt", "reuss", "hill", "self-consistent", "homogenized"], LOWER] = "voigt"
    reference_file: FilePath | None = None
    polarisation: Annotated[Literal["x", "y", "z"], LOWER] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key, users in _USED_BY.items():
            if getattr(self, key) is not None and self.correlation not in users:
                choices = " or ".join(f'"{user}"' for user in users)
                raise ValueError(f'{key} goes with correlation = {choices}, not "{self.correlation}"')
        if self.axis == "all" and self.correlation != "chords":
            raise ValueError(f'axis = "all" goes with correlation = "chords", not "{self.correlation}"')
        if self.polarisation is not None and (self.wave == "L" or self.polarisation == (self.axis or "x")):
            raise ValueError('polarisation goes with wave = "T", and lies across its axis')
        needed = _NEEDED.get(self.correlation)
        if needed and getattr(self, needed) is None:
            raise ValueError(f'correlation = "{self.correlation}" needs {needed}')
        if self.spread is not None and self.diameter_um is None:
            raise ValueError("spread needs diameter_um")
        if (self.reference == "homogenized") != (self.reference_file is not None):
            raise ValueError('reference = "homogenized" and reference_file go together')
        if self.model != "born" and self.form != "spectral":
            raise ValueError('form is a choice of model = "born" alone')
        if self.model == "corrected" and self.reference not in ("voigt", "self-consistent"):
            raise ValueError('model = "corrected" is about the self-consistent medium; leave reference out')
        return self

"""The tables within ``[microstructure]`` that say how a metal is made: twins, texture and further phases."""

import difflib
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from ..material.odf import TEXTURE_NAMES
from .material import MaterialTable, as_text
from .ranges import MOST_COMPONENTS
from .syntax import shortened
from .table import LOWER, FilePath, Number, Positive, Seed, Table

Name = Annotated[str, Field(min_length=1, max_length=100), BeforeValidator(as_text)]
Triple = Annotated[tuple[Number, ...], Field(min_length=3, max_length=3)]


def check_shares(fractions: list[float], whose: str) -> None:
    """Refuse shares of the volume that do not sum to 1."""
    if abs(sum(fractions) - 1) > 1e-3:
        raise ValueError(f"the {whose} fractions sum to {sum(fractions):g}, not 1")


class TwinsTable(Table):
    """Σ3 lamellae: the mean distance between twin planes, and the twins' share of the volume."""

    spacing_um: Positive
    fraction: Annotated[Positive, Field(lt=1)]


class ComponentTable(Table):
    """A part of a texture: one of the usual ones by `name`, a `fibre`, an ideal orientation, or those of a `file`."""

    name: str | None = None
    fibre: Triple | None = None
    axis: Annotated[Literal["x", "y", "z"], LOWER] | None = None
    euler_deg: Triple | None = None
    file: FilePath | None = None
    phase: Seed | str | None = None
    fraction: Positive = 1.0
    spread_deg: Number | None = None

    @field_validator("name")
    @classmethod
    def _known(cls, name: str) -> str:
        plain = "-".join(name.lower().replace("_", " ").replace("-", " ").split()).replace("fiber", "fibre")
        for letter, word in zip("αγθη", ("alpha", "gamma", "theta", "eta"), strict=True):
            plain = plain.replace(letter, word)
        for known in (plain, f"{plain}-fibre"):
            if known in TEXTURE_NAMES:
                return known
        nearest = difflib.get_close_matches(plain[:80], TEXTURE_NAMES, 1)
        advice = f"did you mean {nearest[0]}?" if nearest else f"the names are {', '.join(TEXTURE_NAMES)}"
        raise ValueError(f'"{shortened(name)}" is no known texture; {advice}')

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if sum(kind is not None for kind in (self.name, self.fibre, self.euler_deg, self.file)) != 1:
            raise ValueError("give one of name, fibre, euler_deg and file")
        if (self.fibre is None) != (self.axis is None):
            raise ValueError('fibre and axis go together, as in fibre = [1, 0, 0], axis = "x"')
        if self.fibre is not None and max(map(abs, self.fibre)) < 1e-6:
            raise ValueError("fibre is a direction of the crystal, so it cannot be [0, 0, 0]")
        if self.phase is not None and self.file is None:
            raise ValueError("phase goes with file")
        return self


def _as_components(texture: Any) -> Any:
    """A name stands for its table, and one table for a list."""
    listed = [texture] if isinstance(texture, str | dict) else texture
    if not isinstance(listed, list | tuple):
        return texture
    return [{"name": component} if isinstance(component, str) else component for component in listed]


def _whole(texture: tuple[ComponentTable, ...]) -> tuple[ComponentTable, ...]:
    try:
        check_shares([component.fraction for component in texture], "components'")
    except ValueError as error:
        raise ValueError(f'{error}; any rest is a component with name = "random"') from None
    return texture


Components = Annotated[
    tuple[ComponentTable, ...],
    Field(max_length=MOST_COMPONENTS),
    BeforeValidator(_as_components),
    AfterValidator(_whole),
]


class PhaseTable(Table):
    """A further phase. Families name it; in a map it is the phase of that `name` or number."""

    name: Name
    material: Annotated[MaterialTable, BeforeValidator(lambda one: {"name": one} if type(one) in (int, str) else one)]
    texture: Components | None = None
    twins: TwinsTable | None = None

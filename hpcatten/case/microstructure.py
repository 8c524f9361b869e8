"""The ``[microstructure]`` table."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from .fabric import Components, Name, PhaseTable, TwinsTable, check_shares
from .ranges import MOST_FAMILIES, MOST_PHASES, MOST_STRETCH
from .table import LOWER, Count, FilePath, Number, Positive, Seed, Table

DEFAULT_CELL_UM = 12.0
DEFAULT_SIZE_MM = (9.6, 4.8)
DEFAULT_MISORIENTATION_DEG = 5.0
DEFAULT_MIN_POINTS = 3

FABRIC_KEYS = ("stretch", "twins", "texture", "phases")
"""Those that make a metal other than one phase of equiaxed grains at random orientations."""


def _plain_micro(unit: Any) -> Any:
    return unit.strip().lower().replace("µ", "u").replace("μ", "u") if isinstance(unit, str) else unit


class FamilyTable(Table):
    """One lognormal family of grains. `spread` is the standard deviation of its diameters over their mean."""

    diameter_um: Positive
    fraction: Positive = 1.0
    spread: Number | None = None
    phase: Name | None = None


Families = Annotated[tuple[FamilyTable, ...], Field(max_length=MOST_FAMILIES)]


class MicrostructureTable(Table):
    """Families to generate, or a file to read. A file keeps its own size, and its own cell unless one is given.

    The keys from `misorientation_deg` to `frame` apply to maps of orientations, which are cut into grains. `twins` and
    `texture` are those of ``[material]``; each of the further `phases` has its own.
    """

    size_mm: Annotated[tuple[Positive, ...], Field(min_length=2, max_length=3)] | None = None
    cell_um: Positive | None = None
    seed: Seed = 1
    families: Families | None = None
    file: FilePath | None = None
    file_unit: Annotated[Literal["m", "cm", "mm", "um", "nm"], BeforeValidator(_plain_micro)] | None = None
    allow_holes: bool | None = None
    misorientation_deg: Positive | None = None
    min_points: Count | None = None
    min_confidence: Number | None = None
    phase: Seed | str | None = None
    frame: Annotated[Literal["map", "oxford", "edax-1", "edax-2", "edax-3", "edax-4"], LOWER] | None = None
    stretch: Annotated[tuple[Positive, ...], Field(min_length=2, max_length=3)] | None = None
    twins: TwinsTable | None = None
    texture: Components | None = None
    phases: Annotated[tuple[PhaseTable, ...], Field(min_length=1, max_length=MOST_PHASES)] | None = None

    @field_validator("stretch")
    @classmethod
    def _moderate(cls, stretch: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if stretch and (ratio := max(stretch) / min(stretch)) > MOST_STRETCH * (1 + 1e-9):
            raise ValueError(f"its ratio is {ratio:.4g} : 1, past the limit of {MOST_STRETCH:g} : 1")
        return stretch

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        # A fit needs the fabric alone, since it is the sizes that it finds.
        if bool(self.families) == (self.file is not None) and (self.families or not self.fabric_keys):
            raise ValueError("give either families or file")
        if self.families:
            check_shares([family.fraction for family in self.families], "families'")
        made = [self.stretch, self.twins, self.texture, *(one.twins or one.texture for one in self.phases or ())]
        if self.file is not None and any(made):
            raise ValueError("stretch, twins and texture go with families; a file has its own shapes and orientations")
        sides = len(self.size_mm or (self.families and DEFAULT_SIZE_MM) or self.stretch or ())
        if self.stretch and len(self.stretch) != sides:
            raise ValueError(f"stretch has {len(self.stretch)} numbers, and size_mm {sides}; give one for each side")
        return self

    @model_validator(mode="after")
    def _known_phases(self) -> Self:
        names = [phase.name.casefold() for phase in self.phases or ()]
        if len(set(names)) < len(names):
            raise ValueError("two phases have one name")
        used = {family.phase.casefold() for family in self.families or () if family.phase}
        if unknown := sorted(used - set(names)):
            raise ValueError(f'a family has phase = "{unknown[0]}", but no [[microstructure.phases]] has that name')
        if self.file is None and (unused := sorted(set(names) - used)):
            raise ValueError(f'no family has phase = "{unused[0]}", so that phase has no share of the volume')
        return self

    @property
    def fabric_keys(self) -> list[str]:
        """Those of `FABRIC_KEYS` that are given."""
        return [key for key in FABRIC_KEYS if getattr(self, key)]

    def phase_of(self, family: FamilyTable) -> int:
        """0 for ``[material]``, and from 1 for the further `phases`."""
        names = [None, *(phase.name.casefold() for phase in self.phases or ())]
        return names.index(family.phase and family.phase.casefold())

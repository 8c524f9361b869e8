"""The tables of a study file: those of a case, which are the base of every case, and three of its own."""

import unicodedata
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from ..case.microstructure import FamilyTable
from ..case.table import LOWER, Count, FilePath, Positive, Seed, Table

MOST_CASES = 500
FEWEST_MIXES = 8
MOST_MIXES = 5000
MOST_SAMPLES = 100_000


def _one_line(text: str) -> str:
    if not text.strip():
        raise ValueError("it is empty")
    if any(unicodedata.category(letter) in ("Cc", "Zl", "Zp") for letter in text):
        raise ValueError("it must be one line of text, with no control character")
    return text.strip()


def _rising(limits: tuple[float, ...]) -> tuple[float, ...]:
    if limits[1] <= limits[0]:
        raise ValueError("give the smallest diameter, then a larger one")
    return limits


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


Name = Annotated[str, Field(max_length=200), AfterValidator(_one_line)]
Limits = Annotated[tuple[Positive, ...], Field(min_length=2, max_length=2), AfterValidator(_rising)]
Samples = Annotated[Count, Field(le=MOST_SAMPLES)]
Kind = Annotated[Literal["theory", "simulated"], LOWER]


class StudyTable(Table):
    """``[study]``: the title of the report, and the kinds of data to make and invert."""

    title: Name | None = None
    data: Annotated[tuple[Kind, ...], Field(min_length=1), BeforeValidator(_listed)] = ("theory", "simulated")


class CalibrationTable(Table):
    """``[calibration]``: further simulated mixes, which the default fit learns its model from."""

    mixes: Annotated[int, Field(strict=True, ge=FEWEST_MIXES, le=MOST_MIXES)]
    samples: Annotated[int, Field(strict=True, ge=2, le=MOST_SAMPLES)] = 32
    range_um: Limits
    seed: Seed = 1


class CaseTables(Table):
    """The tables of a case, or parts of them. They are checked once they are put together."""

    material: dict[str, Any] = Field(default_factory=dict)
    microstructure: dict[str, Any] = Field(default_factory=dict)
    simulation: dict[str, Any] = Field(default_factory=dict)
    theory: dict[str, Any] = Field(default_factory=dict)
    band: dict[str, Any] = Field(default_factory=dict)


class CaseEntry(CaseTables):
    """One of ``[[cases]]``: a name, and what differs from the base. The commonest keys need no table."""

    name: Name
    families: tuple[FamilyTable, ...] | None = None
    file: FilePath | None = None
    samples: Samples | None = None
    seed: Seed | None = None
    reference: Annotated[bool, Field(strict=True)] | None = None


class StudyFile(CaseTables):
    """The whole file."""

    study: StudyTable = StudyTable()
    calibration: CalibrationTable | None = None
    cases: Annotated[tuple[CaseEntry, ...], Field(min_length=1, max_length=MOST_CASES)]

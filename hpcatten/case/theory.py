"""The ``[theory]`` table."""

from typing import Annotated, Literal

from .table import UPPER, Table


class TheoryTable(Table):
    wave: Annotated[Literal["L", "T"], UPPER] = "L"

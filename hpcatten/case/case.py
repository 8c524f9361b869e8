"""The whole case."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import PrivateAttr

from ..errors import InputError
from .band import BandTable
from .material import MaterialTable
from .microstructure import MicrostructureTable
from .reading import validate
from .scales import check_scales
from .simulation import SimulationTable
from .syntax import read_toml
from .table import Table
from .theory import TheoryTable
from .transducer import TransducerTable

BUILT_IN = Path(__file__).with_name("built_in.toml")
"""The file of the case that `load_case` reads when it is given none."""


class Case(Table):
    """A checked case, in the units that its keys name. Its paths are absolute.

    `load_case` and `case_from_tables` make one. Each attribute is a frozen table, whose attributes are its keys.

    Attributes
    ----------
    material : MaterialTable
        The metal; ``material.crystal()`` gives it in SI units.
    microstructure : MicrostructureTable or None
        The grains: families to generate, or a file to read.
    simulation : SimulationTable
        How the samples are simulated and measured.
    theory : TheoryTable
        Which W(r) to take, and which equation to solve with it.
    band : BandTable
        The frequencies; ``band.frequencies()`` gives them in Hz.
    transducer : TransducerTable or None
        Simulates pulse-echo, in place of a plane wave.
    """

    material: MaterialTable
    microstructure: MicrostructureTable | None = None
    simulation: SimulationTable = SimulationTable()
    theory: TheoryTable = TheoryTable()
    band: BandTable = BandTable()
    transducer: TransducerTable | None = None

    _path: Path = PrivateAttr(Path("case"))

    @property
    def path(self) -> Path:
        """The file that it came from, for messages."""
        return self._path

    def grains_table(self) -> MicrostructureTable:
        """``[microstructure]``, for the commands that cannot do without it."""
        if self.microstructure is None:
            raise InputError("the table is missing; give families or file in it", self.path, "microstructure")
        return self.microstructure

    def tables(self) -> dict[str, Any]:
        """Every key that has a value, defaults included."""
        return self.model_dump(mode="json", exclude_none=True)

    def to_toml(self) -> str:
        """The full case, which `load_case` reads back."""
        return tomli_w.dumps(self.tables())

    @contextmanager
    def blame(self, place: str) -> Iterator[None]:
        """Give this case's file and `place` to any `InputError` in the block that names no file."""
        try:
            yield
        except InputError as error:
            raise error.within(self.path, place) from None


def checked_case(tables: Mapping[str, Any], overrides: Sequence[str], path: Path, text: str) -> Case:
    """A case whose keys are each in range. Its lengths are not yet compared, as they cannot be in a study's base."""
    case = validate(Case, copy.deepcopy(dict(tables)), path, text, overrides, typed=True)
    case._path = path
    return case


def stored_case(tables: dict[str, Any]) -> Case:
    """The case that a result has stored. It is not held to the ranges, which may have changed since."""
    return validate(Case, tables, Path("case"))


def case_from_tables(
    tables: Mapping[str, Any], overrides: Sequence[str] = (), path: str | PathLike[str] = "case", text: str = ""
) -> Case:
    """Make a case from nested dictionaries, with the checks that a file gets.

    Parameters
    ----------
    tables : mapping
        The keys of each table, such as ``{"material": {"name": "copper"}}``. It is left unchanged.
    overrides : sequence of str
        ``table.key=value``, as for ``--set``.
    path : str or PathLike
        The file that messages name. Paths in the tables are relative to its folder.
    text : str
        The TOML that the tables came from, so that a message can give the line.

    Returns
    -------
    Case
    """
    case = checked_case(tables, overrides, Path(path), text)
    # Theory from a model of W(r) draws no grains, so its families need not suit the grid.
    if case.microstructure is not None and case.theory.correlation == "chords":
        with case.blame("microstructure"):
            check_scales(case.microstructure)
    return case


def load_case(path: str | PathLike[str] | None = None, overrides: Sequence[str] = ()) -> Case:
    """Read and check a case file.

    Parameters
    ----------
    path : str or PathLike, optional
        A TOML file. By default it is the built-in case, whose paths are relative to the working folder.
    overrides : sequence of str
        ``table.key=value``, as for ``--set``. One that names a grain file replaces the families, and the reverse.

    Returns
    -------
    Case
    """
    tables, text = read_toml(BUILT_IN if path is None else Path(path))
    changed = {override.partition("=")[0].strip().lower() for override in overrides}
    grains = tables.get("microstructure")
    if isinstance(grains, dict):
        if "microstructure.file" in changed and grains.pop("families", None):
            grains.pop("size_mm", None)
            grains.pop("cell_um", None)
        if "microstructure.families" in changed:
            grains.pop("file", None)
            grains.pop("file_unit", None)
    return case_from_tables(tables, overrides, "the built-in case" if path is None else path, text)

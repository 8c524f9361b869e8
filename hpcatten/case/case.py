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
from .reading import read_toml, validate
from .simulation import SimulationTable
from .table import Table
from .theory import TheoryTable

BUILT_IN = Path(__file__).with_name("built_in.toml")


class Case(Table):
    """A checked case, in the units that its keys name. Its paths are absolute."""

    material: MaterialTable
    microstructure: MicrostructureTable | None = None
    simulation: SimulationTable = SimulationTable()
    theory: TheoryTable = TheoryTable()
    band: BandTable = BandTable()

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


def case_from_tables(
    tables: Mapping[str, Any], overrides: Sequence[str] = (), path: str | PathLike[str] = "case", text: str = ""
) -> Case:
    """A case from nested dictionaries. Its paths are relative to `path`, which messages name."""
    case = validate(Case, copy.deepcopy(dict(tables)), Path(path), text, overrides)
    case._path = Path(path)
    return case


def load_case(path: str | PathLike[str] | None = None, overrides: Sequence[str] = ()) -> Case:
    """Read a case file, or the built-in case, and apply ``table.key=value`` overrides.

    An override that names a grain file replaces the families, and the reverse. With the built-in case, paths
    are relative to the working folder.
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

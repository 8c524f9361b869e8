"""What makes two cases the same, in a form that later keys and later defaults leave unchanged.

A key's default must mean what the program did before the key existed. Then leaving such keys out at their defaults
gives a stored case the same identity in every later version.
"""

from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any, TypeVar

from ..formats.digest import file_digest
from .case import Case
from .table import Table

AnyTable = TypeVar("AnyTable", bound=Table)

FIRST_DEFAULTS: Mapping[str, Any] = {
    "microstructure.seed": 1,
    "microstructure.families.fraction": 1.0,
    "simulation.flux": "upwind",
    "simulation.orientations": "random",
    "simulation.shapes": "same",
    "simulation.wave": "L",
    "simulation.sides": "rollers",
    "simulation.estimator": "paper",
    "simulation.trim": True,
    "theory.wave": "L",
    "theory.correlation": "chords",
    "theory.model": "born",
    "theory.form": "spectral",
    "theory.reference": "voigt",
    "band.min_mhz": 4.0,
    "band.max_mhz": 16.0,
    "band.points": 49,
}
"""The defaults of version 1.0, whose stored identities spell them out. This table never changes."""

RUNNING_KEYS = ("simulation.samples", "simulation.teams", "simulation.checkpoint_s", "simulation.correct_impedance")
"""Keys that may change under stored samples: they say how many to run, how, and how to read their traces."""


def _lasting(value: Any, place: str, of_file: Callable[[Path], str]) -> Any:
    if isinstance(value, tuple):
        return [_lasting(item, place, of_file) for item in value]
    if not isinstance(value, Table):
        return of_file(value) if isinstance(value, Path) else value
    keys = {}
    for name, field in type(value).model_fields.items():
        key, item = f"{place}.{name}".lstrip("."), getattr(value, name)
        spelled_out = any(f"{first}.".startswith(f"{key}.") for first in FIRST_DEFAULTS)
        if item is not None and key not in RUNNING_KEYS and (spelled_out or item != field.default):
            keys[name] = _lasting(item, key, of_file)
    return keys


def lasting_tables(case: Case, of_file: Callable[[Path], str] = file_digest) -> dict[str, Any]:
    """The case's tables in JSON's types, without the `RUNNING_KEYS`. A file stands as `of_file` gives it."""
    return _lasting(case, "", of_file)


def files_of(part: Any) -> list[Path]:
    """The files that a case, or any part of one, names."""
    if isinstance(part, Table):
        part = tuple(value for _, value in part)
    if isinstance(part, tuple):
        return [path for item in part for path in files_of(item)]
    return [part] if isinstance(part, Path) else []


def flattened(tables: Mapping[str, Any]) -> dict[str, Any]:
    """Each value of `tables` under its ``table.key``."""
    return {f"{table}.{key}": value for table, keys in tables.items() for key, value in keys.items()}


def case_identity(case: Case, without: Collection[str] = ()) -> dict[str, Any]:
    """The `lasting_tables` by ``table.key``, `without` the tables that an output does not depend on."""
    return flattened({name: keys for name, keys in lasting_tables(case).items() if name not in without})


def with_first_defaults(table: AnyTable, place: str = "") -> AnyTable:
    """A case as version 1.0 read it: where a default has changed since, a key that is not given takes the first."""
    changes = {}
    for name in type(table).model_fields:
        key, value = f"{place}.{name}".lstrip("."), getattr(table, name)
        if isinstance(value, Table):
            first = with_first_defaults(value, key)
        else:
            first = value if name in table.model_fields_set else FIRST_DEFAULTS.get(key, value)
        if first != value:
            changes[name] = first
    if not changes:
        return table
    copied = table.model_copy(update=changes)
    copied.model_fields_set.intersection_update(table.model_fields_set)  # A band that is not given follows the pulse.
    return copied

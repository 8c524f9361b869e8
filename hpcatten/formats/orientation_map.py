"""What the EBSD formats share: points with a place, a phase and an orientation, in rows of text."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import InputError

MOST_BYTES = 1_000_000_000
UNINDEXED = -1

_CHUNK = 1 << 20


@dataclass(frozen=True)
class Phase:
    """`symmetry` is "cubic", "hexagonal", "other", or empty if the file does not say."""

    number: int
    name: str
    symmetry: str


@dataclass(frozen=True, eq=False)
class OrientationMap:
    """The points of a map, in the file's order.

    Attributes
    ----------
    position : (points, 2) x and y in µm.
    euler : (points, 3) Bunge angles in radians, in the vendor's sample frame. A hexagonal crystal has x along a.
    phase : (points) indices into `phases`, or `UNINDEXED`.
    frame : the name of the sample frame that files of this kind have.
    confidence : (points) the confidence index, where the format has one.
    declared_points, declared_step : what the header claims, if it does.
    """

    position: np.ndarray
    euler: np.ndarray
    phase: np.ndarray
    phases: tuple[Phase, ...]
    frame: str
    confidence: np.ndarray | None = None
    declared_points: int | None = None
    declared_step: float | None = None


def header_number(text: str | None) -> float | None:
    """A positive number in a header, with a decimal point or comma; None for anything else."""
    found = re.match(r"\s*([0-9]{1,12}(?:[.,][0-9]*)?(?:[eE][-+]?[0-9]{1,2})?)(?![\w.])", text or "")
    return (float(found[1].replace(",", ".")) or None) if found else None


def _plain(rows: str) -> str:
    """Rows with decimal points and with spaces between the fields."""
    first = rows.lstrip(" \t\n,;")[:2000].partition("\n")[0]
    commas_separate = "." in first or not re.search(r"\S[ \t;]+\S", first)
    return rows.replace(",", " " if commas_separate else ".").replace(";", " ").replace('"', " ")


def _fault(rows: str, first_line: int, columns: Sequence[int], width: int) -> InputError:
    for number, line in enumerate(rows.split("\n"), first_line):
        fields = line.partition("#")[0].split()
        if fields and len(fields) < width:
            cause = f"the row has {len(fields)} fields, and {width} are needed; the file is cut short or damaged"
            return InputError(cause, place=f"line {number}")
        for column in columns if fields else ():
            if not re.fullmatch(r"[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?|nan|inf)", fields[column], re.I):
                return InputError(
                    f"{fields[column][:20]!r} is not a number", place=f"line {number}, column {column + 1}"
                )
    return InputError("the rows are not a table of numbers", place=f"line {first_line}")


def first_row(text: str, start: int) -> list[str]:
    """The fields of the first row at or after `start`."""
    return _plain(text[start : start + 100_000]).lstrip().partition("\n")[0].split()


def read_rows(text: str, start: int, columns: Sequence[int]) -> np.ndarray:
    """The given `columns` of the rows from character `start` on, as (rows, columns). Other columns may hold anything."""
    width = len(first_row(text, start))
    last = _plain(text[max(start, text.rfind("\n") + 1) :]).split()
    if 0 < len(last) < width and not last[0].startswith("#"):
        cause = f"the last row has {len(last)} of {width} fields; the file is cut short"
        raise InputError(cause, place=f"line {text.count(chr(10)) + 1}")
    parts = []
    while start < len(text):
        stop = text.find("\n", start + _CHUNK) + 1 or len(text)
        rows = _plain(text[start:stop])
        try:
            if re.search(r"^[^\S\n]*[^#\s]", rows, re.MULTILINE):
                parts.append(np.loadtxt(io.StringIO(rows), usecols=columns, ndmin=2))
        except ValueError:
            raise _fault(rows, text.count("\n", 0, start) + 1, columns, max(columns) + 1) from None
        start = stop
    if not parts:
        raise InputError("it has a header but no points; the file is cut short")
    return np.concatenate(parts)

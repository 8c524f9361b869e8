"""Keeps one input's output from overwriting another's.

An HDF5 file holds its case. A CSV or JSON file has no room for one, so ``NAME.origin`` lies beside it.
"""

import hashlib
from pathlib import Path

from ..errors import InputError
from ..formats.atomic import write_text


def _record_of(output: Path) -> Path:
    return output.with_name(output.name + ".origin")


def file_digest(path: Path) -> str:
    """The SHA-256 of a file, to tell an edited input from the one that was used."""
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def check_origin(output: Path, origin: str, force: bool) -> None:
    """Refuse, before any work, to overwrite an `output` that did not come from `origin` (any text)."""
    if output.is_dir():
        raise InputError("this is a folder; give the name of a file", output)
    if force or not output.exists() or output.stat().st_size == 0:
        return
    record = _record_of(output)
    if not record.is_file() or record.read_bytes() != origin.encode():
        raise InputError("it exists and came from other input; choose another name, or add --force", output)


def record_origin(output: Path, origin: str) -> None:
    """Note where `output` came from. Call it once the output is written."""
    write_text(_record_of(output), origin)

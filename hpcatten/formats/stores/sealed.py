"""Arrays in a ``.npz`` file that is written whole and checked as it is read: a run's unfinished work.

Zip keeps a CRC of every member, so damage anywhere shows as an error, never as wrong numbers.
"""

import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..atomic import whole_file

FORMAT_VERSION = 2
"""Format 2 may hold a sample in tiles."""


def write_sealed(path: Path, arrays: Iterable[tuple[str, np.ndarray]]) -> None:
    """Write named arrays, holding one at a time."""
    with whole_file(path) as draft, zipfile.ZipFile(draft, "w") as archive:
        with archive.open("format_version.npy", "w") as member:
            np.save(member, FORMAT_VERSION)
        for name, values in arrays:
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, values)


@contextmanager
def open_sealed(path: Path, remedy: str) -> Iterator[tuple[list[str], Callable[[str], np.ndarray]]]:
    """Yield the arrays' names and a function that reads one. The error for a damaged file ends with `remedy`."""
    try:
        with zipfile.ZipFile(path) as archive:

            def read(name: str) -> np.ndarray:
                return np.load(BytesIO(archive.read(f"{name}.npy")))

            version = int(read("format_version"))
            if version > FORMAT_VERSION:
                raise InputError(f"it has format {version}, from a later release. {remedy}", path)
            yield [name.removesuffix(".npy") for name in archive.namelist()], read
    except InputError:
        raise
    except (zipfile.BadZipFile, OSError, KeyError, ValueError, EOFError, RuntimeError) as error:
        raise InputError(f"it is damaged ({error}). {remedy}", path) from error

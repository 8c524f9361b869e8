"""The one guard that keeps one input's output from overwriting another's.

An output's origin is all that decides it, by name, with each input file standing as the digest of its content. An HDF5
file holds its own origin, a folder holds a record of it, and any other file has ``NAME.origin`` beside it.
"""

import json
import re
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..formats.atomic import write_text
from ..formats.digest import file_digest

if TYPE_CHECKING:
    from ..case import Case

Origin = Mapping[str, Any]

MOST_BYTES = 10_000_000


def origin_of_files(paths: Sequence[Path], choices: Sequence[str | None] = ()) -> Origin:
    """The origin of what is read from `paths`. `choices` pick parts of them, such as a channel."""
    return {"the input": [*map(file_digest, paths), *filter(None, choices)]}


def case_record(case: "Case") -> str:
    """The full case as TOML, with the digest of each file that it names in a comment."""
    from ..case.identity import files_of

    return case.to_toml() + "".join(f"# {file_digest(path)}\n" for path in files_of(case))


def _origin_of_case(text: str) -> Origin:
    from ..case import stored_case
    from ..case.identity import flattened, lasting_tables

    tables, digests = tomllib.loads(text), re.findall(r"(?m)^# ([0-9a-f]{64})$", text)

    def as_it_was(path: Path) -> str:
        return file_digest(path) if not digests or file_digest(path) in digests else "another content"

    lasting = lasting_tables(stored_case(tables), as_it_was)
    sample = re.match(r"# homogenize, sample (\d+)", text)
    return flattened({name: lasting[name] for name in tables}) | ({"sample": int(sample[1])} if sample else {})


def read_origin(text: str) -> Origin | None:
    """The origin that a record states: as JSON, as a `case_record`, or as version 1.0 listed measure's inputs."""
    try:
        if text.startswith("{"):
            record = json.loads(text)
            if not all(isinstance(value, dict) for value in record.values()):
                return record
            from ..case.identity import flattened

            return flattened(record)
        if text.startswith("measure\n"):
            lines = text.splitlines()[1:]
            paths = [line for line in lines if Path(line).is_file()]
            return origin_of_files([*map(Path, paths)], lines[len(paths) :])
        return _origin_of_case(text)
    except (ValueError, OSError, RecursionError):
        return None


def differences(stored: Origin, origin: Origin) -> list[str]:
    """The names whose values differ. A name that is absent counts as None."""
    ours = json.loads(json.dumps(origin))
    return [name for name in sorted(stored.keys() | ours.keys()) if stored.get(name) != ours.get(name)]


def require_origin(output: Path, stored: Origin | None, origin: Origin, kind: str = "case") -> None:
    """Refuse an `output` whose `stored` origin is unknown, or is not `origin`."""
    if stored is None:
        cause = "it exists and came from other input"
    elif not (changed := differences(stored, origin)):
        return
    elif all(origin.get(name) is None for name in changed):
        cause = f"it came from a different {kind}, whose {changed[0]} this one lacks"
    else:
        names = ", ".join(changed[:6]) + ", …" * (len(changed) > 6)
        cause = f"it came from a different {kind} ({names} {'differs' if len(changed) == 1 else 'differ'})"
    raise InputError(f"{cause}; choose another name, or add --force to replace it", output)


def recorded_origin(record: Path) -> Origin | None:
    """The origin in a file of its own; None if that is absent or damaged."""
    if not record.is_file() or record.stat().st_size > MOST_BYTES:
        return None
    return read_origin(record.read_text("utf-8", errors="replace"))


def _record_of(output: Path) -> Path:
    return output.with_name(output.name + ".origin")


def stored_origin(output: Path) -> Origin | None:
    """Where a file came from, as it or the record beside it says."""
    if output.suffix.lower() not in (".h5", ".hdf5"):
        return recorded_origin(_record_of(output))
    from ..formats.stores.hdf5 import open_any, text_attribute

    try:
        with open_any(output) as file:
            return read_origin(text_attribute(file, "identity") or text_attribute(file, "case"))
    except InputError:
        return None


def check_origin(
    output: Path, origin: Origin, force: bool, companions: Sequence[Path] = (), kind: str = "case"
) -> None:
    """Refuse, before any work, to overwrite an `output` that did not come from `origin`.

    Its `companions`, such as a plot, have no record of their own: they are the output's if that is there.
    """
    for path in (output,) if output.exists() else companions:
        if path.is_dir():
            raise InputError("this is a folder; give the name of a file", path)
        if not force and path.exists() and path.stat().st_size > 0:
            require_origin(path, stored_origin(path), origin, kind)


def record_origin(output: Path, origin: Origin) -> None:
    """Note where `output` came from. Call it once the output is written."""
    write_text(_record_of(output), json.dumps(origin, indent=0) + "\n")

"""What the ranks of a job assume of each other: one program, one input, one folder and one vector width.

Every function is collective, and raises the same `InputError` on all ranks.
"""

import hashlib
import socket
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..case import Case
from ..case.identity import flattened
from ..errors import InputError, warn
from ..formats.atomic import draft_of, write_failure
from ..formats.digest import file_digest
from ..kernels import LANES, available_widths, chosen_width, using_width
from ..team import Team, on_each, on_first
from ..version import __version__

PACKAGE = Path(__file__).resolve().parents[1]
SOURCES = (".py", ".json", ".toml", ".csv")
"""The parts of the package that decide a result and that every installation has. Compiled kernels vary by machine."""

SAME_PROGRAM = "Every node must load the same environment"
SAME_INPUT = "Every rank must be given the same input"


def _refuse_differences(reports: Sequence[tuple[str, Mapping[str, Any]]], advice: str) -> None:
    """`reports` holds each rank's host and facts. A fact that a rank leaves out is not compared."""
    first: dict[str, tuple[Any, str]] = {}
    for rank, (host, facts) in enumerate(reports):
        for name, value in facts.items():
            other, whose = first.setdefault(name, (value, f"rank {rank} ({host})"))
            if value != other:
                sides = f"{whose} has {other}, and rank {rank} ({host}) has {value}"
                raise InputError(f"the ranks differ in {name}: {sides}. {advice}")


def require_same(team: Team, facts: Mapping[str, Any], advice: str = SAME_INPUT) -> None:
    """Refuse ranks whose `facts` differ. Each fact is under the words that a message has for it."""
    _refuse_differences(team.allgather((socket.gethostname(), facts)), advice)


def _copy_of(path: Path) -> tuple[object, ...] | None:
    with suppress(OSError, ValueError):
        status = path.stat()
        return socket.gethostname(), status.st_dev, status.st_ino
    return None


@cache
def _package_digest() -> str:
    names = sorted(path.relative_to(PACKAGE) for path in PACKAGE.rglob("*") if path.suffix in SOURCES)
    return hashlib.sha256(repr([(str(name), file_digest(PACKAGE / name)) for name in names]).encode()).hexdigest()


def require_same_files(team: Team, paths: Mapping[str, Path], advice: str = SAME_INPUT) -> None:
    """Refuse ranks whose files differ in content. One rank a machine reads each, and none if all have one copy.

    A rank that lacks a file has nothing to differ in: it is sent what it needs, or it says so when it looks.
    """
    own = {name: _copy_of(path) for name, path in paths.items()}
    everyones = team.allgather(own)

    def digests() -> dict[str, str]:
        found = {}
        for name, path in paths.items():
            copies = [theirs.get(name) for theirs in everyones]
            if own[name] and len(set(copies) - {None}) > 1 and copies.index(own[name]) == team.rank:
                found[name] = _package_digest() if path == PACKAGE else file_digest(path)
        return {name: f"SHA-256 {digest[:12]}" for name, digest in found.items() if digest}

    require_same(team, on_each(team, digests), advice)


def require_same_program(team: Team) -> None:
    """Refuse ranks with another hpcatten, or another NumPy, whose random streams may change between versions."""
    require_same(team, {"hpcatten's version": __version__, "NumPy's version": np.__version__}, SAME_PROGRAM)
    require_same_files(team, {"hpcatten's source files": PACKAGE}, SAME_PROGRAM)


def require_same_cases(team: Team, cases: Mapping[str, Case]) -> None:
    """Refuse ranks that differ in the program, in a key of `cases` or in a file that it names.

    Each case is under its name in a study, or under "".
    """
    if team.size == 1:
        return
    require_same_program(team)
    require_same(team, {"the number of cases": len(cases)})
    files: dict[Path, str] = {}
    facts: dict[str, Any] = {}
    for number, (name, case) in enumerate(cases.items(), 1):
        words, tables = (
            name and f' of case "{name}"',
            {table: keys for table, keys in case.model_dump().items() if keys},
        )
        facts |= {f"the name of case {number}": name, f"the tables{words}": ", ".join(tables)}
        for key, value in flattened(tables).items():
            if isinstance(value, Path):
                value = f"the file of {files.setdefault(value, key + words)}"
            facts[key + words] = "none" if value is None else value
    # A study has thousands of keys. They travel only if their digests differ.
    if len(set(team.allgather(hashlib.sha256(repr(facts).encode()).digest()))) > 1:
        require_same(team, facts)
    require_same_files(team, {f"the content of {key}": path for path, key in files.items()})


def require_same_folder(team: Team, folder: Path) -> None:
    """Refuse ranks that do not see rank 0's `folder`, as on a node's own disk, where an older run's files may lie."""
    if team.size == 1:
        return

    def leave_mark() -> Path:
        try:
            (mark := draft_of(folder / "ranks")).touch()
        except OSError as error:
            raise write_failure(error, folder) from error
        return mark

    def look() -> None:
        if not (folder / mark.name).exists():
            cause = f"rank {team.rank} ({socket.gethostname()}) does not see the folder that rank 0 writes to"
            raise InputError(f"{cause}; choose one on a file system that all nodes share", folder)

    mark = on_first(team, leave_mark)
    try:
        on_each(team, look)
    finally:
        if team.rank == 0:
            mark.unlink(missing_ok=True)


@contextmanager
def common_width(team: Team) -> Iterator[None]:
    """Inside the block all ranks use one vector width, since halos travel in a layout that depends on it.

    It is the widest that each has and that none would stay below. "portable" is always there.
    """
    choices = team.allgather(on_each(team, lambda: (chosen_width(), tuple(available_widths()))))
    kinds = set(choices)
    width = next(one for one in LANES if all(one in has and LANES[one] <= LANES[own] for own, has in kinds))
    if wider := sorted({own for own, _ in kinds} - {width}):
        count = sum(own != width for own, _ in choices)
        warn(f"the ranks differ in vector width, so all use {width}; {count} of them would use {' or '.join(wider)}")
    with using_width(width):
        yield

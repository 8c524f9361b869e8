"""The frame of a command: common flags in; a summary, warnings and an exit status out."""

import argparse
import atexit
import gc
import json
import math
import sys
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import numpy as np

from ..errors import HpcattenError, HpcattenWarning, InputError, with_flags
from ..ranges import Range

Flags = Mapping[str, str]
"""A command's flag for each Python parameter that a message may name. See `hpcatten.errors`."""

CURVE_FLAGS: Flags = {"frequency_unit": "--frequency-unit", "alpha_unit": "--alpha-unit"}
"""Those of any command that reads a curve, and of one that lists no flags of its own."""


@dataclass(frozen=True)
class Report:
    """What a command has to say: `summary` with ``--json``, `text` without."""

    summary: Mapping[str, Any]
    text: str


def make_parser(name: str, description: str, *, case: bool = False, writes: bool = True) -> argparse.ArgumentParser:
    """A parser with ``--json``, ``--set`` if the command takes a `case`, and ``--force`` if it `writes`."""
    parser = argparse.ArgumentParser(prog=f"hpcatten {name}", description=description)
    parser.add_argument("--json", action="store_true", help="print the summary as one JSON object")
    if case:
        parser.add_argument(
            "--set", action="append", default=[], metavar="TABLE.KEY=VALUE", help="override a key; may repeat"
        )
    if writes:
        parser.add_argument("--force", action="store_true", help="overwrite output that came from other input")
    return parser


def check_ranges(arguments: argparse.Namespace, ranges: Mapping[str, Range]) -> None:
    """Refuse a number outside the range of its flag, and name the likely slip. An absent flag passes."""
    for flag, limits in ranges.items():
        given = getattr(arguments, flag[2:].replace("-", "_"), None)
        for value in [] if given is None else np.ravel(np.array(given, object)):
            try:
                limits.check(value)
            except ValueError as error:
                raise InputError(str(error), place=flag) from None


def plain(value: Any) -> Any:
    """`value` in JSON's own types. A number that is not finite becomes null."""
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, PurePath) else value


def describe_failure(error: BaseException, flags: Flags | None = None) -> tuple[str, int] | None:
    """The one message and the exit status for a failure with a known cause; None for a bug."""
    if isinstance(error, HpcattenError):
        return with_flags(f"error: {error}", flags or CURVE_FLAGS), error.exit_status
    if isinstance(error, OSError):
        wrong_path = FileNotFoundError | FileExistsError | IsADirectoryError | NotADirectoryError | PermissionError
        where = f"{error.filename}: " if error.filename else ""
        return f"error: {where}{error.strerror or error}", 2 if isinstance(error, wrong_path) else 1
    if isinstance(error, MemoryError):
        return f"error: out of memory. {error}".rstrip(), 1
    if isinstance(error, KeyboardInterrupt):
        return "interrupted", 130
    return None


def report(work: Callable[[], Report], *, as_json: bool, speaks: bool = True, flags: Flags | None = None) -> None:
    """Run `work` and print its warnings and its report. Only one MPI rank `speaks`."""
    atexit.register(gc.freeze)  # Python need not search the libraries' objects for garbage as it leaves.
    seen: list[str] = []
    show_other = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        if not issubclass(category, HpcattenWarning):
            show_other(message, category, *where, **more)
        elif speaks and (text := with_flags(str(message), flags or CURVE_FLAGS)) not in seen:
            seen.append(text)
            print(f"warning: {text}", file=sys.stderr, flush=True)

    with warnings.catch_warnings():
        warnings.simplefilter("always", HpcattenWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        result = work()
    if speaks:
        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(errors="replace")  # A batch job's locale may have no µ.
        print(json.dumps(plain({**result.summary, "warnings": seen})) if as_json else result.text, flush=True)


def run(work: Callable[[], Report], *, as_json: bool, flags: Flags | None = None) -> int:
    """Run a serial command and return its exit status."""
    try:
        report(work, as_json=as_json, flags=flags)
    except BaseException as error:
        known = describe_failure(error, flags)
        if known is None:
            raise
        print(known[0], file=sys.stderr)
        return known[1]
    return 0

"""From a TOML file and ``--set`` to checked tables, with one message that names the file, line, key and cause."""

import difflib
import re
import tomllib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from ..errors import InputError
from ..formats.text import read_text

MOST_BYTES = 1_000_000

Model = TypeVar("Model", bound=BaseModel)
Location = tuple[int | str, ...]

_TYPESET = str.maketrans({"“": '"', "”": '"', "‘": "'", "’": "'", "\u00a0": " ", "−": "-"})
_CAUSES = {
    "missing": "it is missing",
    "tuple_type": "it should be a list in square brackets",
    "model_type": "it should be a table",
    "path_type": "it should be a file name in quotes",
}


def _lower_keys(value: Any, path: Path | str) -> Any:
    if isinstance(value, list):
        return [_lower_keys(item, path) for item in value]
    if not isinstance(value, dict):
        return value
    lowered = {key.lower(): _lower_keys(item, path) for key, item in value.items()}
    if len(lowered) < len(value):
        keys = [key.lower() for key in value]
        raise InputError("it is given twice, in different letter case", path, max(keys, key=keys.count))
    return lowered


def _parse(text: str) -> dict[str, Any]:
    """TOML, also where a word processor has curled its quotes. An error is that of the text as it stands."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        plain = text.translate(_TYPESET)
        if plain != text:
            with suppress(tomllib.TOMLDecodeError):
                return _parse(plain)
        raise
    except RecursionError:
        raise InputError("its lists are nested too deeply") from None
    except ValueError:
        raise InputError("it holds a number with too many digits") from None


def read_toml(path: Path) -> tuple[dict[str, Any], str]:
    """The tables of a file, with their keys in lower case, and its text."""
    text = read_text(path, MOST_BYTES)
    try:
        return _lower_keys(_parse(text), path), text
    except tomllib.TOMLDecodeError as error:
        problem = str(error)
    except InputError as error:
        raise error.within(path) from None
    found = re.fullmatch(r"(.*) \(at (line (\d+), column \d+)\)", problem)
    if not found:
        raise InputError(f"not valid TOML: {problem}", path)
    line = text.split("\n")[int(found[3]) - 1].strip()
    hint = ""
    if re.search(r"=\s*-?\d+,\d", line):
        hint = "; write decimals with a point"
    elif re.search(r'"[^"]*\\', line):
        hint = "; write a path with forward slashes"
    elif re.search(r"=\s*[^\W\d]", line):
        hint = "; text needs quotes"
    raise InputError(f"not valid TOML ({found[1]}) in `{line[:80]}`{hint}", path, found[2])


def apply_override(tables: dict[str, Any], override: str) -> Location:
    """Set ``table.key=value`` in place, and return where. A value that is not TOML is taken as text."""
    name, equals, text = override.partition("=")
    keys = name.strip().lower().split(".")
    if not equals or not all(keys):
        raise InputError("write it as table.key=value", "--set", override)
    try:
        value = _lower_keys(_parse(f"value = {text}")["value"], "--set")
    except InputError as error:
        raise error.within("--set", name) from None
    except tomllib.TOMLDecodeError:
        value = text.strip()
    location: list[int | str] = []
    holder: Any = tables
    for key in keys:
        if location:
            holder = holder.setdefault(location[-1], {}) if isinstance(holder, dict) else holder[location[-1]]
        if isinstance(holder, list) and key.isdecimal() and int(key) < len(holder):
            location.append(int(key))
        elif isinstance(holder, dict):
            location.append(key)
        else:
            raise InputError(f"{dotted(tuple(location))} has no part {key}", "--set", override)
    holder[location[-1]] = value
    return tuple(location)


def dotted(location: Location) -> str:
    """A key's place as ``--set`` spells it."""
    return ".".join(map(str, location))


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _unknown_key(model: type[BaseModel], location: Location) -> str:
    """Name the nearest key of the same table, or else the table that the key belongs in."""
    table = model
    for key in location[:-1]:
        if isinstance(key, str) and key in table.model_fields:
            table = next(_models_in(table.model_fields[key].annotation), table)
    name = str(location[-1])
    for other, field in model.model_fields.items():
        if any(name in inner.model_fields for inner in _models_in(field.annotation)):
            return f"unknown key here; it belongs in [{other}]"
    known = list(table.model_fields)
    if nearest := difflib.get_close_matches(name, known, 1, 0.5):
        return f"unknown key; did you mean {nearest[0]}?"
    return f"unknown key; the known ones are {', '.join(known)}"


def _line_of(text: str, location: Location) -> int | None:
    """The line of the deepest part of `location` that the text spells out."""
    text = re.sub(r"#.*", "", text)
    position, repeats = None, 0
    for key in location:
        if isinstance(key, int):
            repeats = key
            continue
        pattern = re.compile(rf"(?<![\w-]){re.escape(key)}(?=\s*[=\].])", re.IGNORECASE)
        matches = list(pattern.finditer(text, position or 0))
        if not matches:
            break
        position, repeats = matches[min(repeats, len(matches) - 1)].start(), 0
    return None if position is None else text.count("\n", 0, position) + 1


def validate(
    model: type[Model], tables: dict[str, Any], path: Path, text: str = "", overrides: Sequence[str] = ()
) -> Model:
    """Apply `overrides` to `tables`, which came from `text` at `path`, and check them against `model`."""
    overridden = [apply_override(tables, override) for override in overrides]
    try:
        return model.model_validate(tables, context={"folder": path.parent})
    except ValidationError as failure:
        # A misspelt key also makes its right spelling missing: name the cause, not the effect.
        error = min(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
    location = error["loc"]
    if error["type"] == "extra_forbidden":
        cause = _unknown_key(model, location)
    elif error["type"] == "value_error":
        cause = str(error["ctx"]["error"])
    else:
        cause = _CAUSES.get(error["type"]) or re.sub(r"^(Input|Tuple|String)", "it", error["msg"])
        if error["type"] not in ("missing", "too_short", "too_long"):
            cause = f"{cause}, not {str(error['input'])[:60]!r}"
        if error["type"] in ("float_type", "int_type") and isinstance(error["input"], str):
            cause += "; a number takes no quotes, unit or comma"
    if any(all(a == b for a, b in zip(location, place, strict=False)) for place in overridden):
        where = f"{dotted(location)} (with --set)"
    else:
        line = _line_of(text, location)
        where = f"line {line}, {dotted(location)}" if line else dotted(location)
    raise InputError(cause, path, where.strip() or None)

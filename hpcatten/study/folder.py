"""A study's folder: the names in it, and whose it is."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from ..case.identity import lasting_tables, with_first_defaults
from ..errors import InputError
from ..formats.atomic import write_text
from ..formats.digest import file_digest
from ..invert import MODEL_FILE
from ..shell.origin import recorded_origin, require_origin
from .study import Member, Study

RECORD = "study.origin"
RESULTS_CSV = "results.csv"
RESULTS_JSON = "results.json"
REPORT = "report.html"
ANALYSIS_FILES = (RESULTS_CSV, RESULTS_JSON, REPORT, MODEL_FILE)


def _origin(study: Study, of_file: Callable[[Path], str] = file_digest) -> dict[str, str]:
    """A digest of each part of the study, by the words that a message has for it."""
    record = {f"{kind} data": "" for kind in study.data}
    for member in (*study.cases, *study.calibration):
        tables = json.dumps(lasting_tables(member.case, of_file), sort_keys=True)
        record[f'case "{member.name}"'] = hashlib.sha256(tables.encode()).hexdigest()[:16]
    return record


def _refusal(study: Study, folder: Path) -> InputError | None:
    """Why the folder is another study's. More cases, samples or kinds of data still make the same study."""
    present = [folder / name for name in (*ANALYSIS_FILES, RECORD) if (folder / name).exists()]
    if not present:
        return None
    stored, origin = recorded_origin(folder / RECORD), _origin(study)
    by_path = _origin(study, str)  # As version 1.0 knew files. Each case's own folder still checks their content.
    ours = {
        part: digest if by_path.get(part) == digest else origin.get(part) for part, digest in (stored or {}).items()
    }
    try:
        require_origin(present[0] if stored is None else folder, stored, ours, "study")
    except InputError as error:
        return error
    return None


def resumed_study(study: Study, folder: Path) -> Study:
    """`study`, with the defaults that it was started with if `folder` holds it and they have changed since."""

    def as_first(members: tuple[Member, ...]) -> tuple[Member, ...]:
        return tuple(replace(member, case=with_first_defaults(member.case)) for member in members)

    if _refusal(study, folder) is None:
        return study
    first = replace(study, cases=as_first(study.cases), calibration=as_first(study.calibration))
    return study if _refusal(first, folder) else first


def check_folder(study: Study, folder: Path, force: bool) -> None:
    """Refuse a folder that holds another study."""
    if folder.exists() and not folder.is_dir():
        raise InputError("this is a file; give the name of a folder", folder)
    if not force and (refusal := _refusal(study, folder)):
        raise refusal


def claim_folder(study: Study, folder: Path) -> None:
    """Mark a checked folder as this study's. Another study's results go, lest they pass for this one's.

    The tasks of a job array may all do so at once: they write the same bytes.
    """
    if _refusal(study, folder):
        for name in ANALYSIS_FILES:
            (folder / name).unlink(missing_ok=True)
    write_text(folder / RECORD, json.dumps(_origin(study), indent=0))

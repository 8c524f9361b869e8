"""A study's folder: the names in it, and whose it is."""

import hashlib
import json
from pathlib import Path

from ..errors import InputError
from ..formats.atomic import write_text
from ..invert import MODEL_FILE
from .study import Study, lasting_tables

RECORD = "study.origin"
RESULTS_CSV = "results.csv"
RESULTS_JSON = "results.json"
REPORT = "report.html"
ANALYSIS_FILES = (RESULTS_CSV, RESULTS_JSON, REPORT, MODEL_FILE)


def _record_of(study: Study) -> dict[str, str]:
    """A digest of each part of the study, by the words that a message has for it."""
    record = {f"{kind} data": "" for kind in study.data}
    for member in (*study.cases, *study.calibration):
        tables = json.dumps(lasting_tables(member.case), sort_keys=True)
        record[f'case "{member.name}"'] = hashlib.sha256(tables.encode()).hexdigest()[:16]
    return record


def _conflict(study: Study, folder: Path) -> str | None:
    """Why the folder is another study's. More cases, samples or kinds of data still make the same study."""
    try:
        earlier = dict(json.loads((folder / RECORD).read_bytes()))
    except FileNotFoundError:
        present = [name for name in ANALYSIS_FILES if (folder / name).exists()]
        return f"its {present[0]} came from other input" if present else None
    except (ValueError, TypeError):
        return f"its {RECORD} is damaged"
    record = _record_of(study)
    for part, digest in earlier.items():
        if record.get(part) != digest:
            return f"it holds another study, whose {part} {'differs' if part in record else 'this one lacks'}"
    return None


def check_folder(study: Study, folder: Path, force: bool) -> None:
    """Refuse a folder that holds another study."""
    if folder.exists() and not folder.is_dir():
        raise InputError("this is a file; give the name of a folder", folder)
    if not force and (conflict := _conflict(study, folder)):
        raise InputError(f"{conflict}; choose another folder, or add --force", folder)


def claim_folder(study: Study, folder: Path) -> None:
    """Mark a checked folder as this study's. Another study's results go, lest they pass for this one's.

    The tasks of a job array may all do so at once: they write the same bytes.
    """
    if _conflict(study, folder):
        for name in ANALYSIS_FILES:
            (folder / name).unlink(missing_ok=True)
    write_text(folder / RECORD, json.dumps(_record_of(study), indent=0))

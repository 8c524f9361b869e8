"""Text as people save it: the one place where bytes become a string."""

import codecs
from pathlib import Path

from ..errors import InputError

MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def check_file(path: Path, most_bytes: int) -> int:
    """The size of a file that must exist, hold something and keep within `most_bytes`."""
    if not path.is_file():
        raise InputError("it is a folder, not a file" if path.is_dir() else "no such file", path)
    size = path.stat().st_size
    if size == 0:
        raise InputError("the file is empty", path)
    if size > most_bytes:
        raise InputError(f"it holds {size / 1e6:,.1f} MB, past the limit of {most_bytes / 1e6:,.0f} MB", path)
    return size


def read_text(path: Path, most_bytes: int) -> str:
    """The file's text with ``\\n`` line ends: UTF-8, UTF-16 or UTF-32, and otherwise Windows-1252."""
    check_file(path, most_bytes)
    raw = path.read_bytes()
    encoding = next((name for mark, name in MARKS if raw.startswith(mark)), "utf-8-sig")
    if encoding == "utf-8-sig" and raw[:400].count(0) > len(raw[:400]) / 4:
        encoding = "utf-16-le" if raw[1:400:2].count(0) > raw[0:400:2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8-sig":
            raise InputError(f"it is not whole {encoding.upper()} text", path, f"byte {error.start}") from error
        text = raw.decode("cp1252", errors="replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")

"""Run the commands on a page of the manual, and compare what they print with what the page shows.

    python -m tests.docs.pages [PAGE ...]    writes today's output and pictures into the pages

On such a page:

- a ``toml`` block whose first line is ``# NAME`` is saved as that file;
- an ``sh`` or ``python`` block is run, unless ``<!-- not run -->`` is on the line above it;
- a ``text`` block shows what the last block that ran printed, and one line of "…" in it stands for lines left out;
- ``<!-- from FILE -->`` above a picture says which output file that is.
"""

import contextlib
import io
import os
import re
import runpy
import shlex
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

from PIL import Image

from hpcatten.__main__ import main as hpcatten
from tests.conftest import ROOT

DOCS = ROOT / "docs"
PAGES = {
    "tutorial.md": {},
    "how-to/oscilloscope.md": {},
    "how-to/invert.md": {},
    "how-to/fabric.md": {},
    "how-to/ebsd.md": {"ebsd_316L_500x500.ang": "ebsd/316L_square.ang"},
    "reference/api.md": {},
}
"""Each page that is run, with the public sample files that it reads."""

TOLERANCE = 0.01
"""A number may differ by this share, or by one in its last decimal, since rounding differs between processors."""
SAMPLED = " by volume, ASTM "
"""In a text with this, whole numbers are rounded Monte Carlo estimates, and their last digit counts as a decimal."""

BLOCK = re.compile(r"(?ms)^(?P<skip><!-- not run -->\n)?```(?P<kind>\S*)\n(?P<body>.*?)^```$")
PICTURE = re.compile(r"<!-- from (\S+) -->\n!\[.*\]\((.*)\)")
NUMBER = re.compile(r"(-?\d+(?:,\d{3})*(?:\.\d+)?)")
OF_THE_MACHINE = re.compile(r"(?<= rank) \(\w+\)| in [\d.]+ s(?=\.)")
"""The vector width and the time taken, which a page leaves out."""
MORE = "…\n"


def _run_line(line: str) -> None:
    program, *arguments = shlex.split(line, comments=True)
    if program == "hpcatten":
        assert hpcatten(arguments) == 0, line
    else:
        assert program == "python", f"only hpcatten and python can be run: {line}"
        with mock.patch.object(sys, "argv", arguments):
            runpy.run_path(arguments[0], run_name="__main__")


def _printed_by(kind: str, body: str) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as stream:
        if kind == "python":
            exec(body, {})
        else:
            for line in body.replace("\\\n", " ").splitlines():
                _run_line(line)
    return "".join(f"{line.rstrip()}\n" for line in OF_THE_MACHINE.sub("", stream.getvalue()).splitlines())


def _cut_like(shown: str, printed: str) -> str:
    """`printed`, with as many lines before and after the "…" as `shown` has."""
    if MORE not in (kept := shown.splitlines(True)):
        return printed
    lines, before = printed.splitlines(True), kept.index(MORE)
    return "".join([*lines[:before], MORE, *lines[len(lines) - len(kept[before + 1 :]) :]])


def run_page(text: str, folder: Path) -> Iterator[tuple[re.Match, str]]:
    """Run a page in `folder`, and give each of its ``text`` blocks with what it should hold."""
    for name in ("examples", "inputs"):
        (folder / name).symlink_to(ROOT / name)
    printed = ""
    for block in BLOCK.finditer(text):
        kind, body = block["kind"], block["body"]
        if kind == "toml" and (name := re.match(r"# (\S+)\n", body)):
            (folder / name[1]).write_text(body, encoding="utf-8")
        elif kind in ("sh", "python") and not block["skip"]:
            with contextlib.chdir(folder):
                printed = _printed_by(kind, body)
        elif kind == "text":
            yield block, _cut_like(body, printed)


def pictures(text: str, folder: Path) -> Iterator[tuple[Path, str]]:
    """Each picture that the page's commands must have drawn, and its address on the page."""
    for pattern, address in PICTURE.findall(text):
        (drawn,) = folder.glob(pattern)
        yield drawn, address


def _close(shown: str, printed: str, sampled: bool) -> bool:
    first, second = (float(number.replace(",", "")) for number in (shown, printed))
    last_decimal = 10.0 ** -len(shown.partition(".")[2]) if "." in shown or sampled else 0
    return abs(first - second) <= max(TOLERANCE * abs(first), 1.001 * last_decimal)


def agree(shown: str, printed: str) -> bool:
    """Whether two texts have the same words, and the same numbers within `TOLERANCE`."""
    first, second = (NUMBER.split(text) for text in (shown, printed))
    words = [[part.split() for part in parts[::2]] for parts in (first, second)]
    return words[0] == words[1] and all(
        _close(*pair, SAMPLED in shown) for pair in zip(first[1::2], second[1::2], strict=True)
    )


def link_samples(page: str, data: Path, folder: Path) -> None:
    """Put the page's public sample files in `folder`."""
    for name, source in PAGES[page].items():
        (folder / name).symlink_to((data / source).resolve())


def rewrite(page: Path, folder: Path) -> None:
    """Run `page` in `folder`, and replace its output blocks and pictures."""
    text = page.read_text(encoding="utf-8")
    for block, printed in reversed(list(run_page(text, folder))):
        text = text[: block.start("body")] + printed + text[block.end("body") :]
    for drawn, address in pictures(text, folder):
        with Image.open(drawn) as picture:  # A palette makes the file several times smaller.
            picture.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE).save(page.parent / address)
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    samples = Path(os.environ.get("HPCATTEN_DATA", ROOT.parent / "shared" / "data"))
    for page in sys.argv[1:] or PAGES:
        with tempfile.TemporaryDirectory() as scratch:
            link_samples(page, samples, Path(scratch))
            rewrite(DOCS / page, Path(scratch))

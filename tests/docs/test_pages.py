"""The manual's commands run, and print what it shows."""

import re

import pytest

from hpcatten.case import Case
from hpcatten.case.microstructure import FamilyTable, MicrostructureTable
from hpcatten.case.simulation import SimulationTable
from hpcatten.case.transducer import TransducerTable
from tests.conftest import ROOT
from tests.docs.pages import DOCS, PAGES, agree, link_samples, pictures, rewrite, run_page

STUDY_EXAMPLE = """\
theory2d     mix-100-160      large grains 50 %, fitted 53.1 % (44 to 58)
simulated2d  mix-100-160      large grains 50 %, fitted 33.7 % (0 to 92)
theory2d: mean error of 3.1 percentage points
simulated2d: mean error of 16.3 percentage points

40 % of 128 µm in 120 µm: 95.4 Np/m at 13 MHz
mix-100-160 up to 10 MHz. Grains of 116 µm (108–125) by volume, ASTM 3.7; the shape is unresolved
"""


@pytest.mark.parametrize("page", PAGES)
def test_a_page_shows_what_its_commands_print(page, tmp_path, request):
    if PAGES[page]:
        link_samples(page, request.getfixturevalue("data"), tmp_path)
    text = (DOCS / page).read_text(encoding="utf-8")
    outputs = [(block["body"], printed) for block, printed in run_page(text, tmp_path)]
    assert outputs
    for shown, printed in outputs:
        assert agree(shown, printed), f"shown:\n{shown}printed:\n{printed}If so, run: python -m tests.docs.pages {page}"
    assert all(drawn.stat().st_size for drawn, _ in pictures(text, tmp_path))


def test_the_study_example_reads_a_stored_study(tmp_path):
    """The first four lines follow from the study's results.csv."""
    stored = "tests/stored/version1/study"
    (tmp_path / "tests").symlink_to(ROOT / "tests")
    page = f"```sh\npython examples/study.py {stored}.toml {stored}\n```\n```text\n{STUDY_EXAMPLE}```\n"
    ((_, printed),) = run_page(page, tmp_path)
    assert agree(STUDY_EXAMPLE, printed), printed


@pytest.mark.parametrize(
    ("printed", "same"),
    [
        ("one  4,590 of 100.9 µm, -0.38\n", True),
        ("one 4,583 of 101.1 µm, -0.37\n", False),
        ("one 4,583 of 100.0 µm, 0.37\n", False),
        ("one 4,583 of 100.0 µm, -0.39\n", False),
        ("two 4,583 of 100.0 µm, -0.37\n", False),
        ("one 4,583 of 100.0 µm, -0.37 5\n", False),
        ("", False),
    ],
)
def test_numbers_may_differ_a_little_and_words_not_at_all(printed, same):
    assert agree("one 4,583 of 100.0 µm, -0.37\n", printed) is same


def test_a_stale_page_is_rewritten(tmp_path):
    layout = "```python\nprint(*'123', sep='\\n')\n```\n" + "then\n```text\n{}```\n" * 3
    page = tmp_path / "page.md"
    page.write_text(layout.format("7\n", "7\n…\n", "…\n7\n7\n"), encoding="utf-8")
    rewrite(page, tmp_path)
    assert page.read_text(encoding="utf-8") == layout.format("1\n2\n3\n", "1\n…\n", "…\n2\n3\n")


def test_every_case_key_is_in_the_manual():
    manual = "".join(page.read_text(encoding="utf-8") for page in DOCS.rglob("*.md"))
    named = {word for code in re.findall(r"`([^`\n]+)`", manual) for word in re.findall(r"\w+", code)}
    tables = [*(Case.model_fields[name].annotation for name in ("material", "theory", "band"))]
    tables += [MicrostructureTable, FamilyTable, SimulationTable, TransducerTable]
    assert {key for table in tables for key in table.model_fields} <= named


def test_the_files_and_modules_that_the_pages_name_exist():
    folders = "benchmarks|docs|examples|inputs|jobs|scripts|validation"
    missing = []
    for page in [*ROOT.glob("*.md"), *DOCS.rglob("*.md")]:
        text = page.read_text(encoding="utf-8")
        paths = re.findall(rf"(?<![\w/])(?:{folders})/[\w/-]+\.\w+", text)
        modules = re.findall(r"(?<![\w/])(?:benchmarks|validation)(?:\.[a-z_]+)+", text)
        missing += [(page.name, path) for path in paths if not (ROOT / path).exists()]
        missing += [(page.name, name) for name in modules if not any(ROOT.glob(name.replace(".", "/") + "*"))]
    assert not missing

"""The benchmarks and validations are too slow to run here, but what they import must exist."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SCRIPTS = sorted(path for folder in ("benchmarks", "validation") for path in (ROOT / folder).rglob("[a-z]*.py"))
LEFT_OUT = ("devito", "mpi4py", "petsc4py")
"""They are optional, or start MPI."""


@pytest.mark.parametrize("path", SCRIPTS, ids=lambda path: str(path.relative_to(ROOT)))
def test_a_script_finds_its_imports(path):
    imports = [node for node in ast.parse(path.read_text()).body if isinstance(node, ast.Import | ast.ImportFrom)]
    found = {"__package__": ".".join(path.parent.relative_to(ROOT).parts)}
    for line in map(ast.unparse, imports):
        if not line.split()[1].startswith(LEFT_OUT):
            exec(line, found)
    assert len(found) > 2

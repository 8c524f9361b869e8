"""What the commands leave unloaded. Most of a short command's time goes on its imports."""

import gc
import os
import re
import subprocess
import sys

import pytest

from hpcatten.curve import Curve
from hpcatten.formats.curve_csv import write_curve
from hpcatten.shell.loading import collector_paused
from tests.conftest import ROOT
from tests.simulate.cases import small_tables, write_case
from validation.coverage_trials import FREQUENCY, exact

PROGRAM = """
import sys
from hpcatten.__main__ import main
assert main() == 0
print(*sys.modules)
"""


def loaded(folder, *arguments, then=""):
    environment = {name: value for name, value in os.environ.items() if not re.search("MPI|PMI|SLURM", name)}
    line = [sys.executable, "-c", PROGRAM + then, *map(str, arguments), "-o", "out"]
    done = subprocess.run(line, cwd=folder, env=environment | {"PYTHONPATH": ROOT}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return set(done.stdout.splitlines()[-1].split())


def test_simulate_alone_plots_without_matplotlib_scipy_or_mpi(tmp_path):
    modules = loaded(tmp_path, "simulate", write_case(tmp_path / "case.toml", small_tables()))
    assert (tmp_path / "out/attenuation.png").exists()
    assert modules & {"h5py", "matplotlib", "scipy", "mpi4py", "openpyxl", "jinja2"} == {"h5py"}


def test_invert_loads_no_case_store_or_tool_but_can_still_use_them(tmp_path):
    write_curve(tmp_path / "curve.csv", Curve(FREQUENCY, exact([(90e-6, 1)])))
    then = "import numpy; numpy.testing.assert_equal(1, 1)"
    modules = loaded(tmp_path, "invert", "curve.csv", "--material=beta-titanium", "--dimension=2", then=then)
    assert len(list(tmp_path.glob("out/*.png"))) == 3
    unwanted = {"pydantic", "h5py", "psutil", "matplotlib.pyplot", "numpy.f2py.f2py2e", "numpy.testing._private"}
    assert modules & (unwanted | {"matplotlib"}) == {"matplotlib"}


@pytest.mark.parametrize("collecting", [True, False])
def test_the_collector_is_left_as_it_was_found(collecting):
    (gc.enable if collecting else gc.disable)()
    try:
        with collector_paused():
            assert not gc.isenabled()
        assert (gc.isenabled(), gc.get_freeze_count()) == (collecting, 0)
    finally:
        gc.enable()

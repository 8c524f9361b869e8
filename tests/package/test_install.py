"""The package as users get it: built, installed outside the checkout, and run from another folder."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


def test_a_wheel_built_from_the_sdist_runs_the_built_in_case_with_no_mpi(tmp_path):
    pytest.importorskip("build")
    ignored = shutil.ignore_patterns(".*", "*.so", "*.egg-info", "build", "dist", "results", "results-*", "__pycache__")
    shutil.copytree(ROOT, tmp_path / "source", ignore=ignored)
    # `build` makes the sdist first and the wheel from it, so a file that either leaves out is missed here.
    build = [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, tmp_path / "source"]
    subprocess.run(build, check=True, capture_output=True, env=os.environ | {"HPCATTEN_WERROR": "1"})
    shutil.rmtree(tmp_path / "source")
    (wheel,) = tmp_path.glob("*.whl")
    install = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--target", tmp_path / "site", wheel]
    subprocess.run(install, check=True, capture_output=True)

    def data_files(package):
        return {
            path.relative_to(package)
            for path in package.rglob("*")
            if path.is_file() and path.suffix not in (".pyc", ".so", ".c", ".h")
        }

    assert data_files(ROOT / "hpcatten") == data_files(tmp_path / "site/hpcatten")
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site"), "MPI4PY_LIBMPI": str(tmp_path / "absent.so")}
    options = {"cwd": tmp_path, "env": environment, "capture_output": True, "text": True, "check": True}
    where = subprocess.run([sys.executable, "-c", "import hpcatten; print(hpcatten.__file__)"], **options)
    assert where.stdout.startswith(str(tmp_path))
    done = subprocess.run(
        [tmp_path / "site/bin/hpcatten", "simulate", "--set=simulation.samples=1", "--json"], **options
    )
    assert json.loads(done.stdout)["shape"] == [800, 400]
    assert (tmp_path / "results/attenuation.png").exists()

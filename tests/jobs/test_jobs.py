"""The job scripts on a real SLURM: scripts/local_slurm.sh pytest tests/jobs"""

import csv
import os
import re
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest

from tests.simulate.cases import small_tables, stored, write_case

pytestmark = pytest.mark.skipif("HPCATTEN_LOCAL_SLURM" not in os.environ, reason="run under scripts/local_slurm.sh")

ROOT = Path(__file__).resolve().parents[2]
PATIENCE_SECONDS = 900


def shell(*line, **options):
    return subprocess.run(list(map(str, line)), capture_output=True, text=True, **options)


def field(job, name):
    return re.search(rf"\b{name}=(\S+)", shell("scontrol", "show", "job", job).stdout)[1]


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


@pytest.fixture
def submit(tmp_path):
    def run(*arguments):
        done = shell(ROOT / "jobs/submit.sh", *arguments, cwd=tmp_path, env=os.environ | {"HPCATTEN_VENV": sys.prefix})
        assert done.returncode == 0, done.stderr
        return done.stdout.strip()

    return run


@pytest.fixture
def finish(tmp_path):
    """Wait for a job, which must end well, and return every log."""

    def run(job):
        wait_until(lambda: field(job, "JobState") not in ("PENDING", "RUNNING", "COMPLETING"))
        logs = "".join(path.read_text() for path in sorted(tmp_path.glob("slurm-*.out")))
        assert field(job, "JobState") == "COMPLETED", logs
        return logs

    return run


def test_the_64_rank_job_gives_one_ranks_traces(submit, finish, command, tmp_path):
    case = write_case(tmp_path / "case.toml", small_tables("fem"))
    assert "on 64 ranks" in finish(submit("simulate", case))
    command("simulate", case, "-o", "alone", env={"HPCATTEN_ALONE": "1"})
    assert np.array_equal(stored(tmp_path / "results"), stored(tmp_path / "alone"))


def test_the_3d_job(submit, finish, tmp_path):
    finish(submit("--ntasks=2", "3d", "--set=microstructure.size_mm=[1.8, 0.6, 0.48]", "--set=simulation.samples=1"))
    assert stored(tmp_path / "results-3d").shape[:2] == (1, 50 * 40)


def test_a_study_as_an_array_with_its_report_as_a_dependent_job(submit, finish, tmp_path):
    finish(submit("--array=0-2", "--ntasks=2", "study", ROOT / "inputs/study_small.toml", "-o", "study"))
    assert len(list(tmp_path.glob("slurm-*_*.out"))) == 3
    assert (tmp_path / "study/report.html").stat().st_size > 100_000


def test_the_scaling_sweep(submit, finish, tmp_path):
    job = submit("--ntasks=2", "scaling", write_case(tmp_path / "case.toml", small_tables()))
    finish(job)
    with (tmp_path / f"results-scaling-{job}/scaling.csv").open() as table:
        assert [row["ranks"] for row in csv.DictReader(table)] == ["1", "2"]


def test_the_time_limit_signal_checkpoints_and_requeues(submit, finish, command, tmp_path):
    arguments = "--set=simulation.samples=3", "--set=microstructure.size_mm=[9.6, 2.4]"
    job = submit("--ntasks=2", "simulate", *arguments, "--set=simulation.teams=1")
    wait_until(lambda: (tmp_path / "results/unfinished/sample_0.npz").exists())
    shell("scancel", "--batch", "--signal=USR1", job, check=True)  # What --signal=B:USR1@180 does near the limit.
    wait_until(lambda: field(job, "Restarts") == "1")
    logs = finish(job)
    assert logs.count("stopped by a signal") == 1
    assert "samples were there already" in logs
    command("simulate", *arguments, "-o", "alone", env={"HPCATTEN_ALONE": "1"})
    assert np.array_equal(stored(tmp_path / "results"), stored(tmp_path / "alone"))


def test_srun_without_an_mpi_plug_in_is_caught_before_anything_is_written(tmp_path):
    done = shell("srun", "--mpi=none", "-n", "2", sys.executable, "-m", "hpcatten.simulate", cwd=tmp_path)
    assert done.returncode == 2
    assert done.stderr.count("each would run alone") == 1, done.stderr
    assert not list(tmp_path.iterdir())

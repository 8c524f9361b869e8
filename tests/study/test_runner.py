"""Running, resuming and sharing out a study."""

import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import h5py
import numpy as np
import pytest

from hpcatten.errors import InputError
from hpcatten.shell.lock import locked
from hpcatten.simulate import simulate
from hpcatten.study import analyse_study, estimate_study, load_study, run_study
from hpcatten.study.__main__ import main
from hpcatten.team import SOLO
from tests.study.studies import mix, mono, write_study

pytestmark = pytest.mark.filterwarnings("ignore::hpcatten.errors.HpcattenWarning")

CASES = [mono(100), mix(100, 200, 0.5)]


def run(path, folder, *overrides, **options):
    return run_study(load_study(path, overrides), folder, comm=SOLO, analysis=False, **options)


def velocity(folder):
    with h5py.File(folder / "traces.h5") as file:
        return file["velocity"][()]


def stamps(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("*/*")}


def test_finished_work_is_kept_and_a_study_can_grow(tmp_path):
    path, out = write_study(tmp_path, CASES[:1]), tmp_path / "out"
    assert run(path, out, "study.data=theory")["samples"] == 0
    assert run(path, out)["samples_computed"] == 2
    before = stamps(out)
    assert run(path, out)["cases_run"] == 0
    assert stamps(out) == before
    (out / "mono-100" / "attenuation.csv").unlink()
    assert run(path, out)["samples_computed"] == 0
    assert (out / "mono-100" / "attenuation.csv").is_file()
    assert run(write_study(tmp_path, CASES), out, "simulation.samples=3")["samples_computed"] == 1 + 3


def test_another_study_needs_force(tmp_path):
    path, out = write_study(tmp_path, CASES[:1]), tmp_path / "out"
    run(path, out)
    (out / "results.csv").write_text("old")
    before = stamps(out)
    with pytest.raises(InputError, match=r'case "mono-100" differs.*--force'):
        run(path, out, "material.name=copper")
    with pytest.raises(InputError, match="simulated data this one lacks"):
        run(path, out, "study.data=theory")
    with pytest.raises(InputError, match="unfinished"):
        analyse_study(load_study(path, ["material.name=copper"]), out, force=True)
    assert stamps(out) == before
    assert (out / "results.csv").read_text() == "old"
    assert run(path, out, "material.name=copper", force=True)["samples_computed"] == 2
    assert not (out / "results.csv").exists()


@pytest.mark.parametrize("name", ["report.html", "mono-100/theory.csv", "mix-100-200/attenuation.csv", "mono-100"])
def test_files_of_other_origin_are_left_alone(tmp_path, name):
    file = tmp_path / "out" / name
    file.parent.mkdir(parents=True)
    file.write_text("mine")
    with pytest.raises(InputError):
        run(write_study(tmp_path, CASES), tmp_path / "out")
    assert [path for path in (tmp_path / "out").rglob("*") if path.is_file()] == [file]
    assert file.read_text() == "mine"


def test_two_whole_studies_cannot_share_a_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("hpcatten.shell.lock.PATIENCE_SECONDS", 0)
    with locked(tmp_path / "out"), pytest.raises(InputError, match="another job"):
        run(write_study(tmp_path, CASES), tmp_path / "out")


@pytest.mark.parametrize(
    ("last", "cause"),
    [
        (mono(5, "last"), "cell"),
        (mono(150, "last", theory={"axis": "z"}), "no axis z"),
        (mono(150, "last", simulation={"window_us": 0.01}), "less than one cycle"),
    ],
)
def test_a_bad_last_case_is_refused_before_any_work(tmp_path, last, cause):
    with pytest.raises(InputError, match=f'case "last".*{cause}'):
        run(write_study(tmp_path, [*CASES, last]), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_an_error_on_ranks_is_given_once(command, tmp_path):
    done = command("study", write_study(tmp_path, [*CASES, mono(5)]), ranks=2)
    assert (done.returncode, done.stderr.count("error:"), done.stdout) == (2, 1, "")


def test_a_case_that_fails_on_one_rank_is_named_and_ends_the_job(command, tmp_path):
    path = write_study(tmp_path, [mono(100), mono(102, "wild", simulation={"courant": 1.5})])
    done = command("study", path, ranks=2)
    assert done.returncode == 1
    assert done.stderr.count('error: case "wild": the run went unstable') == 1


@pytest.mark.parametrize(
    "flags",
    ["--task 0", "--task 2 --tasks 2", "--task 0 --tasks 0", "--ranks 4", "--analyse-only --dry-run", "--analyse-only"],
)
def test_bad_flags(tmp_path, flags, capsys):
    assert main([str(write_study(tmp_path, CASES)), "-o", str(tmp_path / "out"), *flags.split()]) == 2
    assert capsys.readouterr().err.startswith("error:")
    assert not (tmp_path / "out").exists()


def test_tasks_at_once_share_the_cases_and_give_the_traces_of_single_runs(command, tmp_path):
    path, out = write_study(tmp_path, [*CASES, mono(200)], study={"data": ["simulated"]}), tmp_path / "out"

    def task(number):
        done = command("study", path, "-o", out, "--task", number, "--tasks", 3, "--json")
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)["samples_computed"]

    with ThreadPoolExecutor() as pool:
        assert list(pool.map(task, (2, 0))) == [2, 2]
    study = load_study(path)
    (left,) = [member for member in study.cases if not (out / member.folder).exists()]
    with pytest.raises(InputError, match=rf'unfinished: "{left.name}" \(0 of 2 samples\)\. '):
        analyse_study(study, out)
    assert run(path, out, task=1, tasks=3)["samples_computed"] == 2
    assert not (out / "results.csv").exists()
    for member in study.cases:
        simulate(member.case, tmp_path / member.folder, comm=SOLO, pictures=False)
        assert np.array_equal(velocity(out / member.folder), velocity(tmp_path / member.folder))


def test_groups_of_ranks_give_the_traces_of_one(command, tmp_path):
    path = write_study(tmp_path, [mono(100), mono(102)], simulation={"samples": 1})
    assert estimate_study(load_study(path), tmp_path / "out", 4)["groups"] == 2
    assert not (tmp_path / "out").exists()
    done = command("study", path, "-o", "out", "--no-analysis", ranks=4)
    assert done.returncode == 0, done.stderr
    member = load_study(path).cases[1]
    simulate(member.case, tmp_path / "alone", comm=SOLO, pictures=False)
    alone = velocity(tmp_path / "alone")
    assert np.abs(velocity(tmp_path / "out" / member.folder) - alone).max() < 1e-5 * np.abs(alone).max()


def test_the_time_limit_signal_stops_a_study_and_keeps_its_samples(tmp_path):
    path, out = write_study(tmp_path, [mono(100), mono(200, samples=100_000)]), tmp_path / "out"
    line = [sys.executable, "-m", "hpcatten.study", path, "-o", out]
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True) as process:
        while process.poll() is None and not (out / "mono-200" / "unfinished" / "sample_1.npz").exists():
            time.sleep(0.05)
        os.kill(process.pid, signal.SIGUSR1)
        assert "stopped by a signal" in process.communicate(timeout=120)[1]
    assert process.returncode == 1
    assert run(path, out, "cases.1.samples=2")["samples_computed"] == 0

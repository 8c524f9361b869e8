"""The srun plug-in for each MPI library, as SLURM's MPI guide has it."""

import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import pytest

from hpcatten.parallel.launcher import Launch, mismatch, surely_alone

ADVICE = {
    "Open MPI": ("pmix", "srun --mpi=pmix"),
    "MPICH": ("pmi2", "srun --mpi=pmi2"),
    "MVAPICH": ("pmi2", "srun --mpi=pmi2"),
    "Intel MPI": ("pmi2", "I_MPI_PMI_LIBRARY"),
    "Cray MPICH": ("", "cray_shasta"),
}


def test_the_vendors_names_are_mpi4pys_own():
    binaries = list(Path(importlib.util.find_spec("mpi4py").origin).parent.glob("MPI.mpich.*"))
    if not binaries:
        pytest.skip("only mpi4py's wheel holds every vendor's name")
    assert all(f"{vendor}\0".encode() in binaries[0].read_bytes() for vendor in ADVICE)


@pytest.mark.parametrize("vendor", ADVICE)
def test_the_jobs_and_the_messages_choose_the_vendors_plug_in(tmp_path, vendor):
    plug_in, advice = ADVICE[vendor]
    assert advice in str(mismatch(Launch("srun", "SLURM_STEP_NUM_TASKS", 2, 0), vendor))
    (tmp_path / "mpi4py").mkdir()
    (tmp_path / "mpi4py/__init__.py").write_text("def rc(**settings): pass")
    (tmp_path / "mpi4py/MPI.py").write_text(f"def get_vendor(): return {vendor!r}, (1, 0, 0)")
    root = Path(__file__).resolve().parents[2]
    done = subprocess.run(
        ["bash", "-c", 'source "$root/jobs/common.sh"; echo "${SLURM_MPI_TYPE:-}"'],
        env={"PATH": os.environ["PATH"], "root": root, "HPCATTEN_VENV": sys.prefix, "PYTHONPATH": tmp_path},
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout.strip() == plug_in
    assert ("libpmi2.so" in done.stderr) == (vendor == "Intel MPI")


@pytest.mark.parametrize(
    "variable",
    ["PMI_FD", "PMIX_RANK", "OMPI_COMM_WORLD_SIZE", "SLURM_PROCID", "PALS_RANKID", "ALPS_APP_PE", "MPIRUN_RANK"],
)
def test_any_sign_of_a_launcher_starts_mpi(monkeypatch, variable):
    monkeypatch.delitem(sys.modules, "mpi4py.MPI", raising=False)
    monkeypatch.setattr(os, "environ", {"PATH": "/bin"})
    assert surely_alone()
    os.environ[variable] = "0"
    assert not surely_alone()

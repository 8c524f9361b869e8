"""What the launcher told this process, and whether the MPI library heard the same."""

import os
import re
import sys
from dataclasses import dataclass
from typing import Any

from ..errors import InputError

ALONE_VARIABLE = "HPCATTEN_ALONE"

# An mpirun inside a SLURM job starts its daemons with srun, so its own variables come first.
_LAUNCHERS = (
    ("Open MPI's mpirun", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("MPICH's mpirun or srun --mpi=pmi2", "PMI_SIZE", "PMI_RANK"),
    ("srun", "SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)

# A launcher reaches its ranks through their environment, under the name of MPI, of PMI or of the scheduler.
_ANY_LAUNCHER = re.compile(r"MPI|PMI|^(SLURM|PBS|LSB|FLUX|PALS|ALPS|JSM|HYDRA|MV2|MVP|MPT|MP)_")

# By the names of mpi4py's MPI.get_vendor, from SLURM's MPI guide. Any other library takes pmi2.
_PLUG_INS = {"Open MPI": "pmix", "Cray MPICH": None}
INTEL_VARIABLE = "I_MPI_PMI_LIBRARY"


def load_mpi() -> Any:
    """The mpi4py.MPI module, started by no one if it was not loaded before; None with no MPI library."""
    try:
        import mpi4py

        if "mpi4py.MPI" not in sys.modules:
            mpi4py.rc(initialize=False, finalize=True)
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        return None
    return MPI


def plug_in(library: str) -> str | None:
    """What ``srun --mpi`` must be for that vendor's `library`. None is the site's default, which on a Cray is right."""
    return _PLUG_INS.get(library, "pmi2")


def srun_advice(library: str) -> str:
    """How srun starts the ranks of that vendor's `library`."""
    if plug_in(library) is None:
        return "srun with the site's default plug-in, which on an HPE Cray EX is --mpi=cray_shasta"
    needs = f" with {INTEL_VARIABLE} set to SLURM's libpmi2.so" if library == "Intel MPI" else ""
    return f"srun --mpi={plug_in(library)}{needs}"


@dataclass(frozen=True)
class Launch:
    """A launcher's `name`, and the `size` and `rank` that its `variable` announces."""

    name: str
    variable: str
    size: int
    rank: int

    def aborts(self, library: str | None) -> bool:
        """Whether MPI_Init of that vendor's `library` would end the process, before we could explain."""
        if library == "Open MPI":
            return self.name == "srun" and "PMIX_RANK" not in os.environ
        return library == "MPICH" and self.variable == "OMPI_COMM_WORLD_SIZE"


def current_launch() -> Launch | None:
    """How this process was started; None if by no known launcher."""
    for name, size_variable, rank_variable in _LAUNCHERS:
        size, rank = os.environ.get(size_variable, ""), os.environ.get(rank_variable, "0")
        if size.isdecimal():
            return Launch(name, size_variable, int(size), int(rank) if rank.isdecimal() else 0)
    return None


def surely_alone() -> bool:
    """Whether nothing hints at other ranks: no variable that any launcher might set, and no MPI loaded."""
    return "mpi4py.MPI" not in sys.modules and not any(map(_ANY_LAUNCHER.search, os.environ))


def mismatch(launch: Launch, library: str | None) -> InputError:
    """The error for processes that each believe they are alone. `library` is the MPI vendor, if there is one."""
    if library is None:
        found, fix = "no MPI library was found", "Install hpcatten[mpich], or load your site's MPI module"
    else:
        found = f"the MPI library is {library}, which does not match it"
        fix = f"Use the mpirun that came with {library}, or {srun_advice(library)}"
    return InputError(
        f"{launch.name} started {launch.size} processes, but {found}, so each would run alone. {fix}. "
        f"For separate serial runs set {ALONE_VARIABLE}=1",
        "the launcher",
        f"{launch.variable}={launch.size}",
    )

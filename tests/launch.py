"""Finds the MPI launcher that belongs to this Python environment."""

import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path


@cache
def launcher():
    """`mpirun ... -n` as a list, or None. One beside the interpreter comes before the system's."""
    found = shutil.which("mpirun", path=os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]))
    if found is None:
        return None
    version = subprocess.run([found, "--version"], capture_output=True, text=True).stdout
    open_mpi = "Open MPI" in version or "OpenRTE" in version
    return [found, *(["--allow-run-as-root", "--oversubscribe"] if open_mpi else []), "-n"]


if __name__ == "__main__":  # python -m tests.launch RANKS COMMAND ...
    sys.exit(subprocess.run([*launcher(), *sys.argv[1:]], stdin=subprocess.DEVNULL, timeout=900).returncode)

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


def launch(line, env=None, timeout=600, cwd=None):
    """Run a command in Python's own copy of the environment. Once this process has started Open MPI, the C
    library's copy holds variables that make another mpirun exit at once."""
    environment = os.environ | (env or {})
    return subprocess.run(line, cwd=cwd, env=environment, capture_output=True, text=True, timeout=timeout)


if __name__ == "__main__":  # python -m tests.launch RANKS COMMAND ...
    sys.exit(subprocess.run([*launcher(), *sys.argv[1:]], stdin=subprocess.DEVNULL, timeout=900).returncode)

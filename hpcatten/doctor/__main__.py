"""``hpcatten doctor``. It exits with 1 if something that is installed does not work."""

import platform
import sys
from collections.abc import Sequence
from dataclasses import asdict

from ..shell.command import Report, make_parser, run
from ..version import __version__
from .checks import Finding, examine

LABELS = {
    "mpi": "MPI library",
    "launcher": "launcher",
    "hdf5": "HDF5",
    "petsc": "PETSc",
    "vector_width": "vector width",
}


def _report(findings: dict[str, Finding]) -> Report:
    lines = [f"hpcatten {__version__}, Python {platform.python_version()}, {platform.machine()}"]
    for part, finding in findings.items():
        lines.append(f"{LABELS[part]:<14}{finding.found}")
        if finding.advice:
            lines.append(f"{'':<14}{'FIX: ' if finding.broken else ''}{finding.advice}.")
    return Report(
        {"version": __version__} | {part: asdict(found) for part, found in findings.items()}, "\n".join(lines)
    )


def main(argv: Sequence[str] | None = None) -> int:
    parser = make_parser("doctor", "Check MPI, its launcher, HDF5, PETSc and the kernels.", writes=False)
    as_json = parser.parse_args(argv).json
    findings = examine()
    return run(lambda: _report(findings), as_json=as_json) or int(any(found.broken for found in findings.values()))


if __name__ == "__main__":
    sys.exit(main())

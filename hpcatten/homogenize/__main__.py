"""``hpcatten homogenize CASE [PETSc's options]``, under mpirun or alone."""

import argparse
import ctypes
import json
import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from ..case import load_case
from ..case.identity import case_identity
from ..formats.atomic import write_text
from ..material import Crystal, self_consistent
from ..parallel.world import parse_once, run_parallel
from ..shell.command import Report, make_parser, plain
from ..shell.origin import check_origin, record_origin
from ..team import on_first
from ..units import GPA
from .effective import EffectiveStiffness
from .petsc import check_options
from .source import homogenize


def split_options(argv: Sequence[str]) -> tuple[list[str], dict[str, str | None]]:
    """Our arguments, and PETSc's: a word after one dash, with the value that follows unless that is the case."""
    ours, options = [], dict[str, str | None]()
    waiting = None
    for word in argv:
        if re.fullmatch(r"-[a-z]\w+", word):
            waiting, options[word] = word, None
        elif waiting and not re.match(r"-\D", word) and not word.lower().endswith(".toml"):
            options[waiting], waiting = word, None
        else:
            waiting = None
            ours += [word] * (word != "--")
    return ours, options


@contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """PETSc's monitors print from C, and standard output is kept for the result."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)


def _report(result: EffectiveStiffness, crystal: Crystal | None) -> Report:
    media = {"voigt": result.isotropic(result.voigt), "sample": result.isotropic()}
    if crystal and len(result.stiffness) == 6:
        media["self_consistent"] = self_consistent(crystal)
    media["reuss"] = result.isotropic(result.reuss)
    rows = {
        name: {"bulk_gpa": medium.bulk / GPA, "shear_gpa": medium.shear / GPA}
        | {"longitudinal_m_s": medium.speed("L"), "shear_m_s": medium.speed("T")}
        for name, medium in media.items()
    }
    order = "xx, yy, zz, yz, xz, xy" if len(result.stiffness) == 6 else "plane strain: xx, yy, xy"
    lines = [f"Effective stiffness in GPa ({order})"]
    lines += ["".join(f"{value:z10.3f}" for value in row) for row in result.stiffness / GPA]
    lines += ["", f"{'isotropic mean':<16}{'bulk (GPa)':>12}{'shear (GPa)':>12}{'c_L (m/s)':>12}{'c_T (m/s)':>12}"]
    for name, row in rows.items():
        figures = "".join(f"{value:12.{digits}f}" for value, digits in zip(row.values(), (3, 3, 1, 1), strict=True))
        lines.append(f"{name.replace('_', '-').capitalize():<16}{figures}")
    lines += ["", "Speeds along x: " + ", ".join(f"{speed:.1f}" for speed in result.speeds_along_x) + " m/s"]
    lines += ["Iterations: " + ", ".join(map(str, result.iterations))]
    summary: dict[str, Any] = rows.pop("sample") | rows
    summary |= {
        "stiffness_gpa": result.stiffness / GPA,
        "voigt_stiffness_gpa": result.voigt / GPA,
        "reuss_stiffness_gpa": result.reuss / GPA,
        "density_kg_m3": result.density,
        "speeds_along_x_m_s": result.speeds_along_x,
        "iterations": result.iterations,
    }
    return Report(summary, "\n".join(lines))


def _work(arguments: argparse.Namespace, options: dict[str, str | None], team: Any) -> Report:
    on_first(team, lambda: check_options(options))
    case = on_first(team, lambda: load_case(arguments.case, arguments.set))
    output, origin = arguments.output, on_first(team, lambda: case_identity(case)) | {"sample": arguments.sample}
    if output:
        on_first(team, lambda: check_origin(output, origin, arguments.force))
    with _stdout_to_stderr():
        result = homogenize(case, sample=arguments.sample, comm=team, options=options)
    report = _report(result, None if case.grains_table().fabric_keys else case.material.crystal())

    def write() -> None:
        write_text(output, json.dumps(plain(report.summary), indent=1) + "\n")
        record_origin(output, origin)

    if output:
        on_first(team, write)
    return report


def main(argv: Sequence[str] | None = None) -> int:
    parser = make_parser("homogenize", "The static effective stiffness of a case's grains.", case=True)
    parser.epilog = "Options with one dash go to PETSc, such as -pc_type hypre -ksp_monitor."
    parser.add_argument("case", type=Path, help="a TOML file")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="write JSON, for theory.reference_file")
    parser.add_argument("--sample", type=int, metavar="K", help="take the orientations of simulate's sample K")
    ours, options = split_options(sys.argv[1:] if argv is None else argv)
    arguments = parse_once(parser, ours)
    return run_parallel(partial(_work, arguments, options), arguments.json, {"sample": "--sample"})


if __name__ == "__main__":
    sys.exit(main())

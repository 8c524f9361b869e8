"""Starting MPI, and the frame of a command that runs under it: one message, and no rank left hanging."""

import argparse
import io
import os
import shlex
import sys
import time
import traceback
import warnings
from collections.abc import Callable, Sequence
from contextlib import redirect_stderr, redirect_stdout, suppress
from functools import cache
from pathlib import Path
from typing import Any, NoReturn

from ..errors import InputError
from ..shell.command import Flags, Report, describe_failure, report, run
from ..team import SOLO, Team
from . import stopping
from .agreement import SAME_PROGRAM, require_same, require_same_files, require_same_program
from .launcher import ALONE_VARIABLE, current_launch, load_mpi, mismatch

GRACE_SECONDS = 3.0
"""How long a failed rank waits for the others to fail with it before it aborts the job."""


@cache
def world() -> Team:
    """All the ranks of this job, or `SOLO` where there is no MPI library.

    Raises `InputError` if the launcher started several processes that MPI does not join.
    """
    if os.environ.get(ALONE_VARIABLE, "0") not in ("", "0"):
        return SOLO
    launch, mpi = current_launch(), load_mpi()
    library = mpi.get_vendor()[0] if mpi else None
    several = launch is not None and launch.size > 1
    if mpi is None or (launch and launch.aborts(library) and not mpi.Is_initialized()):
        if launch and several:
            raise mismatch(launch, library)
        return SOLO
    if not mpi.Is_initialized():
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "suspicious MPI")  # Said below, once.
            mpi.Init_thread(mpi.THREAD_FUNNELED)
    if launch and several and mpi.COMM_WORLD.size == 1:
        raise mismatch(launch, library)
    return as_team(mpi.COMM_WORLD)


def as_team(comm: Any) -> Team:
    """The team for a function's ``comm`` argument: None is `world`, and an mpi4py communicator is wrapped."""
    if comm is None:
        return world()
    if comm is SOLO or not hasattr(comm, "Ibarrier"):
        return comm
    from .communicator import Communicator

    team = comm if isinstance(comm, Communicator) else Communicator.of(comm)
    if team.strangers:  # They would wait for ever for the others, so an exception is not enough.
        if team.rank != min(set(range(team.size)) - team.strangers):
            time.sleep(GRACE_SECONDS)
        older = f"rank {min(team.strangers)} runs an older one than rank {team.rank}"
        _abort(team, f"error: the ranks differ in hpcatten's version: {older}. {SAME_PROGRAM}", InputError.exit_status)
    return team


def _abort(team: Any, message: str, status: int) -> NoReturn:
    print(message, file=sys.stderr, flush=True)
    time.sleep(0.1)  # The launcher drops output that it has not yet forwarded.
    team.Abort(status)
    raise SystemExit(status)


def parse_once(parser: argparse.ArgumentParser, argv: Sequence[str] | None) -> argparse.Namespace:
    """Parse the command line, with help and usage errors from the launcher's first process alone."""
    launch = current_launch()
    if launch is None or launch.size == 1:
        return parser.parse_args(argv)
    out, err = (sys.stdout, sys.stderr) if launch.rank == 0 else (io.StringIO(), io.StringIO())
    try:
        with redirect_stdout(out), redirect_stderr(err):
            return parser.parse_args(argv)
    except SystemExit as leaving:
        # Join the others first: they may have had other arguments, or rank 0 may not have spoken yet.
        with suppress(InputError):
            if (team := world()).size > 1:
                raise SystemExit(_run_on(team, lambda: None, None) or leaving.code) from None
        raise SystemExit(leaving.code if launch.rank == 0 else 0) from None


def _run_on(team: Any, work: Callable[[], None], flags: Flags | None) -> int:
    """Run `work` if all ranks were started alike, and return the exit status. One rank tells of a failure."""
    spare = team.Split()  # Whatever the work leaves half done on its communicator, this one is clear.
    try:
        require_same_program(team)
        words = sys.argv[1:]
        require_same(team, {"the command line": f"`{shlex.join(words)}`", "the command": Path(sys.argv[0]).parent.name})
        require_same_files(team, {f"the content of {word}": Path(word) for word in words})
        work()
    except BaseException as error:
        message, status = describe_failure(error, flags) or (traceback.format_exc(), 1)
        # Ranks that fail apart wait for different times, so that the first to give up is the only one to speak.
        if not spare.wait([spare.Ibarrier()], GRACE_SECONDS * (1 + team.rank % 16 / 8)):
            _abort(team, message, status)
        if team.rank == 0:
            print(message, file=sys.stderr, flush=True)
        spare.barrier()  # A launcher may end the job as soon as one rank has left.
        return status
    return 0


def run_parallel(work: Callable[[Any], Report], as_json: bool, flags: Flags | None = None, alone: bool = False) -> int:
    """Run `work(team)` on every rank, print its report from rank 0, and return the exit status.

    A process that knows that it is `alone` does not start MPI.
    """
    stopping.listen_for_time_limit()
    try:
        team: Any = SOLO if alone else world()
    except InputError as error:
        launch = current_launch()
        if launch is None or launch.rank == 0:
            print(f"error: {error}", file=sys.stderr, flush=True)
        else:
            time.sleep(GRACE_SECONDS)
        return error.exit_status
    if team.size == 1:
        return run(lambda: work(team), as_json=as_json, flags=flags)
    return _run_on(team, lambda: report(lambda: work(team), as_json=as_json, speaks=team.rank == 0, flags=flags), flags)

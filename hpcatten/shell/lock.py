"""One writer a folder."""

import errno
import fcntl
import os
import socket
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO

from ..errors import InputError, warn
from ..formats.atomic import write_failure
from ..team import SOLO, Team, on_first

LOCK_NAME = ".lock"
PATIENCE_SECONDS = 2.0
"""A job that was killed a moment ago may still be closing its files."""


def _acquire(stream: IO[bytes], folder: Path) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        try:
            return fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            if error.errno not in (errno.EAGAIN, errno.EACCES):
                return warn(f"{folder}: this file system has no locks; make sure that no other job writes here")
            if time.monotonic() > deadline:
                stream.seek(0)
                holder = stream.read(200).decode(errors="replace") or "unknown"
                cause = f"another job is writing here ({holder}); wait for it, or choose another folder"
                raise InputError(cause, folder) from None
            time.sleep(0.05)


@contextmanager
def locked(folder: Path, team: Team = SOLO) -> Iterator[None]:
    """Make `folder` and hold it, on rank 0. The system drops the lock when that process ends, however it ends."""

    def take() -> None:
        if folder.exists() and not folder.is_dir():
            raise InputError("this is a file; give the name of a folder", folder)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            stream = held.enter_context((folder / LOCK_NAME).open("a+b", buffering=0))
        except OSError as error:
            raise write_failure(error, folder) from error
        _acquire(stream, folder)
        job = os.environ.get("SLURM_JOB_ID")
        with suppress(OSError):  # The name only helps a message; a full disk is reported by the first real write.
            stream.truncate(0)
            stream.write((f"SLURM job {job}" if job else f"process {os.getpid()} on {socket.gethostname()}").encode())

    with ExitStack() as held:
        on_first(team, take)
        yield

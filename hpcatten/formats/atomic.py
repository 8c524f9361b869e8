"""Writing so that a file appears under its name only when it is whole."""

import errno
import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ..errors import HpcattenError, InputError

DRAFT_PATTERN = ".*.draft"


def draft_of(path: Path) -> Path:
    """A fresh hidden name beside `path`, whose folder is made if need be."""
    path.parent.mkdir(parents=True, exist_ok=True)
    return path.with_name(f".{path.name[:100]}.{uuid.uuid4().hex[:8]}.draft")


def publish(draft: Path, path: Path) -> None:
    """Flush `draft` to the disk and rename it."""
    with draft.open("rb+") as stream:
        os.fsync(stream.fileno())
    draft.replace(path)


def reserve(draft: Path, size: int) -> None:
    """Create `draft`, and raise the `OSError` now if the disk or the quota has no room for `size` bytes."""
    with draft.open("wb") as stream:
        if hasattr(os, "posix_fallocate"):
            try:
                os.posix_fallocate(stream.fileno(), 0, size)
            except OSError as error:
                if error.errno not in (errno.EINVAL, errno.EOPNOTSUPP):
                    raise


def write_failure(error: Exception, path: Path) -> HpcattenError:
    """The message for a failed write. HDF5 buries the system's error number in its text."""
    buried = re.search(r"errno = (\d+)", str(error))
    number = int(buried[1]) if buried else getattr(error, "errno", None)
    cause = "the disk is full" if number == errno.ENOSPC else os.strerror(number) if number else str(error)
    if number in (errno.EACCES, errno.EISDIR, errno.ENOTDIR, errno.EEXIST, errno.ENOENT, errno.EROFS):
        return InputError(f"cannot write it: {cause}", path)
    return HpcattenError(f"{path}: cannot write it: {cause}. Earlier files are untouched")


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield a name to write to. It becomes `path` if the block ends well, and is removed if not."""
    draft = None
    try:
        draft = draft_of(path)
        yield draft
        publish(draft, path)
    except OSError as error:
        raise write_failure(error, path) from error
    finally:
        if draft is not None:
            with suppress(OSError):
                draft.unlink()


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text, whole or not at all."""
    with whole_file(path) as draft:
        draft.write_bytes(text.encode())

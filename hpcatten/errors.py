"""The errors and warnings that a user is meant to read."""

import warnings
from os import PathLike


class HpcattenError(Exception):
    """A failure with a known cause. A command prints it as one message, with no traceback."""

    exit_status = 1


class InputError(HpcattenError, ValueError):
    """The input is at fault. It reads ``file: place: cause``.

    Numerical code knows no file: it gives the cause alone, and its caller adds the rest with `within`.
    """

    exit_status = 2

    def __init__(self, cause: str, file: str | PathLike[str] | None = None, place: str | None = None) -> None:
        super().__init__(cause, file, place)
        self.cause, self.file, self.place = cause, file, place

    def __str__(self) -> str:
        return ": ".join(str(part) for part in (self.file, self.place, self.cause) if part)

    def within(self, file: str | PathLike[str] | None, place: str | None = None) -> "InputError":
        """The same error with a file and place, unless it already names its own file."""
        return self if self.file else InputError(self.cause, file, self.place or place)


class HpcattenWarning(UserWarning):
    """The result stands, with a caveat that the user should know before publishing it."""


def warn(message: str) -> None:
    """Issue an `HpcattenWarning`. Commands print each once and list them in their JSON."""
    warnings.warn(message, HpcattenWarning, stacklevel=2)

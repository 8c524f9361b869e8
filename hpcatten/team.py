"""A group of processes, as the stages that also run alone see it. This module never imports mpi4py."""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from .errors import HpcattenError

T = TypeVar("T")

Message = tuple[Any, int, int]
"""A contiguous array, the rank at the other end, and a tag."""


class Team(Protocol):
    """The part of an mpi4py communicator that `Solo` can stand in for. Every method is collective."""

    @property
    def rank(self) -> int: ...

    @property
    def size(self) -> int: ...

    def bcast(self, obj: Any, root: int = 0) -> Any: ...

    def allgather(self, sendobj: Any) -> list[Any]: ...

    def allreduce(self, sendobj: Any) -> Any:
        """The sum over ranks."""

    def barrier(self) -> None: ...


class Solo:
    """The team of one process."""

    rank = 0
    size = 1

    def bcast(self, obj: T, root: int = 0) -> T:
        return obj

    def allgather(self, sendobj: T) -> list[T]:
        return [sendobj]

    def allreduce(self, sendobj: T) -> T:
        return sendobj

    def barrier(self) -> None:
        """There is no one to wait for."""


SOLO = Solo()


def on_first(team: Team, work: Callable[[], T]) -> T:
    """Run `work` on rank 0. Every rank gets its result, or raises its `HpcattenError` or `OSError`."""
    outcome: tuple[Any, Exception | None] = None, None
    if team.rank == 0:
        try:
            outcome = work(), None
        except (HpcattenError, OSError) as error:
            outcome = None, error
    result, failure = team.bcast(outcome) if team.size > 1 else outcome
    if failure is not None:
        raise failure
    return result


def on_each(team: Team, work: Callable[[], T]) -> T:
    """Run `work` on every rank. If any raises an `HpcattenError` or `OSError`, all raise the first such error."""
    result: Any = None
    failure = None
    try:
        result = work()
    except (HpcattenError, OSError) as error:
        failure = error
    for reported in team.allgather(failure):
        if reported is not None:
            raise reported
    return result

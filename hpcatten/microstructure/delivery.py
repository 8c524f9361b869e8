"""Sending parcels to the few ranks that need them, so that no rank sees all."""

from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")

TAG = 32767
"""The highest that every MPI allows, and so clear of the solver's."""


def deliver(team: Any, parcels: Iterable[tuple[int, T]]) -> list[T]:
    """Collective. Send each (rank, parcel), and return those that were sent to this rank, in no set order."""
    by_rank: dict[int, list[T]] = {}
    for rank, parcel in parcels:
        by_rank.setdefault(rank, []).append(parcel)
    arrived = by_rank.pop(team.rank, [])
    # This sum also keeps one delivery from overtaking the one before.
    senders = team.allreduce(np.bincount(np.array(list(by_rank), int), minlength=team.size))[team.rank]
    sending = [team.isend(together, rank, TAG) for rank, together in by_rank.items()]
    for _ in range(senders):
        arrived += team.recv(tag=TAG)
    for request in sending:
        request.wait()
    return arrived
